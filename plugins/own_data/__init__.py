"""Reads the user's own files."""

import benchbed


@benchbed.hookimpl
def benchbed_datasets() -> dict[str, str]:
    return {"files": f"{__name__}.dataset:files"}
