"""The coupled SDE in its plainest dense form, as a check on the plugin and a rival in its benchmark."""

import numpy as np
from scipy.linalg import expm


def lattice(columns, rows, spacing=(100.0, 100.0)):
    row, column = np.divmod(np.arange(columns * rows), columns)
    return np.column_stack([column, row]) * np.array(spacing)


def lattice_drift(columns, rows, velocity, theta, mu, spacing=100.0):
    """A on a square lattice, written out site by site, for a velocity toward the north-east."""
    drift = np.zeros((columns * rows, columns * rows))
    for site in range(columns * rows):
        row, column = divmod(site, columns)
        for inside, neighbour, speed in [(column, site - 1, velocity[0]), (row, site - columns, velocity[1])]:
            drift[site, site] -= (theta if inside else mu) * speed / spacing
            if inside:
                drift[site, neighbour] += theta * speed / spacing
    return drift


def van_loan(drift, time, sigma=1.0, reversion=(0.0, 0.0)):
    """The transition matrix and noise covariance of (Q, U), from one matrix exponential.

    reversion: the rates of a site toward the network's mean, and of that mean toward 0.
    """
    zero, one, mean = np.zeros_like(drift), np.eye(len(drift)), np.full(drift.shape, 1 / len(drift))
    pull = reversion[0] * (one - mean) + reversion[1] * mean
    system, diffusion = np.block([[-pull, one], [zero, drift]]), np.block([[zero, zero], [zero, one]])
    size = len(system)
    blocks = expm(np.block([[-system, diffusion], [np.zeros_like(system), system.T]]) * time)
    move = blocks[size:, size:].T
    return move, sigma**2 * move @ blocks[:size, size:]


def simulate(drift, step, sigma, noise, steps, seed=0, reversion=(0.0, 0.0)):
    """Readings of (steps, sites), after a burn-in."""
    random, sites = np.random.default_rng(seed), len(drift)
    move, covariance = van_loan(drift, step, sigma, reversion)
    states = random.multivariate_normal(np.zeros(2 * sites), (covariance + covariance.T) / 2, steps + 100)
    for row in range(1, len(states)):
        states[row] += move @ states[row - 1]
    return states[100:, :sites] + random.normal(0, noise, (steps, sites))


class DenseFilter:
    """The textbook filter: full matrices, a new gain at every step, and a wide prior."""

    def __init__(self, drift, step, sigma, noise, reversion=(0.0, 0.0)):
        self.sites, self.noise = len(drift), noise
        self.move, self.shock = van_loan(drift, step, sigma, reversion)
        self.mean = np.zeros(2 * self.sites)
        self.covariance = 1e5 * np.diag(self.shock.diagonal())

    def update(self, readings):
        pick = np.eye(self.sites, 2 * self.sites)[np.isfinite(readings)]
        mean, covariance = self.move @ self.mean, self.move @ self.covariance @ self.move.T + self.shock
        spread = pick @ covariance @ pick.T + self.noise**2 * np.eye(len(pick))
        gain = np.linalg.solve(spread, pick @ covariance).T
        self.mean = mean + gain @ (readings[np.isfinite(readings)] - pick @ mean)
        covariance = covariance - gain @ pick @ covariance
        self.covariance = (covariance + covariance.T) / 2

    def forecast(self, steps):
        """Means and standard deviations of the readings 0 to `steps` ahead."""
        states = [(self.mean, self.covariance)]
        for _ in range(steps):
            mean, covariance = states[-1]
            states.append((self.move @ mean, self.move @ covariance @ self.move.T + self.shock))
        means = np.array([mean[: self.sites] for mean, _ in states])
        return means, np.sqrt(
            [covariance.diagonal()[: self.sites] + self.noise**2 for _, covariance in states]
        )
