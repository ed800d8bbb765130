import subprocess
import sys

import pytest

import benchbed
from benchbed._plugins.entry import Entry
from benchbed._plugins.parcel import Parcel
from benchbed._plugins.registry import Registry
from benchbed._plugins.sources import trace

HOOK = "import benchbed\n@benchbed.hookimpl\n"
CLASS = """
import benchbed
class Hooks:
    @benchbed.hookimpl
    def benchbed_estimators(self): return {"mine": dict}
"""


def marked(options):
    return f"import benchbed\n@benchbed.hookimpl({options})\n"


def registry_of(folder, *sources):
    for number, source in enumerate(sources):
        (folder / f"plugin{number}.py").write_text(source)
    return Registry(folder / f"plugin{number}.py" for number in range(len(sources)))


def as_in_a_cell(registry, name):
    return Parcel.of(registry.get("estimator", name)).open().load()


def install(folder, name, source, attribute=""):
    (folder / f"{name}.py").write_text(source)
    metadata = folder / f"{name}-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(f"[benchbed]\n{name} = {name}{attribute}\n")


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
        (HOOK + "def benchbed_estimators(): return {' x': dict}", "write 'x'"),
        (marked("specname='benchbed_estimator'") + "def mine(): ...", "Did you mean 'benchbed_estimators'"),
        (marked("wrapper=True") + "def benchbed_estimators(): ...", "generator"),
        (marked("wrapper=True") + "def benchbed_estimators(): yield", "return the list"),
        (CLASS + "    def __init__(self, size): ...", "class Hooks.*Give a module, or an instance"),
        ("x = 1", "no hook"),
        ("def (", "SyntaxError"),
    ],
)
def test_a_faulty_plugin_file_is_explained(tmp_path, source, message):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(benchbed.InputError, match=f"(?s)mine.py.*{message}"):
        Registry([tmp_path / "mine.py"])


@pytest.mark.parametrize(
    ("name", "attribute"), [("aa_class", ":Hooks"), ("aa_one", ":one"), ("aa_module", "")]
)
def test_hooks_may_be_on_a_class_or_an_instance(tmp_path, monkeypatch, name, attribute):
    install(tmp_path, name, CLASS + "one = Hooks()", attribute)
    monkeypatch.syspath_prepend(tmp_path)
    registry = Registry()
    assert registry.problems == []
    assert as_in_a_cell(registry, "mine") is dict


def test_a_plugin_file_may_hold_only_a_class_of_hooks(tmp_path):
    assert as_in_a_cell(registry_of(tmp_path, CLASS), "mine") is dict


def test_specname_optionalhook_and_tryfirst_work(tmp_path):
    renamed = marked("specname='benchbed_estimators'")
    registry = registry_of(
        tmp_path,
        f"{renamed}def some(): return {{'a': dict, 'b': dict}}\n{renamed}def more(): return {{'c': set}}",
        marked("optionalhook=True") + "def benchbed_later_hook(anything): 1 / 0",
        marked("tryfirst=True") + "def benchbed_estimators(): return {'b': list, 'idw': list}",
    )
    assert [as_in_a_cell(registry, name) for name in "abc"] == [dict, list, set]
    assert registry.get("estimator", "idw").provider == "package benchbed"


@pytest.mark.parametrize(
    "wrapper",
    [
        marked("wrapper=True") + "def benchbed_estimators(): return change((yield))",
        marked("hookwrapper=True")
        + "def benchbed_estimators(): o = yield; o.force_result(change(o.get_result()))",
    ],
)
def test_a_wrapper_changes_what_all_plugins_offer(tmp_path, wrapper):
    change = """
def change(results):
    kept = [{name: each[name] for name in each if name != "shepard"} for each in results]
    return [{"copy": each["mine"], "idw": list} if "mine" in each else each for each in kept]
"""
    registry = registry_of(tmp_path, wrapper + change, CLASS)
    assert as_in_a_cell(registry, "copy") is dict
    assert not {"shepard", "mine"} & set(registry.entries("estimator"))
    assert registry.get("estimator", "idw").provider == "package benchbed"


@pytest.mark.parametrize("upgraded", ["other_name", "its_dependency"])
@pytest.mark.parametrize(
    "file", ["aa_imported/__init__.py", "aa_imported/namespace_part.py", "aa_imported.py"]
)
def test_an_upgrade_changes_the_digest_whatever_the_distribution_is_called(
    tmp_path, monkeypatch, file, upgraded
):
    digests = []
    for number, version in enumerate("112"):
        folder = tmp_path / str(number)
        (folder / file).parent.mkdir(parents=True)
        (folder / file).touch()
        for name, record, needs in (
            ("other_name", file, "Its.Dependency>=1"),
            ("its_dependency", "x.py", "y"),
        ):
            info = folder / f"{name}-{version if name == upgraded else 1}.dist-info"
            info.mkdir()
            (info / "RECORD").write_text(f"{record},,\n")
            (info / "METADATA").write_text(f"Requires-Dist: {needs}\n")
        (folder / "plugin.py").write_text("import aa_imported")
        with monkeypatch.context() as patch:
            patch.syspath_prepend(folder)
            digests.append(trace([folder / "plugin.py"]).digest())
    assert digests[0] == digests[1] != digests[2]


def test_misspelt_names_get_a_suggestion():
    with pytest.raises(benchbed.InputError, match="Did you mean 'persistence'"):
        benchbed.estimator("persistance")
    with pytest.raises(benchbed.InputError, match="Did you mean 'radius'"):
        benchbed.estimator("shepard", radios=3)


def test_parameters_are_checked_without_an_import_where_the_source_is_plain(tmp_path, monkeypatch):
    (tmp_path / "aa_heavy.py").write_text("class Mine:\n    def __init__(self, size=1, *, rate=2): ...")
    monkeypatch.syspath_prepend(tmp_path)
    entry = Entry("estimator", "mine", "aa_heavy:Mine", "a test")
    entry.check_parameters({"size": 3, "rate": 4})
    assert "aa_heavy" not in sys.modules
    with pytest.raises(benchbed.InputError, match="Did you mean 'rate'"):
        entry.check_parameters({"rat": 4})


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
