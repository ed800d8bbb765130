"""What is known of a scenario's tasks without its data. It is stored, so that a rerun need not load any."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class EpisodeInfo:
    digest: str
    name: str
    # For each fold: its group of held-out sites, and the block of each row of its scores.
    groups: list[int]
    blocks: list[list[int]]
    # For a cross-check, the episode whose issue times and sites it repeats.
    repeats: int | None
    # Way of breaking scores down -> the class of each issue time.
    classes: dict[str, list[str]]


@dataclass(frozen=True)
class TaskInfo:
    digest: str
    family: str
    quantity: str
    unit: str
    credit: str
    notes: list[str]
    source: str = ""
    simulated: bool = False
    # Empty where there are too many to break scores down by.
    sites: list[str] = field(default_factory=list)
    episodes: list[EpisodeInfo] = field(default_factory=list)
    scope: str = ""
    serial: bool = False
    refit: float | None = None
    fit_on: float | None = None
    # Metres across the network, and the normalisation that its readings get where nobody names one.
    extent: float = 0.0
    usual_normalise: str = "none"
    # The same on every CPU: a digest of the splits, and numbers that change with the data.
    layout: str = ""
    checksums: list[float] = field(default_factory=list)
    # The sites and their coverage over time, for a picture.
    network: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "TaskInfo":
        built: dict[str, Any] = {"episodes": [EpisodeInfo(**episode) for episode in fields["episodes"]]}
        return cls(**fields | built)

    def splits(self) -> list[tuple[int, int]]:
        """Episode and fold. Each is one fit, in a process of its own."""
        return [(at, fold) for at, episode in enumerate(self.episodes) for fold in range(len(episode.groups))]
