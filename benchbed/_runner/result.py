"""What an estimator leaves behind on one split, or on a whole scenario once its splits are merged."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._model.arrays import Array

FAILURES = ("failed", "timeout", "memory")
NOT_REQUESTED = "runs only where it is named"


@dataclass
class CellResult:
    status: str = "ok"
    reason: str = ""
    label: str = ""
    # An optional module whose absence made the cell n/a.
    missing_module: str = ""
    # Target set -> why it alone is n/a.
    skipped: dict[str, str] = field(default_factory=dict)
    metric_faults: dict[str, str] = field(default_factory=dict)
    # Target set -> metric -> its first and past-the-last column in "sums/<target set>".
    columns: dict[str, dict[str, list[int]]] = field(default_factory=dict)
    timing: dict[str, Any] = field(default_factory=dict)
    diagnostics: dict[str, Any] = field(default_factory=dict)
    shaped_by: list[str] = field(default_factory=list)
    on_request: bool = False
    # On a single series: every prediction was the latest reading.
    repeats_last: bool = False
    # What a reader of its scores should know.
    remark: str = ""
    # "sums/<target set>": (rows, leads, columns), each metric's count of points, then its summed terms.
    #     A split has a row for each issue time; merged, there is one for each unit that is resampled.
    # "errors/<target set>": (issue times, leads, 3), the points and their squared and absolute errors.
    # "sites/<target set>": the same by site. In a split, "site-numbers/<target set>" says which they are.
    # "squares/<target set>": once merged, (units, leads, 2), the points and their squared errors.
    # "cross-check/<target set>": the same twice, on the repeated episodes: usual fits, then slower ones.
    # "published/<target set>": from a file of totals, (metrics, leads, 3), each value and its interval.
    # "seconds": the time of each prediction but the first.
    # "map/xy", "map/truth", "map/mean": one issue time, for pictures.
    arrays: dict[str, Array] = field(default_factory=dict)

    def sums(self, targets: str, metric: str) -> Array | None:
        span = self.columns.get(targets, {}).get(metric)
        return self.arrays[f"sums/{targets}"][..., span[0] : span[1]] if span else None

    def put_sums(self, targets: str, by_metric: Mapping[str, Array]) -> None:
        edges = np.cumsum([0, *(sums.shape[-1] for sums in by_metric.values())]).tolist()
        self.columns[targets] = {name: edges[at : at + 2] for at, name in enumerate(by_metric)}
        if by_metric:
            self.arrays[f"sums/{targets}"] = np.concatenate(list(by_metric.values()), axis=-1)
