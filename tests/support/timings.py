"""Made-up timings, whose true ratios are known."""

import numpy as np

from benchbed._timing.record import CASES, Job, Round, Timed, Timings

CPU = "Intel(R) Xeon(R) CPU E5-2686 v4 @ 2.30GHz"


def rounds(random, seconds, *, count=6, drift=0.04, pace=1.0, asleep=False, queued=0.0):
    """Processes differ by `drift`, which is far more than the calls within one do."""
    made = []
    for _ in range(count):
        own = seconds * (1 if asleep else pace) * random.lognormal(0, drift)
        wall = own * random.lognormal(0, 0.005, 20) / (1 - queued)
        made.append(Round(wall.tolist(), own, own / 100 if asleep else own, queued, 1e-4 * pace))
    return made


def timings(seconds=None, *, seed=0, cpu=CPU, threads=1, sensors=66, **options):
    random = np.random.default_rng(seed)
    estimators = {
        name: Timed("ok", "", 0.0, 0.1, 100.0, 1.0, {case: rounds(random, each, **options) for case in CASES})
        for name, each in (seconds or {"quick": 0.001, "slow": 0.2}).items()
    }
    job = Job("timing", sensors, 644, 2, 180)
    versions = {"python": "3.11.7", "numpy": "2.0.0", "pytest-benchmark": "5.0.0"}
    return Timings(job, cpu, 4, threads, "2026-01-01T00:00:00+00:00", estimators, versions=versions)
