"""Runs one scenario as a user would, and reads what the host wrote."""

import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

import benchbed

# A small machine needs longer than the usual limit for 100,000 sites.
_TIMEOUT_S = 3600.0


def hosted_scores(
    scenario: str, estimators: Iterable[str] | Mapping[str, Callable[..., Any]]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of leaderboard.csv and of breakdowns.csv. `scenario` is the text of a scenario file."""
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder, "yardstick.toml"), Path(folder, "results")
        file.write_text(scenario, encoding="utf-8")
        rows = benchbed.run(scenarios=[file], estimators=estimators, out=out, timeout=_TIMEOUT_S)
        for row in rows[~rows["status"].isin(["ok", "n/a"])].itertuples():
            raise RuntimeError(f"{row.estimator} ended as '{row.status}': {row.reason}")
        return rows, pd.read_csv(out / "breakdowns.csv", dtype={"group": str})
