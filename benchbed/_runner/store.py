"""Finished splits of cells on disk, one file each, named by all that the result depends on."""

import dataclasses
import importlib.util
import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .._files import read_sealed, write_sealed
from .._protocol.task_info import TaskInfo
from .reads import States, are_unchanged, stamps
from .result import CellResult

FORMAT = 2


class Store:
    """A file holds a line of JSON, the bytes of the arrays that the line lists, and a checksum.

    One that is damaged, or has another format, counts as absent, and is computed again.
    """

    def __init__(self, folder: Path, *, read_only: bool = False) -> None:
        self._folder, self._read_only = folder, read_only

    def cell(self, key: str) -> CellResult | None:
        try:
            fields, rest = self._read(f"cells/{key}.cell")
            if not are_unchanged(fields["files"]):
                return None
            result = CellResult(**fields["result"], arrays=_arrays(fields["arrays"], rest))
        except (ValueError, KeyError, TypeError):
            return None
        since_installed = result.missing_module and importlib.util.find_spec(
            result.missing_module.split(".")[0]
        )
        return None if since_installed else result

    def put_cell(self, key: str, result: CellResult, files: States | None = None) -> None:
        """It stands for as long as `files` are unchanged."""
        fields = {
            "result": {name: value for name, value in vars(result).items() if name != "arrays"},
            "arrays": [(name, array.dtype.str, array.shape) for name, array in result.arrays.items()],
            "files": files or {},
        }
        self._write(f"cells/{key}.cell", fields, *(array.tobytes() for array in result.arrays.values()))

    def task(self, key: str) -> TaskInfo | None:
        try:
            fields, _ = self._read(f"tasks/{key}.task")
            return (
                TaskInfo.from_fields(fields["info"]) if fields["files"] == stamps(fields["files"]) else None
            )
        except (ValueError, KeyError, TypeError):
            return None

    def put_task(self, key: str, info: TaskInfo, files: Iterable[str]) -> None:
        """A changed stamp makes the data load again; cells are recomputed only if its content differs."""
        self._write(f"tasks/{key}.task", {"info": dataclasses.asdict(info), "files": stamps(files)})

    def _read(self, name: str) -> tuple[dict[str, Any], bytes]:
        line, _, rest = (read_sealed(self._folder / name) or b"{}").partition(b"\n")
        fields = json.loads(line)
        if fields["format"] != FORMAT:
            raise ValueError("another format")
        return fields, rest

    def _write(self, name: str, fields: dict[str, Any], *arrays: bytes) -> None:
        if not self._read_only:
            line = json.dumps({"format": FORMAT, **fields}).encode()
            write_sealed(self._folder / name, b"".join([line, b"\n", *arrays]))


def _arrays(listed: Iterable[tuple[str, str, list[int]]], content: bytes) -> dict[str, Any]:
    arrays, start = {}, 0
    for name, kind, shape in listed:
        arrays[name] = np.frombuffer(content, kind, math.prod(shape), start).reshape(shape).copy()
        start += arrays[name].nbytes
    return arrays
