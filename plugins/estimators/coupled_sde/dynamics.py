"""The linear SDE dQ = (U − K Q) dt, dU = A U dt + dW, and its exact transition over any time."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky
from scipy.sparse import csr_array

from ...numerics.readings import Array

# With |A| t below 1, the series' remainder after this many terms is below rounding.
_TERMS = 22
_MOST_CACHED = 32
# Where U never settles, as with mu = 0, its covariance after 2**14 steps stands in.
_MOST_DOUBLINGS = 14


@dataclass(frozen=True)
class Scaling:
    """The symmetric matrix that scales the network's mean by `common`, and departures from it by `local`."""

    local: float
    common: float

    def __call__(self, outputs: Array) -> Array:
        """Sites run along the first axis."""
        return self.local * outputs + (self.common - self.local) / len(outputs) * outputs.sum(axis=0)

    def decay(self, steps: float) -> "Scaling":
        """What is left after `steps` at these rates."""
        return Scaling(*(math.exp(-min(rate * steps, 100.0)) for rate in (self.local, self.common)))


NO_REVERSION = Scaling(0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Transition:
    """Over some time, Q becomes `kept(Q) + carry[:n] @ U`, U becomes `carry[n:] @ U`, and both gain `noise`.

    States are Q stacked on U. carry: (2n, n). noise: (2n, 2n), a covariance.
    """

    kept: Scaling
    carry: Array
    noise: Array

    def move(self, state: Array) -> Array:
        """The transition matrix times a state, or times states as columns."""
        sites = len(state) // 2
        moved = self.carry @ state[sites:]
        moved[:sites] += self.kept(state[:sites])
        return moved

    def spread(self, covariance: Array) -> Array:
        """The covariance of the state afterwards."""
        sites = len(covariance) // 2
        outputs, rates = slice(None, sites), slice(sites, None)
        moved, spread = self.move(covariance), np.empty_like(covariance)
        np.matmul(moved[:, rates], self.carry[outputs].T, out=spread[:, outputs])
        np.matmul(moved[rates, rates], self.carry[rates].T, out=spread[rates, rates])
        spread[:, outputs] += self.kept(moved[:, outputs].T).T
        spread[outputs, rates] = spread[rates, outputs].T
        spread += self.noise
        return spread

    def twice(self) -> "Transition":
        kept = Scaling(*(max(share**2, 1e-40) for share in (self.kept.local, self.kept.common)))
        return Transition(kept, _flushed(self.move(self.carry)), _flushed(self.spread(self.noise)))

    @functools.cached_property
    def noise_root(self) -> Array:
        return root(self.noise)


class Dynamics:
    """drift: A, (n, n). reversion: K. Time is counted in steps, and each W is a standard Wiener process."""

    def __init__(self, drift: Array, reversion: Scaling = NO_REVERSION) -> None:
        self.drift, self.reversion = drift, reversion
        self._transitions: dict[float, Transition] = {}

    def over(self, steps: float) -> Transition:
        """The exact transition: a Taylor series over a short time, doubled until it is long enough."""
        if steps not in self._transitions:
            if len(self._transitions) >= _MOST_CACHED:
                del self._transitions[next(reversed(self._transitions))]
            rates = np.abs(self.drift).sum(axis=1).max(), self.reversion.local, self.reversion.common
            reach = max(rates) * steps
            doublings = math.ceil(math.log2(max(reach, 1.0)))
            transition = self._series(steps / 2**doublings)
            for _ in range(doublings):
                transition = transition.twice()
            self._transitions[steps] = transition
        return self._transitions[steps]

    @functools.cached_property
    def stationary(self) -> Array:
        """The long-run covariance of U."""
        sites, transition = len(self.drift), self.over(1.0)
        decay, covariance = transition.carry[sites:], transition.noise[sites:, sites:]
        for _ in range(_MOST_DOUBLINGS):
            if np.abs(decay).sum(axis=1).max() < 1e-7:
                break
            decay, covariance = _flushed(decay @ decay), covariance + decay @ covariance @ decay.T
        return covariance

    def _series(self, steps: float) -> Transition:
        sites = len(self.drift)
        # Each site has few neighbours, which pays off once the network is not tiny.
        drift = csr_array(self.drift * steps) if sites > 60 else self.drift * steps
        loss = Scaling(self.reversion.local * steps, self.reversion.common * steps)
        power, decay = np.eye(sites), np.eye(sites)
        gained, gain = np.eye(sites) * steps, np.eye(sites) * steps
        # The terms of the noise's blocks UU, UQ and QQ follow from dS/dt = M S + S M' + diag(0, I).
        rates, mixed, outputs = np.eye(sites) * steps, np.zeros((sites, sites)), np.zeros((sites, sites))
        rates_sum, mixed_sum, outputs_sum = rates.copy(), mixed.copy(), mixed.copy()
        for order in range(2, _TERMS):
            power = drift @ power / (order - 1)
            decay += power
            gained = (power * steps - loss(gained)) / order
            gain += gained
            outputs = (mixed * steps - loss(outputs)) / order
            outputs = outputs + outputs.T
            outputs_sum += outputs
            mixed = (drift @ mixed - loss(mixed.T).T + rates * steps) / order
            rates = drift @ rates / order
            rates = rates + rates.T
            mixed_sum += mixed
            rates_sum += rates
        noise = np.block([[outputs_sum, mixed_sum.T], [mixed_sum, rates_sum]])
        return Transition(loss.decay(1.0), _flushed(np.vstack([gain, decay])), _flushed(noise))


def root(covariance: Array) -> Array:
    """A matrix R with R R' = covariance, which may be singular."""
    try:
        padded = covariance.copy()
        np.fill_diagonal(padded, (1 + 1e-10) * covariance.diagonal())
        return cholesky(padded.T, lower=True, overwrite_a=True, check_finite=False)
    except np.linalg.LinAlgError:
        variances, axes = np.linalg.eigh(covariance)
        return axes * np.sqrt(variances.clip(min=0))


def _flushed(matrix: Array) -> Array:
    """Products of tiny entries become subnormal numbers, on which processors are many times slower."""
    matrix[np.abs(matrix) < 1e-60] = 0.0
    return matrix
