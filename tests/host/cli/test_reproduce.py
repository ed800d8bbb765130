import csv

import pytest
from click.testing import CliRunner

from benchbed._cli import main

PLUGIN = """
import benchbed
from matplotlib.figure import Figure

def good():
    figure = Figure(figsize=(1, 1))
    return benchbed.Reproduction(
        title="Someone <2020>",
        differences="Other\\n data.\\n\\nAnother rule.",
        claims=[
            benchbed.Claim(claim="=a | b", published="0.5", value=0.51234, low=0.4, high=0.6,
                           verdict="holds"),
            benchbed.Claim(claim="second", published="yes", value=-2.0, verdict="does not hold"),
        ],
        figures={"A ../caption": figure},
        tables={"Fits": [{"lead": 10, "error": 0.123456}, {"lead": 20}]},
    )

def lacking():
    raise benchbed.NotApplicable("needs the file x")

def crashing():
    return 1 / 0

def bad_figure():
    return benchbed.Reproduction(title="New", differences="", claims=[], figures={"a": None})

@benchbed.hookimpl
def benchbed_reproductions():
    papers = {"z-good": good, "lacking": lacking, "crashing": crashing, "bad-figure": bad_figure}
    return papers | {"wrong": lambda: {}}
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    # Leaves the built-in papers out, as they take minutes.
    monkeypatch.setattr("benchbed._plugins.registry._entry_points", list)
    (tmp_path / "papers.py").write_text(PLUGIN)
    return lambda *arguments: CliRunner().invoke(
        main, ["reproduce", "--plugin", "papers.py", *arguments], catch_exceptions=False
    )


def test_a_report_has_a_page_claims_and_figures(run, tmp_path):
    folder = tmp_path / "results/reproductions/z-good"
    folder.mkdir(parents=True)
    for name in ("figure-2.png", "mine.png"):
        (folder / name).touch()
    result = run("z-good")
    assert result.exit_code == 0 and "0.4 to 0.6" in result.output and "does not hold" in result.output
    assert {file.name for file in folder.iterdir()} == {"README.md", "claims.csv", "figure-1.png", "mine.png"}
    assert (folder / "figure-1.png").read_bytes().startswith(b"\x89PNG")
    page = (folder / "README.md").read_text()
    for part in (
        "Someone &lt;2020&gt;",
        r"a \| b",
        "Other data.\n\nAnother rule.",
        "(figure-1.png)",
        "0.123 ",
    ):
        assert part in page
    first, second = csv.DictReader((folder / "claims.csv").read_text().splitlines())
    assert (first["format"], first["claim"], first["value"]) == ("1", "'=a | b", "0.51234")
    assert (second["value"], second["low"], second["verdict"]) == ("-2", "", "does not hold")


@pytest.mark.parametrize(
    ("paper", "code", "message"),
    [
        ("lacking", 0, "needs the file x"),
        ("crashing", 1, "ZeroDivisionError"),
        ("bad-figure", 1, "savefig"),
        ("wrong", 1, "return a benchbed.Reproduction"),
    ],
)
def test_a_paper_that_cannot_run_says_why_and_keeps_its_report(paper, code, message, run, tmp_path):
    page = tmp_path / "out/reproductions" / paper / "README.md"
    page.parent.mkdir(parents=True)
    page.write_text("earlier")
    result = run(paper, "--out", "out")
    assert result.exit_code == code and message in result.output and "is kept" in result.output
    assert "Traceback" not in result.output
    assert list(page.parent.iterdir()) == [page] and page.read_text() == "earlier"


def test_the_other_papers_go_on(run, tmp_path):
    result = run("--debug")
    assert result.exit_code == 1 and "Traceback" in result.output
    assert [folder.name for folder in (tmp_path / "results/reproductions").iterdir()] == ["z-good"]


def test_a_misspelt_paper_gets_a_suggestion(run):
    result = run("z-god")
    assert result.exit_code == 2 and "Did you mean 'z-good'" in result.output
