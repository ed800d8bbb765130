"""A plugin file of estimators whose costs are known. They sleep, so a busy machine can only add to them."""

import os
import time

import numpy as np

import benchbed

_WEIGHTS = set()


class Zero:
    def fit(self, history): ...

    def predict(self, recent, query):
        return benchbed.Prediction(np.zeros((len(query.leads), len(query.xy))))


class Cached(Zero):
    """Its cache outlives the instance."""

    def predict(self, recent, query):
        if query.xy.tobytes() not in _WEIGHTS:
            _WEIGHTS.add(query.xy.tobytes())
            time.sleep(0.1)
        return super().predict(recent, query)


class Compiled(Zero):
    def fit(self, history):
        benchbed.kernel(_double)(1.0)
        np.ones(2**23).sum()


def _double(x):
    return 2 * x


class Careful(Zero):
    """The most accurate, and the slowest."""

    def predict(self, recent, query):
        time.sleep(0.25)
        return benchbed.Prediction(super().predict(recent, query).mean + 0.6)


class Crash(Zero):
    def fit(self, history):
        os._exit(3)


class Hang(Zero):
    def fit(self, history):
        time.sleep(600)


class LateError(Zero):
    """It survives the warm-up, and fails inside pytest."""

    calls = 0

    def predict(self, recent, query):
        self.calls += 1
        if self.calls > 3:
            raise FileNotFoundError(f"no weights in {__file__}")
        return super().predict(recent, query)


class Tiny(Zero):
    traits = benchbed.Traits(max_sites=2)


class Square(Zero):
    """Memory grows with the square of the sensors, and with the neighbours."""

    def __init__(self, neighbours=1):
        self.neighbours = neighbours

    def fit(self, history):
        if len(history.times) > 1000:
            raise benchbed.NotApplicable("takes at most 1000 steps")
        np.ones((len(history.xy), len(history.xy), self.neighbours))


@benchbed.hookimpl
def benchbed_estimators():
    kinds = (Zero, Cached, Compiled, Careful, Crash, Hang, LateError, Tiny, Square)
    return {kind.__name__.lower(): kind for kind in kinds}
