import subprocess
import sys

import pytest

import benchbed
from benchbed._plugins.registry import Registry
from benchbed._plugins.sources import trace

HOOK = "import benchbed\n@benchbed.hookimpl\n"


def install(folder, name, source):
    (folder / f"{name}.py").write_text(source)
    metadata = folder / f"{name}-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(f"[benchbed]\n{name} = {name}\n")


def test_a_broken_or_clashing_package_is_named_and_the_rest_works(tmp_path, monkeypatch):
    install(tmp_path, "aa_broken", "import no_such_library")
    install(
        tmp_path,
        "aa_clash",
        HOOK + "def benchbed_estimators(): return dict.fromkeys(['idw', 'extra'], lambda: {})",
    )
    monkeypatch.syspath_prepend(tmp_path)
    registry = Registry()
    broken, clash = registry.problems
    assert "aa_broken" in broken and "no_such_library" in broken
    assert "aa_clash" in clash and "package benchbed" in clash
    assert type(benchbed.estimator("idw")).__module__.startswith("benchbed_plugins")
    assert benchbed.estimator("extra") == {}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (HOOK + "def benchbed_estimator(): ...", "Did you mean 'benchbed_estimators'"),
        (HOOK + "def estimators(): ...", "Did you mean 'benchbed_estimators'"),
        ("def benchbed_estimators(): ...", "lacks the decorator"),
        (HOOK + "def benchbed_estimators(config): ...", "config"),
        (HOOK + "def benchbed_estimators(): return [1]", "return a dict"),
        (HOOK + "def benchbed_estimators(): return {'x': object()}", "give the class"),
        ("x = 1", "no hook"),
        ("def (", "SyntaxError"),
    ],
)
def test_a_faulty_plugin_file_is_explained(tmp_path, source, message):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(benchbed.InputError, match=f"(?s)mine.py.*{message}"):
        Registry([tmp_path / "mine.py"])


def test_misspelt_names_get_a_suggestion():
    with pytest.raises(benchbed.InputError, match="Did you mean 'persistence'"):
        benchbed.estimator("persistance")
    with pytest.raises(benchbed.InputError, match="Did you mean 'radius'"):
        benchbed.estimator("shepard", radios=3)


def test_listing_imports_nothing_heavy():
    program = (
        "import sys; from benchbed._cli import main; main(['list'], standalone_mode=False);"
        "print(sorted({'numba', 'scipy', 'pandas', 'matplotlib'} & set(sys.modules)))"
    )
    output = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert output.stdout.endswith("[]\n")
    assert "wind-stv" in output.stdout
    assert not output.stderr


def test_a_library_installed_outside_site_packages_is_not_read_as_plugin_source(tmp_path, monkeypatch):
    for name in ("aa_library", "aa_helper"):
        (tmp_path / f"{name}.py").write_text("")
    (tmp_path / "aa_library-1.dist-info").mkdir()
    (tmp_path / "aa_library-1.dist-info/RECORD").write_text("aa_library.py,,\n")
    (tmp_path / "plugin.py").write_text("import aa_library, aa_helper")
    monkeypatch.syspath_prepend(tmp_path)
    sources = trace([tmp_path / "plugin.py"])
    assert sources.libraries == {"aa_library"}
    assert {file.stem for file in sources.files} == {"plugin", "aa_helper"}
