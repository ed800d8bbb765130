"""The built-in scores. docs/scores.md defines them."""

import benchbed

from . import distributions, errors, operations, trajectories


@benchbed.hookimpl
def benchbed_metrics() -> dict[str, benchbed.Metric]:
    return errors.METRICS | distributions.METRICS | trajectories.METRICS | operations.METRICS
