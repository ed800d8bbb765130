import importlib.util
import sys

from benchbed_plugins.reproductions.qp_solvers import leaderboard
from benchbed_plugins.reproductions.qp_solvers.race import FINISHED, PLAIN, RIVALS


def test_every_installed_solver_is_raced_and_audited(monkeypatch):
    settings = {
        "SIZES": (20, 30),
        "_DEFAULT_SIZE": 30,
        "_MOST_PROBLEMS": 8,
        "_FORECASTING": 0,
        "_SLOWEST": 60,
    }
    for name, value in settings.items():
        monkeypatch.setattr(leaderboard, name, value)
    monkeypatch.setitem(sys.modules, "osqp", None)
    entrants = {FINISHED, PLAIN, *filter(importlib.util.find_spec, RIVALS)}
    reproduction = leaderboard.solver_leaderboard()
    forecasts, *solves = reproduction.tables.values()
    assert len(solves) == 2
    assert {row["solver"] for row in forecasts} == entrants
    assert all(float(row["largest difference (Hz)"]) < 1e-4 for row in forecasts)
    for rows in solves:
        by_name = {row["solver"]: row for row in rows}
        assert by_name.keys() == entrants
        assert all(float(row["worst gap"]) < 1e-4 for row in rows)
        assert float(by_name[PLAIN]["finishing rounds"]) == 0 < float(by_name[FINISHED]["finishing rounds"])
        assert float(by_name[PLAIN]["iterations"]) > float(by_name[FINISHED]["iterations"])
    assert "osqp did not run" in reproduction.differences
    assert {claim.verdict for claim in reproduction.claims} == {"not comparable"}
