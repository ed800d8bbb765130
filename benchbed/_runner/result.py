"""What one cell, an estimator on a scenario, leaves behind."""

from dataclasses import dataclass, field
from typing import Any

from .._model.arrays import Array

FAILURES = ("failed", "timeout", "memory")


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
    # "sums/<target set>": (issues, leads, columns), each metric's count of points, then its summed terms.
    # "map/xy", "map/truth", "map/mean": one issue time, for pictures.
    arrays: dict[str, Array] = field(default_factory=dict)

    def sums(self, targets: str, metric: str) -> Array | None:
        span = self.columns.get(targets, {}).get(metric)
        return self.arrays[f"sums/{targets}"][..., span[0] : span[1]] if span else None
