"""Keys that change whenever a result could."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from .._files import file_digest
from .._plugins.entry import BUILT_IN, Entry
from .._plugins.sources import Sources, trace
from .._protocol.scenario import Contender, Scenario
from .jobs import Answer
from .reads import States, stamps, states

_HOST = Path(__file__).parents[1]
# The parts of the host that a split runs. Its key holds the digest of its data, so it needs no others.
SPLIT_CODE = (
    "_model/arrays.py",
    "_model/estimator.py",
    "_model/metric.py",
    "_protocol/task.py",
    "_protocol/views.py",
    "_runner/cell.py",
    "_runner/jobs.py",
    "_runner/tally.py",
    "_authoring/sklearn_adapter.py",
    "_authoring/stencil.py",
)
_PREPARING_CODE = ("_model/*.py", "_protocol/*.py", "_durations.py")


class Keys:
    """A key is None for code handed over from Python: with no source to watch, it is always run."""

    def __init__(self) -> None:
        self._traced: dict[tuple[Path, ...], tuple[Sources, str]] = {}
        self._of_entry: dict[tuple[str, str], tuple[Sources, str]] = {}
        self._named: dict[str, States] = {}
        self._split_code = _host_digest(SPLIT_CODE)
        self.host = self._split_code + _host_digest(_PREPARING_CODE)

    def sources(self, entry: Entry) -> Sources:
        return self._trace(entry)[0]

    def task(self, scenario: Scenario, dataset: Entry) -> str | None:
        files = [*_files_in(scenario.dataset_params), *self._files_named_in(dataset)]
        protocol = dataclasses.asdict(scenario.protocol)
        present = [each for each in stamps(files).items() if each[1]]
        return self._key(
            [dataset], self.host, scenario.dataset_params, sorted(present), protocol, scenario.seed
        )

    def cell(
        self, scenario: Scenario, task: str, contender: Contender, estimator: Entry, metrics: Iterable[Entry]
    ) -> str | None:
        entries = [estimator, *metrics]
        # Taken now, before any job has run, so that a later change is seen as one.
        self._named_files(contender, entries)
        return self._key(entries, self._split_code, task, contender.params, scenario.seed)

    def files(self, contender: Contender, entries: list[Entry], answer: Answer) -> States:
        """The data files that a cell's result depends on. Native code reads unseen, so names count too."""
        named = self._named_files(contender, entries).items()
        inputs = {file: state for file, state in named if os.path.abspath(file) not in answer.written}  # noqa: PTH100
        return inputs | answer.read

    def _named_files(self, contender: Contender, entries: list[Entry]) -> States:
        key = f"{contender.title} {contender.params} {[entry.name for entry in entries]}"
        if key not in self._named:
            in_code = [file for entry in entries for file in self._files_named_in(entry)]
            self._named[key] = states(stamps([*_files_in(contender.params), *in_code]))
        return self._named[key]

    def _files_named_in(self, entry: Entry) -> Iterator[str]:
        """From the working folder or from the code's own. In a plugin file, absent ones count too."""
        for folder, name in self.sources(entry).file_names if entry.provider != BUILT_IN else ():
            for file in (name, os.path.normpath(folder / name)):
                if os.path.isfile(file) or (entry.file and not os.path.exists(file)):  # noqa: PTH110, PTH113
                    yield file

    def _key(self, entries: list[Entry], *settings: object) -> str | None:
        if not all(entry.module for entry in entries):
            return None
        return _hashed([[(entry.name, self._trace(entry)[1]) for entry in entries], settings])

    def _trace(self, entry: Entry) -> tuple[Sources, str]:
        if known := self._of_entry.get((entry.kind, entry.name)):
            return known
        roots = tuple(entry.source_files()) if entry.module else ()
        if roots not in self._traced:
            sources = trace(roots)
            # A copy of the code in another folder may have other data files beside it.
            place = "" if entry.provider == BUILT_IN else str([str(root.parent) for root in roots])
            self._traced[roots] = sources, sources.digest() + place
        return self._of_entry.setdefault((entry.kind, entry.name), self._traced[roots])


def _host_digest(globs: Iterable[str]) -> str:
    return _hashed(sorted(file_digest(file) for glob in globs for file in _HOST.glob(glob)))


def _files_in(setting: object) -> Iterator[str]:
    """The files that parameters name, and those in any folder that they name by its whole path."""
    if isinstance(setting, Mapping | list | tuple):
        for part in setting.values() if isinstance(setting, Mapping) else setting:
            yield from _files_in(part)
    elif isinstance(setting, str):
        path = Path(setting)
        if os.path.isfile(path):  # noqa: PTH113
            yield setting
        elif path.is_absolute() and path.name and os.path.isdir(path):  # noqa: PTH112
            yield from (str(file) for file in path.rglob("*") if file.is_file())


def _hashed(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()[:32]
