"""Textbook ordinary kriging, one dense system per target, to check the engine against."""

import numpy as np


def dense_kriging(covariance, xy, values, step, neighbours, targets, leads, noise=0.0):
    """Mean and variance (leads, targets) over the given `neighbours`."""
    mean, variance = np.empty((2, len(leads), len(targets)))
    sill = covariance(*np.zeros((3, 1)))[0] + noise
    for lead, target in np.ndindex(mean.shape):
        chosen = neighbours[lead, target][neighbours[lead, target] >= 0]
        age, site = np.divmod(chosen, len(xy))
        places = np.column_stack([xy[site], -step * age]).T
        system = np.ones((len(chosen) + 1, len(chosen) + 1))
        system[:-1, :-1] = covariance(*(places[:, None] - places[..., None])) + noise * np.eye(len(chosen))
        system[-1, -1] = 0
        side = np.append(covariance(*(places - np.append(targets[target], leads[lead])[:, None])), 1)
        solution = np.linalg.solve(system, side)
        mean[lead, target] = solution[:-1] @ values[age, site]
        variance[lead, target] = sill - solution @ side
    return mean, variance


def cell_centres(columns, rows, spacing=20.0):
    return (np.indices((columns, rows)).reshape(2, -1).T + 0.5) * spacing
