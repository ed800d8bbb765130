"""Finds the real measurement files that the manifest lists."""

import os
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import platformdirs

from ._errors import InputError, NotApplicable, unknown
from ._files import bundled_folder, file_digest


@dataclass(frozen=True)
class DataFile:
    url: str
    sha256: str
    credit: str
    licence: str


def manifest() -> dict[str, DataFile]:
    files = tomllib.loads((bundled_folder() / "manifest.toml").read_text("utf-8"))["files"]
    return {name: DataFile(**fields) for name, fields in files.items()}


def data_folder() -> Path:
    return Path(os.environ.get("BENCHBED_DATA") or platformdirs.user_data_dir("benchbed")).expanduser()


def file_status(path: Path, entry: DataFile) -> Literal["ok", "missing", "damaged"]:
    if not path.is_file():
        return "missing"
    return "ok" if file_digest(path) == entry.sha256 else "damaged"


def data_file(name: str) -> Path:
    """The path of a file from the manifest, its checksum verified. Never uses the network."""
    files = manifest()
    if name not in files:
        raise unknown("data file", name, files)
    path = data_folder() / name
    status = file_status(path, files[name])
    if status == "missing":
        raise NotApplicable(
            f"needs the file {name}: run `benchbed data fetch`, or set BENCHBED_DATA to a folder that has it"
        )
    if status == "damaged":
        raise InputError(f"{path} does not match its checksum. Run `benchbed data fetch` to replace it.")
    return path
