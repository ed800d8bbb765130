"""Finds a Chronos model in a folder or on Hugging Face, and says so before it downloads one."""

import functools
import re
from pathlib import Path
from typing import Any

import benchbed

# Weights in other formats are pickles, which could run code.
_FILES = ("config.json", "model.safetensors")
_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*")


def load(model: str) -> Any:
    """The pipeline, on the CPU. It holds no state, so a process loads it once."""
    benchbed.require("chronos", "chronos")
    folder = Path(model).expanduser()
    if not folder.is_dir():
        if not _HUB_NAME.fullmatch(model):
            raise benchbed.InputError(
                f"There is no folder '{model}', and it is no Hugging Face name like 'amazon/chronos-2'."
            )
        folder = _from_hub(model)
    missing = [name for name in _FILES if not (folder / name).is_file()]
    if missing:
        raise benchbed.InputError(f"'{model}' has no {missing[0]}. Give the folder of a Chronos model.")
    return _pipeline(folder.resolve(), tuple((folder / name).stat().st_mtime_ns for name in _FILES))


def _from_hub(name: str) -> Path:
    hub = benchbed.require("huggingface_hub", "chronos")
    cached = [hub.try_to_load_from_cache(name, file) for file in _FILES]
    if all(isinstance(path, str) for path in cached):
        return Path(cached[0]).parent
    benchbed.announce(f"chronos: downloading {name} from Hugging Face into {hub.constants.HF_HUB_CACHE}")
    try:
        return Path(hub.snapshot_download(name, allow_patterns=list(_FILES)))
    except Exception as error:
        # What a failed request raises depends on the client's version.
        raise benchbed.NotApplicable(
            f"cannot download {name} from Hugging Face ({type(error).__name__}): check the name and the "
            "connection, or set 'model' to a folder that holds it"
        ) from error


@functools.lru_cache(maxsize=1)
def _pipeline(folder: Path, modified: tuple[int, ...]) -> Any:
    chronos, torch = benchbed.require("chronos", "chronos"), benchbed.require("torch", "chronos")
    try:
        # Half precision would give other scores on other CPUs.
        return chronos.BaseChronosPipeline.from_pretrained(str(folder), dtype=torch.float32)
    except Exception as error:
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        raise benchbed.InputError(
            f"{folder} holds no usable Chronos model: {cause}. Repair it, or delete it and download it again."
        ) from error
