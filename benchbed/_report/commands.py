"""The `benchbed predict` command that applies a verdict to the user's own files."""

import json
import os
import shlex
import subprocess
from collections.abc import Sequence
from typing import Any

from .._durations import duration_text
from .._runner.plan import Cell, Plan

_CELLS_ACROSS = 50


def data_options(plan: Plan) -> dict[str, Any]:
    """Empty unless the scenario is of files that `predict` can read."""
    scenario, info = plan.scenario, plan.info
    if scenario.dataset != "files" or info is None:
        return {}
    words = [
        word
        for name, given in scenario.dataset_params.items()
        for value in (given if isinstance(given, list) else [given])
        for word in _option(name, value)
    ]
    if scenario.protocol.normalise != info.usual_normalise:
        words += ["--normalise", scenario.protocol.normalise]
    if info.fit_on:
        words += ["--fit-on", _duration(info.fit_on)]
    return {"options": words, "spacing": f"{float(f'{info.extent / _CELLS_ACROSS or 1:.1g}'):g}"}


def estimator_options(cell: Cell) -> list[str]:
    """Empty for a class handed over from Python, which no command can name."""
    if not cell.entry.module:
        return []
    words = _option("estimator", cell.contender.name)
    for name, value in cell.contender.params.items():
        words += ["--param", f"{name}={value if isinstance(value, str) else json.dumps(value, default=str)}"]
    return words + (["--plugin", str(cell.entry.file)] if cell.entry.file else [])


def predict_command(
    data: dict[str, Any], estimator: Sequence[str], purpose: str, leads: Sequence[float]
) -> str:
    words = ["benchbed", "predict", *data["options"], *estimator]
    if purpose != "map":
        words += ["--leads", ",".join(map(_duration, leads))]
    if purpose != "forecast":
        words += ["--spacing", data["spacing"]]
    words += ["--out", "map.csv" if purpose == "map" else "forecast.csv"]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _option(name: str, value: object) -> list[str]:
    flag = f"--{name.replace('_', '-')}"
    if isinstance(value, bool):
        return [flag] * value
    return [f"{flag}={value}"] if str(value).startswith("-") else [flag, str(value)]


def _duration(seconds: float) -> str:
    return duration_text(seconds).removesuffix(" s").replace(" ", "")
