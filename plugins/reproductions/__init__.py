"""Checks of published claims, one for each paper. They reach estimators and datasets by name."""

import benchbed


@benchbed.hookimpl
def benchbed_reproductions() -> dict[str, str]:
    return {
        "inoue": f"{__name__}.inoue.reproduction:reproduce",
        "k-admm": f"{__name__}.qp_solvers.leaderboard:solver_leaderboard",
        "ostrometzky": f"{__name__}.ostrometzky.reproduction:reproduce",
        "garcia-martin": f"{__name__}.garcia_martin.reproduction:reproduce",
        "irish-wind": f"{__name__}.yardsticks.irish_wind:reproduce",
        "heaton": f"{__name__}.yardsticks.heaton:reproduce",
    }
