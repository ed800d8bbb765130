from benchbed_plugins.estimators.k_admm import qp
from benchbed_plugins.reproductions.qp_solvers import leaderboard


def test_every_installed_solver_is_raced_and_audited(monkeypatch):
    for name, value in {"SIZES": (20, 30), "_DEFAULT_SIZE": 30, "_MOST_PROBLEMS": 8}.items():
        monkeypatch.setattr(leaderboard, name, value)
    installed = [name for name in qp.EXTRAS if qp.installed(name) and name != "osqp"]
    monkeypatch.setattr(qp, "installed", installed.__contains__)
    reproduction = leaderboard.solver_leaderboard()
    assert list(reproduction.tables) == ["20 points a zone", "30 points a zone"]
    for rows in reproduction.tables.values():
        assert {row["solver"] for row in rows} == {"k-admm", *installed}
        assert all(row["problems"] == 8 and float(row["worst gap"]) < 1e-4 for row in rows)
        zeros = [float(row["zero weights (%)"]) for row in rows if row["solver"] in ("k-admm", "scipy")]
        assert zeros[0] == zeros[1] > 0
    assert "osqp did not run" in reproduction.differences
    assert {claim.verdict for claim in reproduction.claims} == {"not comparable"}
