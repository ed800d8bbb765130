"""Damped Fisher scoring: the optimiser of both the moving and the standing covariance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol, TypeVar

import numpy as np

from .covariance import Covariance
from .kernels import Floats
from .variogram import Variogram
from .work import Work

Model = TypeVar("Model", Covariance, Variogram)
Taken = TypeVar("Taken", contravariant=True)
TRIES = 4


class Part(Protocol[Taken]):
    """Some of a likelihood's tasks. worth: how many samples they count for. cost: of one `loss`."""

    worth: float
    cost: float

    def loss(self, model: Taken) -> float: ...

    def derivatives(self, model: Taken) -> tuple[float, Floats, Floats]: ...


def total_loss(parts: Sequence[Part[Model]], model: Model) -> Work[float]:
    loss = model.penalty
    for part in parts:
        loss += part.loss(model)
        yield part.cost
    return loss


def improve(parts: Sequence[Part[Model]], model: Model, steps: int) -> Work[tuple[Model, float]]:
    """Levenberg-Marquardt steps toward the posterior mode; returns the model and its loss."""
    worth, unit = sum(part.worth for part in parts), model.longest_step
    damping, loss = 1e-3 * worth, np.inf
    for _ in range(steps):
        loss, curvature = model.penalty, np.diag(model.width**-2)
        gradient = (model.free - model.centre) / model.width**2
        for part in parts:
            terms = part.derivatives(model)
            loss, gradient, curvature = loss + terms[0], gradient + terms[1], curvature + terms[2]
            yield 3 * part.cost
        curvature = curvature * np.outer(unit, unit)
        for _ in range(TRIES):
            step = -np.linalg.solve(curvature + damping * np.eye(len(unit)), gradient * unit)
            trial = replace(model, free=model.free + unit * step / max(1.0, np.abs(step).max()))
            gained = loss - (yield from total_loss(parts, trial))
            if gained > 0:
                model, loss, damping = trial, loss - gained, damping / 4
                break
            damping = 8 * damping + 1e-3 * worth
        if not gained > 2e-4 * worth:
            break
    return model, loss
