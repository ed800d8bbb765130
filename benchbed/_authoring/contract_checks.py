"""Checks that an estimator keeps the calling contract on an ordinary network."""

import copy
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from .._model.arrays import Array, Observations, Prediction, Query
from .cases import LATER_STEPS, SPREAD, case, lattice, scattered, sky
from .findings import Failure, plugin_code
from .trial import Trial

# Room for an optimiser that stops at a slightly different point when only the rounding differs.
_SAME = 0.02 * SPREAD
_UTM_OFFSET = np.array([512_345.0, 5_712_345.0])
# Reported uncertainty may miss the real error by this factor. A variance given as `std` misses by more.
_MISCALIBRATION = 8.0


def finite_output(trial: Trial) -> None:
    """Also finds the kind of job that the estimator takes."""
    _ = trial.usual


def shapes(trial: Trial) -> None:
    advice = (
        "Take the leads and the targets from each query anew; neither is fixed by fit or an earlier call."
    )
    whole = case(trial.setting)
    estimator = trial.fitted(whole, "an ordinary network", advice)
    queries = {
        "one target": replace(whole, targets=whole.targets[-1:]),
        "one lead": replace(whole, leads=whole.leads[-1:]),
        "a query larger than the one before": whole,
    }
    for later, (situation, varied) in enumerate(queries.items()):
        trial.ask(estimator, varied, whole.history_steps + later, situation, advice)


def determinism(trial: Trial) -> None:
    advice = "Take a `seed` keyword, draw from np.random.default_rng(seed), and keep no state on the class."
    again = trial.answer(case(trial.setting), "a second estimator", advice)
    first, second = _parts(trial.usual), _parts(again)
    for name, array in first.items():
        other = second.get(name)
        if (
            other is None
            or other.shape != array.shape
            or not np.allclose(array, other, rtol=1e-9, atol=1e-12)
        ):
            raise Failure(f"Two runs on the same data gave a different {name}. {advice}")


def unmodified_inputs(trial: Trial) -> None:
    advice = "Copy an array before you write into it."
    usual = case(trial.setting)
    steps = len(usual.record.times)
    holed = usual.record.values.copy()
    holed[[3, -1], 0] = np.nan
    # Filling gaps in place is the common way to fail, so one record has some.
    for tried in (usual, usual.changed(values=holed)):
        history, recent, query = (
            tried.observations(tried.history_steps),
            tried.observations(steps),
            tried.query(steps),
        )
        given: dict[str, Observations | Query] = {"history": history, "recent": recent, "query": query}
        before = copy.deepcopy(given)
        estimator = trial.fresh()
        try:
            with plugin_code("It", advice):
                estimator.fit(history)
                estimator.predict(recent, query)
        except Failure:
            # Reported by the check for missing readings.
            continue
        for argument in given:
            now = _arrays(given[argument])
            for name, array in _arrays(before[argument]).items():
                if name not in now or not np.array_equal(array, now[name], equal_nan=True):
                    raise Failure(f"It changed {argument}.{name}. {advice}")


def first_call(trial: Trial) -> None:
    advice = "Bring any state up to date from `recent`, by its times: calls may start late and skip steps."
    usual = case(trial.setting)
    stops = range(usual.history_steps, usual.history_steps + LATER_STEPS + 1, 2)
    followed = trial.answers(usual, stops, "a run of calls", advice)[-1]
    gap = _rms(followed.mean - trial.usual.mean)
    if gap > 0.1 * SPREAD:
        raise Failure(
            f"A first predict differs by {gap:.2g} from the same predict after earlier calls, on readings "
            f"that vary by {SPREAD:g}. {advice}"
        )


