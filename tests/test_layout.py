"""The repository stays easy to find one's way in."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
MOST_LINES = 440


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_no_source_file_is_long():
    files = [file for folder in ("benchbed", "plugins", "tests") for file in (ROOT / folder).rglob("*.py")]
    assert [file for file in files if read(file).count("\n") > MOST_LINES] == []


def test_every_page_is_in_the_navigation_of_the_site():
    pages = {page.relative_to(ROOT / "docs").as_posix() for page in (ROOT / "docs").rglob("*.md")}
    listed = set(re.findall(r"[\w/-]+\.md", read("mkdocs.yml")))
    assert {page for page in pages - listed if not page.startswith("methods/")} == set()


def test_the_citation_has_the_version_of_the_package():
    version = tomllib.loads(read("pyproject.toml"))["project"]["version"]
    assert f"\nversion: {version}\n" in read("CITATION.cff")


def test_mutation_testing_names_files_that_exist():
    groups = tomllib.loads(read("tests/mutation/targets.toml"))["group"]
    patterns = [pattern for group in groups for pattern in group["files"] + group["tests"]]
    assert [pattern for pattern in patterns if not any(ROOT.glob(pattern.partition("::")[0]))] == []
