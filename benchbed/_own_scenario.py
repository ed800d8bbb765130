"""The scenario that is chosen for the user's own files."""

import hashlib
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from ._errors import InputError
from ._files import write_atomically
from ._model.dataset import Dataset
from ._plugins.factories import load_dataset
from ._plugins.registry import Registry
from ._protocol.automatic import choose_protocol
from ._protocol.refitting import chosen_refit
from ._protocol.scenario import Protocol, Scenario
from ._protocol.toml_file import FORMAT
from ._runner.keys import Keys

_SEAL = "# Chosen by benchbed. Once you edit it, it is never overwritten. Checksum: "


class OwnScenario(NamedTuple):
    path: Path
    settings: dict[str, Any]
    read: str
    # What the reader understood; nothing where the files are unchanged, and so were not read again.
    notes: list[str]
    remarks: list[str]


def write_scenario(
    params: dict[str, Any],
    leads: tuple[float, ...] | None,
    episodes: int | None,
    registry: Registry,
    out: Path,
) -> OwnScenario:
    """Choose a scenario for the files, and save it in `out`."""
    entry = registry.get("dataset", "files")
    request = Scenario("", "", "files", params, Protocol(leads=leads or (), episodes=episodes or 0))
    origin = f"# Inputs: {Keys().task(request, entry)}\n"
    path, text, remarks = _unedited_file(out)
    notes = []
    if not text.startswith(origin):
        dataset = load_dataset(entry, params)
        notes = list(dataset.notes)
        text = origin + _scenario_text(params, choose_protocol(dataset, leads, episodes), dataset)
        try:
            write_atomically(path, _sealed(text.encode()))
        except UnicodeEncodeError:
            raise InputError(
                "A path or option is not valid Unicode. Rename the file, or use a UTF-8 locale."
            ) from None
    return OwnScenario(path, tomllib.loads(text)["protocol"], Path(params["readings"]).name, notes, remarks)


def _scenario_text(params: dict[str, Any], protocol: Protocol, dataset: Dataset) -> str:
    import tomli_w

    settings: dict[str, Any] = {key: getattr(protocol, key) for key in ("kind", "leads", "normalise")}
    settings["leads"] = list(map(_plain, protocol.leads))
    if protocol.episodes:
        refit, fit_on = chosen_refit(dataset.observations, dataset.breaks, protocol)
        settings |= {"episodes": protocol.episodes, "refit": _plain(refit), "fit_on": _plain(fit_on)}
        settings["cross_check"] = protocol.cross_check
    if len(dataset.observations.times) > 1:
        settings |= {} if protocol.episodes else {"train": protocol.train}
        settings |= {"history_steps": protocol.history_steps, "max_issues": protocol.max_issues}
    content = {"format": FORMAT, "title": "Your readings", "dataset": {"name": "files", **params}}
    return tomli_w.dumps(content | {"protocol": settings})


def _plain(seconds: float) -> float:
    return int(seconds) if seconds.is_integer() else seconds


def _unedited_file(out: Path) -> tuple[Path, str, list[str]]:
    """The first of own-data.toml, own-data-2.toml, ... that is absent or still as written, and its text."""
    path, remarks = out / "own-data.toml", list[str]()
    while path.exists():
        content = path.read_bytes()
        if content == _sealed(body := content.partition(b"\n")[2]):
            return path, body.decode(), remarks
        remarks.append(f"{path} has been edited, so it is kept. It runs only with --scenario {path}")
        path = out / f"own-data-{len(remarks) + 1}.toml"
    return path, "", remarks


def _sealed(body: bytes) -> bytes:
    return f"{_SEAL}{hashlib.sha256(body).hexdigest()[:12]}\n".encode() + body
