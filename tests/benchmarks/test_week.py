"""A week of 1 s readings from 100 sensors, from the CSV file to the report, with every default."""

import contextlib
import subprocess
import sys
import time

import psutil

from support.week import write_week

MOST_SECONDS, MOST_BYTES = 15 * 60, 4e9
ARGUMENTS = "run --readings week.csv --sites sites.csv --quantity ghi --timezone UTC --jobs 2"


def run_and_watch(folder):
    """The output, and the peak memory of all its processes together. A shared page counts once."""
    peak, command = 0, [sys.executable, "-m", "benchbed", *ARGUMENTS.split()]
    with (folder / "log").open("w") as log:
        process = psutil.Popen(command, cwd=folder, stdout=log, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_full_info().pss for member in family))
            time.sleep(0.5)
    output = (folder / "log").read_text()
    assert process.returncode == 0, output
    return output, peak


def test_a_week_of_seconds_from_100_sensors(tmp_path):
    write_week(tmp_path)
    started = time.perf_counter()
    output, peak = run_and_watch(tmp_path)
    seconds = time.perf_counter() - started
    (tmp_path / "week.csv").unlink()
    print(f"\n{output}\n{seconds / 60:.1f} minutes, with a peak of {peak / 1e9:.2f} GB")
    assert "604,800 steps of 1 s" in output
    assert len(output.splitlines()) <= 50
    assert seconds < MOST_SECONDS
    assert peak < MOST_BYTES
