"""One autoregression for all sites, with the control inputs: a member of the stack."""

import numpy as np
from scipy import linalg

from .conditioning_sets import Anomalies
from .kernels import Floats, Ints
from .work import Work, pieces

MOST_ORDER, MOST_SAMPLES = 32, 8000
# Inputs are followed this many steps ahead.
LONGEST_PATH = 2000


def lagged(anomalies: Anomalies, rows: Ints, lags: int, sites: Ints | None = None) -> Floats:
    """(rows, lags, sites) anomalies from each row backward; NaN before the record."""
    wanted = rows[:, None] - np.arange(lags)
    window = anomalies.at(np.maximum(wanted, 0), sites)
    window[wanted < 0] = np.nan
    return window


def bridged(window: Floats) -> Floats:
    """Fill each gap in (rows, lags, columns), in place, with the value at the lag before."""
    gaps = np.isnan(window)
    for lag in np.flatnonzero(gaps[:, 1:].any(axis=(0, 2))) + 1:
        np.copyto(window[:, lag], window[:, lag - 1], where=gaps[:, lag])
    return window


class Autoregression:
    """z[t] = sum over k < order of own[k] z[t - 1 - k] + driven[k] · input[t - k]."""

    def __init__(self, own: Floats, driven: Floats) -> None:
        self.order, self._driven = len(own), driven
        self._companion = np.eye(self.order, k=-1)
        self._companion[0] = own
        # An explosive fit is pulled back to the unit circle.
        radius = max(1.0, float(np.abs(np.linalg.eigvals(self._companion)).max()))
        self._companion[0] /= radius ** np.arange(1, self.order + 1)
        self._filters: dict[float, tuple[Floats, Floats]] = {}

    @classmethod
    def fit(cls, window: Floats, inputs: Floats, weights: Floats) -> Work["Autoregression"]:
        """From (rows, order + 1, sites) anomalies and (rows, order, inputs) inputs, both latest first.

        Every order up to the highest gets its Akaike weight.
        """
        (rows, order, count), sites = inputs.shape, window.shape[2]
        known, width = ~np.isnan(window[:, 0] + window[:, 1]), order * (1 + count) + 1
        products = np.zeros((width, width))
        for part in pieces(rows, sites, 2000):
            past = np.nan_to_num(bridged(window[part])).transpose(0, 2, 1)
            lags = np.empty((*past.shape[:2], order, 1 + count))
            lags[..., 0], lags[..., 1:] = past[..., 1:], inputs[part, None]
            table = np.concatenate([lags.reshape(*past.shape[:2], -1), past[..., :1]], axis=2)
            table = (table * np.sqrt(known[part] * weights[part, None])[..., None]).reshape(-1, width)
            products += table.T @ table
            yield 0.01 * table.size
        factor = np.linalg.cholesky(products + np.diag(1e-9 * np.diag(products) + 1e-9))
        # Row by row, the factor holds the fits of all lower orders.
        explained = np.cumsum(factor[-1, -2::-1] ** 2)[::-1]
        squares = factor[-1, -1] ** 2 + np.append(explained, 0)[1 + count :: 1 + count]
        # Sites share their weather, so they count for fewer than they are.
        samples = (weights @ known.any(axis=1)) / weights.max() * np.sqrt(sites)
        criterion = 0.5 * samples * np.log(squares) + (1 + count) * np.arange(order)
        shares = np.exp(criterion.min() - criterion)
        kept = np.repeat(np.cumsum(shares[::-1])[::-1] / shares.sum(), 1 + count)
        fit = linalg.solve_triangular(factor[:-1, :-1].T, kept * factor[-1, :-1]).reshape(order, -1)
        yield 300
        return cls(fit[:, 0], fit[:, 1:])

    def filters(self, lead: float) -> tuple[Floats, Floats]:
        """The weights of the latest readings, and those of the inputs from the target's step backward."""
        if lead not in self._filters:
            below, share = int(min(lead, 1e5)), lead % 1
            own = np.linalg.matrix_power(self._companion, below)[0]
            own = (1 - share) * own + share * own @ self._companion
            steps = min(round(lead), LONGEST_PATH) if self._driven.size else 0
            driven, response = np.zeros((steps + self.order, self._driven.shape[1])), np.eye(self.order)[0]
            for step in range(steps):
                driven[step : step + self.order] += response[0] * self._driven
                response = response @ self._companion
            self._filters[lead] = own, driven
        return self._filters[lead]
