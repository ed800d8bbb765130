"""Reading a week of 1 s readings from 100 sensors, against the first release."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from support.week import write_week

# Version 0.1.0.
RELEASED = "0afa9cc"
# CPU times of one program differ by this much from run to run.
NOISE = 1.1
READ = """
import hashlib, importlib, sys, time
dataset = importlib.import_module(sys.argv[1])
start = time.process_time()
record = dataset.files("week.csv", "sites.csv", quantity="ghi", timezone="UTC").observations
print(time.process_time() - start, hashlib.sha256(record.values).hexdigest(), dataset.__file__, sep="\\n")
"""


def unpack_released(folder):
    command = ["git", "archive", RELEASED, "benchbed", "plugins"]
    archive = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, check=False)
    if archive.returncode:
        pytest.skip("this checkout does not have the commit of version 0.1.0")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    (folder / "plugins").rename(folder / "benchbed_plugins")


def read(folder, module, **environment):
    """Seconds of CPU, a digest of the readings, and the reader's source file."""
    output = subprocess.check_output(
        [sys.executable, "-c", READ, module], cwd=folder, env=os.environ | environment, text=True
    )
    seconds, digest, source = output.splitlines()
    return float(seconds), digest, Path(source)


def test_reading_a_week_is_no_slower_than_in_the_first_release(tmp_path):
    unpack_released(tmp_path / "released")
    write_week(tmp_path)
    before, expected, source = read(
        tmp_path, "benchbed_plugins.own_data.dataset", PYTHONPATH=str(tmp_path / "released")
    )
    now, digest, _ = read(tmp_path, "benchbed_plugins.datasets.own_data.dataset")
    (tmp_path / "week.csv").unlink()
    print(f"\nReading takes {now:.1f} s of CPU, against {before:.1f} s in 0.1.0: {now / before:.2f} times")
    assert source.is_relative_to(tmp_path)
    assert digest == expected
    assert now < NOISE * before
