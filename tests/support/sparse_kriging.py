"""Problems and records for the tests of K-ADMM and its siblings."""

import numpy as np

import benchbed
from benchbed_plugins.estimators.k_admm.zone import Zone


def random_zone(seed, points=40, dimensions=3, repeated=0, noise=0.1):
    """A zone and four queries. With `repeated`, that many points and the first query coincide."""
    random = np.random.default_rng(seed)
    regressors = random.standard_normal((points + 4, dimensions))
    regressors[points - repeated : points + 1] = regressors[points]
    values = np.sin(2 * regressors[:points]).sum(axis=1) + noise * random.standard_normal(points)
    return Zone(regressors[:points], values), regressors[points:]


def objective(system, problems, weights):
    quadratic = np.einsum("qi,ij,qj->q", weights, system.covariance, weights)
    return (
        1
        + quadratic
        + (problems.penalties * np.abs(weights) - 2 * problems.covariances * weights).sum(axis=1)
    )


def rows(record, start, stop):
    part = slice(start, stop)
    covariates = {name: values[part] for name, values in record.covariates.items()}
    return benchbed.Observations(record.xy, record.times[part], record.values[part], covariates)


def series(values, **covariates):
    return benchbed.Observations([[0, 0]], np.arange(len(values)), np.reshape(values, (-1, 1)), covariates)


def fitted(name, history, **params):
    estimator = benchbed.estimator(name, **params)
    estimator.fit(history)
    return estimator
