"""The hooks. Each returns a mapping of names to objects.

An object may be given as the text "module:attribute", which is imported only when it is used.
"""

from collections.abc import Mapping

import pluggy

hookspec = pluggy.HookspecMarker("benchbed")
hookimpl = pluggy.HookimplMarker("benchbed")


@hookspec
def benchbed_estimators() -> Mapping[str, object]:
    """Classes with `fit` and `predict`. Constructor keywords are the parameters."""
    raise NotImplementedError


@hookspec
def benchbed_datasets() -> Mapping[str, object]:
    """Functions that return a `Dataset` or `Observations`. Keywords come from the scenario file."""
    raise NotImplementedError


@hookspec
def benchbed_metrics() -> Mapping[str, object]:
    """`Metric` objects, or functions `loss(truth, mean)` whose average is the score."""
    raise NotImplementedError


@hookspec
def benchbed_reproductions() -> Mapping[str, object]:
    """Functions without arguments that return a `Reproduction`."""
    raise NotImplementedError
