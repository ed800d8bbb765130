"""Where a first run's compilation goes: CPU seconds for each kernel, from an empty cache.

python tests/benchmarks/compilation.py [ESTIMATOR ...]
"""

import collections
import os
import sys
import tempfile
import time

from numba.core import event

import benchbed
from benchbed._authoring.cases import Setting, case

COMPILED = ("ordinary-kriging", "shepard", "inoue", "wind-stv", "polys", "k-admm", "coupled-sde", "drift")


class Stopwatch(event.Listener):
    """A kernel's own time leaves out that of the kernels which it calls."""

    def __init__(self):
        self.seconds, self._stack, self._since = collections.Counter(), [], 0.0

    def on_start(self, happening):
        self._charge()
        function = happening.data["dispatcher"].py_func
        self._stack.append(f"{function.__module__.removeprefix('benchbed_plugins.')}.{function.__name__}")

    def on_end(self, happening):
        self._charge()
        self._stack.pop()

    def _charge(self):
        now = time.process_time()
        if self._stack:
            self.seconds[self._stack[-1]] += now - self._since
        self._since = now


def main(names):
    job, stopwatch = case(Setting(sites=30)), Stopwatch()
    history = job.observations(job.history_steps)
    with event.install_listener("numba:compile", stopwatch):
        for name in names:
            before, estimator = stopwatch.seconds.total(), benchbed.estimator(name)
            estimator.fit(history)
            estimator.predict(history, job.query(job.history_steps))
            print(f"{stopwatch.seconds.total() - before:6.2f} s  more for {name}", flush=True)
    print(f"{stopwatch.seconds.total():6.2f} s  in all\n")
    for kernel, seconds in stopwatch.seconds.most_common(30):
        print(f"{seconds:6.2f} s  {kernel}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["BENCHBED_CACHE"]:
        main(sys.argv[1:] or COMPILED)
