"""Drives one estimator without the runner."""

import numpy as np

import benchbed


def forecast(name, history, targets, leads, ahead=None, recent=None, **params):
    """One prediction from the end of the history, or of `recent`."""
    estimator = benchbed.estimator(name, **params)
    estimator.fit(history)
    return estimator.predict(recent or history, benchbed.Query(targets, leads, ahead or {}))


def second_half_errors(estimator, record, lead_steps, hidden=None, every=1):
    """Fit on the first half, then give errors and stds, (issues, targets), at `hidden` sites or at all."""
    seen = np.ones(len(record.xy), dtype=bool) if hidden is None else ~hidden
    asked = seen if hidden is None else hidden

    def until(end):
        covariates = {name: rows[:end] for name, rows in record.covariates.items()}
        return benchbed.Observations(
            record.xy[seen], record.times[:end], record.values[:end, seen], covariates
        )

    half, lead = len(record.times) // 2, record.times[lead_steps] - record.times[0]
    estimator.fit(until(half))
    errors, stds = [], []
    for now in range(half, len(record.times) - lead_steps, every):
        ahead = {}
        if "input" in record.covariates:
            ahead["input_path"] = record.covariates["input"][now + 1 : now + 1 + lead_steps]
        prediction = estimator.predict(until(now + 1), benchbed.Query(record.xy[asked], [lead], ahead))
        errors.append(prediction.mean[0] - record.values[now + lead_steps, asked])
        stds.append(np.nan if prediction.std is None else prediction.std[0])
    return np.array(errors), np.array(stds)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
