"""Spares ranking and writing again, when a run has the very results that its folder already shows."""

import dataclasses
import hashlib
import json
import os
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from pathlib import Path

from .._files import read_sealed, write_sealed
from .._runner.plan import Plan
from .._runner.reads import stamp, stamps
from .._runner.result import FAILURES


class LastAnswer:
    """What a run printed, for as long as its results, its report's code and its files stay the same.

    `choices` is all else that the answer or the files depend on.
    """

    def __init__(self, plans: Sequence[Plan], out: Path, choices: object) -> None:
        self._out, self._file = out, out / "store" / "last-answer"
        self._key = _key(plans, [str(out), choices]) if all(map(_is_settled, plans)) else None

    def recall(self) -> str | None:
        if not self._key or not (content := read_sealed(self._file)):
            return None
        stored = json.loads(content)
        stands = stored["key"] == self._key and stored["files"] == stamps(_files(self._out))
        return stored["text"] if stands else None

    def keep(self, text: str) -> None:
        if self._key and self.recall() != text:
            stored = {"format": 1, "key": self._key, "files": stamps(_files(self._out)), "text": text}
            write_sealed(self._file, json.dumps(stored).encode())


def _is_settled(plan: Plan) -> bool:
    """Whatever has gone wrong is said afresh, and code without a key may have changed."""
    results = [cell.result for cell in plan.cells.values()]
    is_sound = all(
        result and result.status not in FAILURES and not result.metric_faults for result in results
    )
    entries = [*plan.metrics, *(cell.entry for cell in plan.cells.values())]
    return is_sound and not plan.problem and all(entry.module for entry in entries)


def _key(plans: Sequence[Plan], choices: object) -> str:
    digest = hashlib.sha256()

    def add(*parts: object) -> None:
        digest.update(json.dumps(parts, sort_keys=True, default=_plain).encode())

    # The names in this folder give the version of each library.
    libraries = Path(sysconfig.get_path("purelib"))
    add(choices, Path.cwd(), sys.version, stamp(str(libraries)), stamps(_files(Path(__file__).parents[1])))
    for plan in plans:
        add(plan.scenario, plan.info, list(plan.cells))
        for cell in plan.cells.values():
            assert cell.result is not None
            ignored = dict.fromkeys(("entry", "result", "computed", "reused"))
            add(
                vars(cell) | ignored,
                cell.entry.file,
                cell.entry.provider,
                vars(cell.result) | {"arrays": None},
            )
            for name, array in sorted(cell.result.arrays.items()):
                digest.update(f"{name} {array.shape} {array.dtype.str}".encode() + array.tobytes())
    return digest.hexdigest()


def _plain(value: object) -> object:
    if dataclasses.is_dataclass(value):
        return vars(value)
    return value.tolist() if hasattr(value, "tolist") else repr(value)


def _files(folder: Path) -> Iterator[str]:
    for place, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if name not in ("store", "__pycache__") and name[0] != "."]
        yield from (os.path.join(place, name) for name in names)  # noqa: PTH118
