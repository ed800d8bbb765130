"""The checks of `benchbed check`, for a plugin's own tests.

Each function takes a registered name or the object that a hook would offer, and raises `AssertionError`
with every failed check and what to change.
"""

from collections.abc import Mapping
from typing import Any

from ._authoring.conformance import examine
from ._plugins.entry import Entry
from ._plugins.registry import Registry

__all__ = ["check_dataset", "check_estimator", "check_metric"]


def check_estimator(estimator: Any, /, **params: Any) -> None:
    """Check an estimator that is built with `params`."""
    __tracebackhide__ = True
    _check("estimator", estimator, params)


def check_dataset(dataset: Any, /, **params: Any) -> None:
    """Check a dataset that is loaded with `params`."""
    __tracebackhide__ = True
    _check("dataset", dataset, params)


def check_metric(metric: Any, /) -> None:
    """Check a `Metric`, or a function `loss(truth, mean)`."""
    __tracebackhide__ = True
    _check("metric", metric, {})


def _check(kind: str, offered: Any, params: Mapping[str, Any]) -> None:
    __tracebackhide__ = True
    if isinstance(offered, str):
        entry = Registry().get(kind, offered)
    else:
        entry = Entry(kind, getattr(offered, "__name__", type(offered).__name__), offered, "Python")
    failed = [finding for finding in examine(entry, params) if finding.status == "failed"]
    if failed:
        lines = [f"- {finding.check}: {finding.message}" for finding in failed]
        raise AssertionError("\n".join([f"The {kind} '{entry.name}' does not conform:", *lines]))
