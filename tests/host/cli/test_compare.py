import pytest
from click.testing import CliRunner

from benchbed._cli import main
from benchbed._timing.record import Timed
from benchbed._timing.timing_file import read_timings, write_timings
from support.timings import timings


@pytest.fixture
def compare(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(*items):
        arguments = [item if isinstance(item, str) else f"{at}.json" for at, item in enumerate(items)]
        for name, item in zip(arguments, items, strict=True):
            if not isinstance(item, str):
                write_timings(tmp_path / name, item)
        return CliRunner().invoke(main, ["compare", *arguments], catch_exceptions=False)

    return invoke


def test_the_gate_is_quiet_on_identical_code_and_fails_on_30_percent(compare):
    same, slowed = timings(seed=1), timings({"quick": 0.0013, "slow": 0.2}, seed=2)
    assert compare(timings(), same).exit_code == 0
    result = compare(timings(), same, slowed)
    assert result.exit_code == 1
    assert "quick (steady) is slower" in result.output and "slow (" not in result.output
    assert compare(timings(), slowed, "--tolerance", "50").exit_code == 0


def test_another_clock_speed_is_the_same_machine(compare):
    assert compare(timings(), timings(cpu="Intel(R) Xeon(R) CPU E5-2686 v4 @ 2.70GHz")).exit_code == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cpu": "Cortex-A72"}, "another machine"),
        ({"threads": 2}, "threads"),
        ({"sensors": 9}, "another job"),
    ],
)
def test_a_foreign_baseline_never_passes_the_gate(compare, change, message):
    gated, shown = (compare(timings(), timings(**change), *flag) for flag in ((), ("--no-gate",)))
    assert (gated.exit_code, shown.exit_code) == (2, 0)
    assert message in gated.stderr and message in shown.stdout
    assert "1.00 [" in shown.stdout


def test_another_machine_is_not_corrected_for_being_slower(compare):
    assert "3.00 [" in compare(timings(), timings(cpu="Cortex-A72", pace=3), "--no-gate").output


def test_a_missing_or_empty_baseline_never_passes_the_gate(compare):
    empty = timings()
    empty.estimators = {"quick": Timed("n/a", "needs a module")}
    for result in (compare("absent.json", timings()), compare(timings()), compare(empty, timings())):
        assert result.exit_code == 2
        assert "baseline" in result.stderr


def test_a_vanished_case_fails_and_a_new_one_is_mentioned(compare):
    fewer = timings({"quick": 0.001})
    vanished, new = compare(timings(), fewer), compare(fewer, timings())
    assert (vanished.exit_code, new.exit_code) == (1, 0)
    assert "slow has no timing" in vanished.output
    assert "No baseline, so not compared: slow" in new.output


def test_merging_again_keeps_the_other_machines(compare, tmp_path):
    assert compare(timings(), timings(cpu="Cortex-A72"), "--out", "boards").exit_code == 0
    assert compare(timings({"a|<b>": 7.0}, cpu="Cortex-A72", drift=0), "--out", "boards").exit_code == 0
    folder = tmp_path / "boards" / "machines"
    kept = {run.machine: set(run.estimators) for run in map(read_timings, folder.glob("*.json"))}
    assert kept == {"Cortex-A72, 4 cores": {"a|<b>"}, "Intel Xeon CPU E5-2686 v4, 4 cores": {"quick", "slow"}}
    page = (folder / "README.md").read_text()
    row = next(line for line in page.splitlines() if line.startswith(r"| a\|&lt;b&gt;"))
    assert "7.00 s" in row and "not timed" in row
    assert all(f"({file.name})" in page for file in folder.glob("*.json"))


def test_merging_leaves_somebody_elses_page_alone(compare, tmp_path):
    (tmp_path / "machines").mkdir()
    (tmp_path / "machines" / "README.md").write_text("Our lab")
    assert compare(timings(), "--out", ".").exit_code == 2
    assert [file.read_text() for file in (tmp_path / "machines").iterdir()] == ["Our lab"]
