"""A week of 1 s readings from 100 sensors, from the CSV file to the report."""

import contextlib
import io
import os
import resource
import subprocess
import sys
import tarfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow
import pyarrow.csv
import pytest

SITES, DAYS, MOST_BYTES = 100, 7, 4e9
NAMES = [f"S{number}" for number in range(SITES)]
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


def write_week(folder):
    generator = np.random.default_rng(0)
    x, y = generator.uniform(0, 2000, (2, SITES))
    sites = {"site": NAMES, "lat": 48 + y / 111e3, "lon": 11 + x / 74e3}
    pd.DataFrame(sites).to_csv(folder / "sites.csv", index=False)
    with (folder / "week.csv").open("wb") as file:
        for day in range(DAYS):
            seconds = np.arange(day * 86400, (day + 1) * 86400)
            sun = np.clip(0.3 - 0.6 * np.cos(2 * np.pi * (seconds / 86400 + 11 / 360)), 0, None)
            sky = 700 + 250 * np.sin(x[:, None] / 400 - seconds / 50)
            values = (sun * sky + generator.normal(0, 2, sky.shape)).round(1)
            table = pyarrow.table([np.datetime64("2024-06-03T00:00:00") + seconds, *values], ["time", *NAMES])
            pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=day == 0))


def run_and_watch(folder):
    """The output, and the peak of the memory of all its processes together."""
    arguments = "--readings week.csv --sites sites.csv --quantity ghi --timezone UTC --leads 0,10,30"
    estimators = "--estimator idw --estimator persistence --jobs 1"
    command = [sys.executable, "-m", "benchbed", "run", *arguments.split(), *estimators.split()]
    peak = 0
    with (folder / "log").open("w") as log:
        process = psutil.Popen(command, cwd=folder, stdout=log, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.05)
    output = (folder / "log").read_text()
    assert process.returncode == 0, output
    return output, peak


def test_a_week_of_seconds_from_100_sensors(benchmark, tmp_path):
    write_week(tmp_path)
    size = (tmp_path / "week.csv").stat().st_size
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    output, peak = benchmark.pedantic(run_and_watch, (tmp_path,), rounds=1)
    cpu = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before
    (tmp_path / "week.csv").unlink()
    print(f"\n{size / 1e6:.0f} MB of CSV: {cpu:.0f} s of CPU, peak {peak / 1e9:.2f} GB (target 4 GB)")
    print(next(line for line in output.splitlines() if "thinned evenly" in line))
    assert "604,800 steps of 1 s" in output
    assert peak < MOST_BYTES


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
