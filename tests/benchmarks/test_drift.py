"""The cost of `drift`, against the released one in the same run and against the number of sensors."""

import importlib
import io
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import pytest

import benchbed
from benchbed_plugins.datasets.simulated.gaussian_field.network import gaussian_field

RELEASED = "0afa9cc"
STEP, HISTORY, LEADS = 10.0, 180, [0, 10, 30, 60]


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """The class as it was at that commit, imported beside today's."""
    command = ["git", "archive", "--format=zip", "--prefix=released_plugins/", f"{RELEASED}:plugins"]
    archive = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, check=False)
    if archive.returncode:
        pytest.skip(f"needs a clone that holds commit {RELEASED}")
    folder = tmp_path_factory.mktemp("released")
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
    sys.path.insert(0, str(folder))
    yield importlib.import_module("released_plugins.drift.estimator").Drift
    sys.path.remove(str(folder))


def today():
    return benchbed.estimator("drift")


def plant(sites, calls):
    """Simulated clouds over sensors with the spacing and step of the real plant."""
    sky = {"velocity": (9.0, 4.0), "a": 1 / 300, "b": 1 / 200, "c": 1 / 600, "noise": 0.005}
    return gaussian_field(sites=sites, spacing=45.0, steps=HISTORY + calls, step=STEP, **sky).observations


def seconds(makers, record, observed=slice(None)):
    """CPU time (estimators, calls). They take turns, and the first call includes the fit.

    An update answers all sites and leads with 23 quantiles and 32 trajectories, and refits a little.
    """
    estimators, query, spent = [make() for make in makers], benchbed.Query(record.xy, LEADS), []
    for stop in range(HISTORY, len(record.times) + 1):
        recent = benchbed.Observations(
            record.xy[observed], record.times[:stop], record.values[:stop, observed]
        )
        for estimator in estimators:
            start = time.process_time()
            if stop == HISTORY:
                estimator.fit(recent)
            estimator.predict(recent, query)
            spent.append(time.process_time() - start)
    return np.reshape(spent, (-1, len(makers))).T


def compile_kernels(*makers):
    seconds(makers, plant(20, 1), np.arange(16))


@pytest.mark.parametrize("observed", [200, 160])
def test_against_the_released_drift(released, observed):
    compile_kernels(today, released)
    new, old = seconds([today, released], plant(200, 120), np.arange(200) % 5 < observed // 40)
    gain, (median, high) = old[1:].mean() / new[1:].mean(), np.percentile(new[1:], [50, 95])
    print(
        f"\n{observed} of 200 observed: mean update {1e3 * new[1:].mean():.1f} ms, {gain:.1f} times faster; "
        f"p95 {high / median:.2f} times the median; fit {new[0]:.2f} s against {old[0]:.2f} s"
    )
    assert gain > 4
    assert high < 2 * median


def test_ten_times_the_sensors():
    compile_kernels(today)
    small, large = (seconds([today], plant(sites, 60))[0, 1:].mean() for sites in (200, 2000))
    print(f"\nmean update at 2,000 sensors: {1e3 * large:.0f} ms, {large / small:.1f} times that at 200")
    assert large < 12 * small


def test_ten_thousand_sensors():
    """The default limits are 600 s and 4 GB for a fit and its predictions."""
    resource = pytest.importorskip("resource")
    spent = seconds([today], plant(10_000, 20))[0]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(
        f"\n10,000 sensors: fit {spent[0]:.0f} s, mean update {spent[1:].mean():.2f} s, {peak / 1e9:.1f} GB"
    )
    assert spent[0] + 200 * spent[1:].mean() < 600
    assert peak < 4e9
