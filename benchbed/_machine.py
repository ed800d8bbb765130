"""Names the hardware that a timing belongs to."""

import contextlib
import functools
import os
import platform
import re
import subprocess
from pathlib import Path


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def machine_name(cpu: str | None = None, cores: int | None = None) -> str:
    """CPU model and core count. Host name and clock speed are left out: neither makes another machine."""
    model = re.sub(r"\((R|TM)\)|@?\s*[\d.]+\s*[GM]Hz", "", cpu or cpu_model(), flags=re.IGNORECASE)
    return f"{' '.join(model.split())}, {cores or usable_cores()} cores"


@functools.cache
def cpu_model() -> str:
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        if platform.system() == "Darwin":
            return subprocess.check_output(["sysctl", "-n", "machdep.cpu.brand_string"], text=True).strip()
        fields = dict(re.findall(r"^(.*?)\s*:[ \t]*(.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE))
        # Cloud hosts give many generations one brand name; family and model tell them apart.
        generation = f" ({fields['cpu family']}/{fields.get('model')})" if "cpu family" in fields else ""
        for key in ("model name", "Model", "Hardware"):
            if fields.get(key):
                return fields[key] + generation
        return f"{platform.machine()} {fields.get('CPU part', '')}".strip()
    return platform.machine()