def site_order(trial: Trial) -> None:
    advice = "Identify sites and targets by position, never by index, and break ties in distance by geometry."
    for layout in (scattered, lattice):
        usual = case(trial.setting, layout(trial.setting.sites))
        random = np.random.default_rng(4)
        sites, targets = random.permutation(len(usual.record.xy)), random.permutation(len(usual.targets))
        shuffled = usual.changed(xy=usual.record.xy[sites], values=usual.record.values[:, sites])
        shuffled = replace(shuffled, targets=usual.targets[targets])
        expected = trial.usual if layout is scattered else trial.answer(usual, "a lattice", advice)
        situation = f"the sites of a {layout.__name__} network in another order"
        _expect_same(expected, trial.answer(shuffled, situation, advice), targets, situation, advice)


def coordinate_origin(trial: Trial) -> None:
    advice = "Work with differences of positions, or subtract the network's centre first, in float64."
    usual = case(trial.setting)
    moved = replace(usual.changed(xy=usual.record.xy + _UTM_OFFSET), targets=usual.targets + _UTM_OFFSET)
    situation = "all positions shifted to UTM-sized numbers"
    _expect_same(trial.usual, trial.answer(moved, situation, advice), slice(None), situation, advice)


def uncertainty(trial: Trial) -> None:
    advice = "Give the spread of the error in the units of the readings (not a variance), or leave it out."
    if len(_parts(trial.usual)) == 1:
        return
    usual = case(trial.setting)
    stops = range(usual.history_steps, usual.history_steps + LATER_STEPS + 1, 3)
    answers = trial.answers(usual, stops, "a run of calls", advice)
    truth = np.array([sky(usual.targets, usual.record.times[stop - 1] + usual.leads) for stop in stops])
    error = _rms(np.array([answer.mean for answer in answers]) - truth)
    stated = [_distributions(answer) for answer in answers]
    for name in stated[0]:
        if any(name not in each for each in stated):
            raise Failure(f"Only some predictions have {name}. Give it in every call or in none.")
        centre, spread = np.array([each[name] for each in stated]).swapaxes(0, 1)
        if not error / _MISCALIBRATION <= _rms(spread) <= error * _MISCALIBRATION:
            raise Failure(
                f"Its {name} implies errors of {_rms(spread):.2g}, but they are {error:.2g}. {advice}"
            )
        if _rms(centre - truth) > 3 * max(error, _rms(spread)):
            raise Failure(f"Its {name} lie far from the truth. Give whole values, not offsets from the mean.")


def _distributions(prediction: Prediction) -> dict[str, tuple[Array, Array]]:
    """The centre and standard deviation that each form of uncertainty implies."""
    forms = {}
    if prediction.std is not None:
        forms["std"] = (prediction.mean, prediction.std)
    if prediction.quantiles is not None:
        low, high = min(prediction.quantiles), max(prediction.quantiles)
        z_low, z_high = NormalDist().inv_cdf(low), NormalDist().inv_cdf(high)
        spread = (prediction.quantiles[high] - prediction.quantiles[low]) / (z_high - z_low)
        forms["quantiles"] = (prediction.quantiles[low] - z_low * spread, spread)
    if prediction.samples is not None:
        forms["samples"] = (prediction.samples.mean(axis=0), prediction.samples.std(axis=0, ddof=1))
    return forms


def _expect_same(
    expected: Prediction, found: Prediction, targets: Array | slice, situation: str, advice: str
) -> None:
    for name in ("mean", "std"):
        before, after = getattr(expected, name), getattr(found, name)
        gap = 0.0 if before is None or after is None else np.abs(before[:, targets] - after).max()
        if gap > _SAME:
            raise Failure(
                f"With {situation}, {name} changes by up to {gap:.2g}, on readings that vary by {SPREAD:g}. "
                f"{advice}"
            )


def _parts(prediction: Prediction) -> dict[str, Array]:
    parts = {"mean": prediction.mean, "std": prediction.std, "set of samples": prediction.samples}
    parts |= {f"quantile {level:g}": rows for level, rows in (prediction.quantiles or {}).items()}
    return {name: array for name, array in parts.items() if array is not None}


def _arrays(argument: Observations | Query) -> dict[str, Array]:
    arrays = {name: value for name, value in vars(argument).items() if isinstance(value, np.ndarray)}
    return arrays | {f"covariates['{name}']": rows for name, rows in argument.covariates.items()}


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))
