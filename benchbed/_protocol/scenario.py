"""What a scenario says, once its file has been read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

TARGET_SETS = ("observed", "held-out", "grid")
KINDS = ("rolling", "held-out", "leave-one-out", "random-layouts", "grid", "given-split")
DEFAULT_REFERENCE = {"observed": "persistence", "held-out": "idw", "grid": "idw"}
USUAL_EPISODES = 24
USUAL_ISSUES_PER_EPISODE = 40


@dataclass(frozen=True)
class Protocol:
    """How a record is split and scored. docs/scenarios.md explains each field."""

    kind: str = "held-out"
    leads: tuple[float, ...] = (0.0,)
    train: float = 0.5
    every: float | None = None
    max_issues: int = 200
    history_steps: int = 20_000
    window_steps: int = 600
    normalise: str = "none"
    night: float = 0.05
    stuck_steps: int = 30
    hold_out_every: int = 5
    hold_out: tuple[str, ...] = ()
    observed_share: float | None = None
    layouts: int = 10
    points: int = 0
    grid_stride: int = 1
    # 0 stands for one fit on the share `train`.
    episodes: int = 0
    refit: float | None = None
    fit_on: float | None = None
    cross_check: int = 0

    def target_sets(self) -> tuple[str, ...]:
        scored = {
            "observed": self.kind in ("rolling", "held-out", "grid") and max(self.leads) > 0,
            "held-out": self.points > 0 if self.kind == "grid" else self.kind != "rolling",
            "grid": self.kind == "grid",
        }
        return tuple(name for name in TARGET_SETS if scored[name])

    def scored_leads(self, targets: str) -> tuple[float, ...]:
        """A nowcast at a sensor is its own reading, so it is not scored."""
        return tuple(lead for lead in self.leads if lead > 0 or targets != "observed")


@dataclass(frozen=True)
class Contender:
    """An estimator with the parameters that it runs with."""

    name: str
    params: Mapping[str, Any] = field(default_factory=dict)

    @property
    def title(self) -> str:
        settings = ", ".join(f"{name}={value}" for name, value in sorted(self.params.items()))
        return f"{self.name}({settings})" if settings else self.name


@dataclass(frozen=True)
class Scenario:
    name: str
    title: str
    dataset: str
    dataset_params: Mapping[str, Any]
    protocol: Protocol
    seed: int = 0
    contenders: tuple[Contender, ...] = (Contender("*"),)
    exclude: Mapping[str, str] = field(default_factory=dict)
    metrics: tuple[str, ...] = ()
    reference: Mapping[str, str] = field(default_factory=DEFAULT_REFERENCE.copy)
    # Scenarios made from one file's list of observed shares have the same series.
    series: str = ""
    # Of its file. Rules that came later leave a file of format 1 as it was.
    format: int = 2
