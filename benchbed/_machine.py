"""Names the hardware that a timing belongs to."""

import contextlib
import functools
import os
import platform
import re
import sys
from pathlib import Path


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def machine_name(cpu: str | None = None, cores: int | None = None) -> str:
    """CPU model and core count. Host name and clock speed are left out: neither makes another machine."""
    model = re.sub(r"\((R|TM)\)|@?\s*[\d.]+\s*[GM]Hz", "", cpu or cpu_model(), flags=re.IGNORECASE)
    return f"{' '.join(model.split())}, {cores or usable_cores()} cores"


@functools.cache
def cpu_model() -> str:
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            import winreg

            place = r"HARDWARE\DESCRIPTION\System\CentralProcessor\0"
            with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, place) as processor:
                return str(winreg.QueryValueEx(processor, "ProcessorNameString")[0]).strip()
        if sys.platform == "darwin":
            import subprocess

            asked = subprocess.run(
                ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"], capture_output=True
            )
            return asked.stdout.decode(errors="replace").strip() or platform.machine()
        listing = Path("/proc/cpuinfo").read_text(encoding="utf-8", errors="replace")
        fields = dict(re.findall(r"^(.*?)\s*:[ \t]*(.*)$", listing, re.MULTILINE))
        # Cloud hosts give many generations one brand name; family and model tell them apart.
        generation = f" ({fields['cpu family']}/{fields.get('model')})" if "cpu family" in fields else ""
        for key in ("model name", "Model", "Hardware"):
            if fields.get(key):
                return fields[key] + generation
        return f"{platform.machine()} {fields.get('CPU part', '')}".strip()
    return platform.machine()
