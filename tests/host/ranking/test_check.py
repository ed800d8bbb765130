"""`benchbed run --check`, and regenerating a folder of boards."""

import shutil

from benchbed._ranking.differences import differences
from benchbed._ranking.rows import Row

SHIFTED = "class Shifted(Mean):\n    def fit(self, history): self.shift = {}\n"


def test_check_passes_rounding_fails_a_real_change_and_writes_nothing(bench):
    bench.scenario(estimators=["shifted", "last"])
    bench.plugin("shifted", SHIFTED.format(0.5), shifted="Shifted")
    bench.run()
    shutil.rmtree(bench.out / "store")
    before = bench.snapshot()
    bench.plugin("shifted", SHIFTED.format(0.500001), shifted="Shifted")
    assert "match" in bench.run("--check")
    bench.plugin("shifted", SHIFTED.format(0.52), shifted="Shifted")
    output = bench.run("--check", code=1)
    assert "toy: shifted: rmse at observed, lead 10 s was" in output
    assert "last:" not in output
    assert bench.snapshot() == before


def test_a_peer_may_move_further_but_not_freely(bench):
    peer = SHIFTED + "    traits = benchbed.Traits(label='peer')\n"
    bench.scenario(estimators=["shifted"])
    bench.plugin("shifted", peer.format(0.5), shifted="Shifted")
    bench.run()
    bench.plugin("shifted", peer.format(0.52), shifted="Shifted")
    assert "match" in bench.run("--check")
    bench.plugin("shifted", peer.format(1.5), shifted="Shifted")
    assert "toy: shifted:" in bench.run("--check", code=1)


def test_check_notices_who_is_missing(bench):
    assert "no results/leaderboard.csv" in bench.run("--check", code=2)
    bench.run("--estimator=last")
    assert "mean: missing from the board" in bench.run("--check", code=1)
    bench.run()
    bench.run("--check", "--estimator=mean")
    bench.scenario(estimators=["last"])
    assert "mean: on the board, but no longer run" in bench.run("--check", code=1)


def test_regenerating_from_nothing_changes_no_file(bench):
    bench.run()
    shutil.rmtree(bench.out / "store")
    before = bench.snapshot()
    bench.run()
    shutil.rmtree(bench.out / "store")
    assert bench.snapshot() == before


def test_a_board_is_kept_when_its_data_is_absent(bench):
    source = """
    def measured():
        if not (HERE / "present").exists():
            raise benchbed.NotApplicable("needs its file")
        (HERE / "present").read_text()
        return benchbed.Observations(np.eye(5, 2), np.arange(40.0) * 10, np.arange(200.0).reshape(40, 5))

    @benchbed.hookimpl
    def benchbed_datasets():
        return {"measured": measured}
    """
    bench.plugin("measured", source)
    bench.scenario("real", dataset={"name": "measured"})
    assert "needs its file" in bench.run(scenario="real", code=2)
    assert set(bench.statuses().values()) == {"n/a"}
    (bench.folder / "present").touch()
    bench.run("--scenario=real.toml")
    before = bench.rows()
    assert {row["status"] for row in before} == {"ok"}
    (bench.folder / "present").unlink()
    assert "earlier board is kept" in bench.run("--scenario=real.toml")
    assert bench.rows() == before
    assert "Not run" in bench.run("--scenario=real.toml", "--check")


def test_a_damaged_or_newer_leaderboard_is_left_alone(bench):
    bench.run()
    path = bench.out / "leaderboard.csv"
    sound = path.read_text()
    for text, message in ((sound.replace(",1\n", ",2\n"), "Upgrade"), (sound[10:], "column")):
        path.write_text(text)
        assert message in bench.run(code=2)
        assert path.read_text() == text


def test_a_leaderboard_saved_by_a_european_spreadsheet_still_checks(bench):
    bench.run()
    rows = bench.rows()
    lines = [rows[0].keys(), *([cell.replace(".", ",") for cell in row.values()] for row in rows)]
    (bench.out / "leaderboard.csv").write_text("\r\n".join(map(";".join, lines)), encoding="utf-8-sig")
    assert "match" in bench.run("--check")


def test_a_terminal_that_lacks_a_character_still_gets_the_board(bench):
    bench.scenario(title="≥ 5")
    bench.env["PYTHONIOENCODING"] = "latin-1"
    assert "? 5" in bench.run(errors="replace")


def test_a_skill_near_zero_may_move_as_far_as_the_error_behind_it():
    def board(skill):
        return [Row("toy", "mean", "observed", 10.0, "skill", skill, skill - 0.001, skill + 0.001, 1)]

    assert not list(differences(board(0.010), board(0.014), whole=True))
    assert list(differences(board(0.010), board(0.016), whole=True))
