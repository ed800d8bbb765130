"""index.html in a real browser, and names that try to be markup."""

import re
import shutil

import pytest

from support.bench import Bench

sync_api = pytest.importorskip("playwright.sync_api")

NAMES = ["</script><script>window.hacked=1</script>", "a|b", "../../up", "=1+1", "[x](y)"]
PLUGIN = """
class Unsure(Mean):
    traits = benchbed.Traits(label="<b>ours</b>")
    def predict(self, recent, query):
        mean = super().predict(recent, query).mean
        return benchbed.Prediction(mean, 0 * mean + 0.5)
class Raises(Mean):
    def fit(self, history): raise ValueError("<img src=x onerror=window.hacked=1>")
"""


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    bench = Bench(tmp_path_factory.mktemp("report"))
    bench.plugin("odd", PLUGIN, raises="Raises", **dict.fromkeys(NAMES, "Unsure"))
    common = {"estimators": [*NAMES, "last", "raises"], "metrics": None, "title": NAMES[0]}
    bench.scenario("=<i>|map", protocol={"kind": "grid", "leads": [0, 10, 50]}, **common)
    bench.scenario(protocol={"kind": "random-layouts", "observed_share": [0.3, 0.6], "layouts": 2}, **common)
    bench.run("--scenario==<i>|map.toml", code=1)
    return bench


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("needs Chromium on PATH")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])


@pytest.fixture
def page(bench, browser):
    page, trouble = browser.new_page(offline=True), []
    page.on("pageerror", trouble.append)
    page.on("console", lambda message: trouble.append(message.text))
    page.on("request", lambda request: request.url.startswith("file:") or trouble.append(request.url))
    page.goto((bench.out / "index.html").as_uri())
    yield page
    assert page.evaluate("window.hacked") is None
    page.close()
    assert not trouble


def test_it_opens_with_the_answer_and_shows_names_as_text(page):
    assert page.inner_text(".headlines strong") == "last"
    assert all(name in page.inner_text("#board") for name in NAMES)
    assert "<img src=x" in page.inner_text("#failures")
    assert "Made up" in page.inner_text("#provenance")
    assert page.locator("b, img").count() == 0


def test_boards_sort(page):
    def values():
        return [float(text.split()[0]) for text in page.locator("#board td:nth-child(3)").all_inner_texts()]

    page.click("#board th:nth-child(3) button")
    rising = values()
    page.click("#board th:nth-child(3) button")
    assert rising == sorted(rising) == values()[::-1] != values()


def test_charts_follow_the_scenario(page):
    def drawn():
        return {
            name
            for name in ("by-lead", "by-share", "pareto", "calibration")
            if page.is_visible(f"#{name} svg")
        }

    assert drawn() == {"by-lead", "pareto", "calibration"}
    page.click(".winners a:text('toy-30')")
    assert drawn() == {"by-share", "pareto", "calibration"}
    assert "NaN" not in page.inner_html("#boards")


def test_the_lead_selector_changes_the_map(page):
    picture = "document.getElementById('map-truth').toDataURL()"
    page.wait_for_selector("#map-truth[width]")
    nowcast = page.evaluate(picture)
    page.select_option("#map-lead", label="50 s ahead")
    page.wait_for_function(f"(before) => {picture} !== before", arg=nowcast)


def test_it_fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 700})
    page.reload()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_names_stay_text_in_csv_markdown_and_file_names(bench):
    assert {"'=1+1", "a|b"} <= set(bench.statuses())
    for name in ("leaderboard.csv", "overall.csv", "timings.csv"):
        assert not [cell for row in bench.rows(name) for cell in row.values() if cell.startswith("=")]
    text = (bench.out / "README.md").read_text()
    assert "<" not in text and "](y)" not in text
    for table in (block for block in text.split("\n\n") if block.startswith("|")):
        assert len({len(re.findall(r"(?<!\\)\|", line)) for line in table.splitlines()}) == 1
    assert all(re.fullmatch(r"[\w.-]+", path.name) for path in bench.out.rglob("*"))
    assert "match" in bench.run("--scenario==<i>|map.toml", "--check", code=1)
