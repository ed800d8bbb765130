"""Finished splits of cells on disk, one file each, named by all that the result depends on."""

import dataclasses
import importlib.util
import io
import json
import zipfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .._files import write_atomically
from .._protocol.task_info import TaskInfo
from .result import CellResult

FORMAT = 2


class Store:
    """A file that cannot be read, or has another format, counts as absent, and is computed again."""

    def __init__(self, folder: Path, *, read_only: bool = False) -> None:
        self._folder, self._read_only = folder, read_only

    def cell(self, key: str) -> CellResult | None:
        try:
            with (self._folder / "cells" / f"{key}.npz").open("rb") as stream, np.load(stream) as file:
                arrays = dict(file)
            fields = json.loads(arrays.pop("json").tobytes())
            if fields.pop("format") != FORMAT:
                return None
            result = CellResult(**fields, arrays=arrays)
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            return None
        since_installed = result.missing_module and importlib.util.find_spec(
            result.missing_module.split(".")[0]
        )
        return None if since_installed else result

    def put_cell(self, key: str, result: CellResult) -> None:
        fields = {name: value for name, value in vars(result).items() if name != "arrays"}
        text = np.frombuffer(json.dumps({"format": FORMAT, **fields}).encode(), np.uint8)
        buffer = io.BytesIO()
        np.savez(buffer, allow_pickle=False, json=text, **result.arrays)
        self._write(f"cells/{key}.npz", buffer.getvalue())

    def task(self, key: str) -> TaskInfo | None:
        try:
            fields = json.loads((self._folder / "tasks" / f"{key}.json").read_bytes())
            fresh = fields["format"] == FORMAT and fields["files"] == file_stamps(fields["files"])
            return TaskInfo.from_fields(fields["info"]) if fresh else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def put_task(self, key: str, info: TaskInfo, files: Iterable[str]) -> None:
        fields = {"format": FORMAT, "info": dataclasses.asdict(info), "files": file_stamps(files)}
        self._write(f"tasks/{key}.json", json.dumps(fields))

    def _write(self, name: str, content: str | bytes) -> None:
        if not self._read_only:
            write_atomically(self._folder / name, content)


def file_stamps(files: Iterable[str]) -> dict[str, list[int]]:
    """A changed stamp makes the data load again; cells are recomputed only if its content differs."""
    statuses = {file: Path(file).stat() for file in files}
    return {
        file: [status.st_size, status.st_mtime_ns, status.st_ctime_ns] for file, status in statuses.items()
    }
