"""The peak memory of a command, whatever the size of the process that asks."""

import subprocess
import sys

# On Linux a new program starts from its parent's peak, so a small process stands in between.
WEIGH = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def peak_bytes(python_arguments, cwd=None):
    peak = subprocess.check_output([sys.executable, "-c", WEIGH, sys.executable, *python_arguments], cwd=cwd)
    return int(peak) * (1 if sys.platform == "darwin" else 1024)
