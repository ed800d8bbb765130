"""The conformance kit: which checks each kind of plugin gets."""

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .._errors import InputError
from .._plugins.entry import Entry
from .._runner.tally import as_metric
from . import contract_checks, dataset_checks, hardship_checks, metric_checks, sharing_check
from .findings import Finding, run_checks
from .trial import Trial


def _by_name(*checks: Callable[[Any], None]) -> dict[str, Callable[[Any], None]]:
    return {check.__name__.replace("_", " "): check for check in checks}


CHECKS = {
    "estimator": _by_name(
        contract_checks.finite_output,
        contract_checks.shapes,
        contract_checks.determinism,
        sharing_check.shared_state,
        contract_checks.unmodified_inputs,
        contract_checks.first_call,
        contract_checks.site_order,
        contract_checks.coordinate_origin,
        contract_checks.uncertainty,
        hardship_checks.missing_readings,
        hardship_checks.empty_steps,
        hardship_checks.missing_covariates,
        hardship_checks.equal_readings,
        hardship_checks.other_units,
        hardship_checks.coincident_sensors,
        hardship_checks.close_sensors,
        hardship_checks.one_sensor,
        hardship_checks.two_sensors,
        hardship_checks.sensors_on_a_line,
        hardship_checks.far_target,
        hardship_checks.short_history,
        hardship_checks.uneven_times,
        hardship_checks.long_record,
    ),
    "dataset": _by_name(
        dataset_checks.loads,
        dataset_checks.readings,
        dataset_checks.sites,
        dataset_checks.determinism,
        dataset_checks.true_field,
    ),
    "metric": _by_name(
        metric_checks.shapes,
        metric_checks.point_forecasts,
        metric_checks.missing_truth,
        metric_checks.zero_truth,
        metric_checks.repeatable,
        metric_checks.direction,
    ),
}


def examine(entry: Entry, params: Mapping[str, Any]) -> Iterator[Finding]:
    """Run the checks for the entry's kind, giving each finding as soon as it is known."""
    offered = entry.load()
    if entry.kind == "metric":
        return run_checks(CHECKS["metric"], as_metric(offered))
    if not callable(offered):
        raise InputError(
            f"Give the {entry.kind}'s name, class or function, not an instance: each check needs a new one."
        )
    entry.check_parameters(params)
    trial = Trial if entry.kind == "estimator" else dataset_checks.DatasetTrial
    return run_checks(CHECKS[entry.kind], trial(functools.partial(offered, **params)))
