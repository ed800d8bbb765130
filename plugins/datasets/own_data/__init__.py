"""Reads the user's own files, in four steps: `decode`, `parse`, `understand`, `check`."""

import benchbed


@benchbed.hookimpl
def benchbed_datasets() -> dict[str, str]:
    return {"files": f"{__name__}.dataset:files"}
