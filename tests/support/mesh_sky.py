"""A simulated sky over the fine mesh, and the two methods of García Martín et al. fitted to it."""

import functools
from dataclasses import replace

import benchbed

TABLE_3 = {"max_age": 300.0, "radius": 220.0, "neighbours": 40}


@functools.cache
def sky():
    return benchbed.dataset("cloud-simulator", seed=3, size=(2000, 1000))


def until(record, stop):
    rows = slice(max(stop - 360, 0), stop)
    covariates = {name: values[rows] for name, values in record.covariates.items()}
    return replace(record, times=record.times[rows], values=record.values[rows], covariates=covariates)


@functools.cache
def fitted(name):
    estimator = benchbed.estimator(name, **TABLE_3)
    estimator.fit(until(sky().observations, 360))
    return estimator
