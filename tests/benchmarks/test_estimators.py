"""The cases of `benchbed time`, for every registered estimator, in this process.

pytest tests/benchmarks/test_estimators.py -k idw
"""

import pickle

import pytest

import benchbed
from benchbed._model.estimator import traits_of
from benchbed._plugins.registry import Registry
from benchbed._protocol.catalogue import find_scenarios
from benchbed._runner.plan import make_plan
from benchbed._timing.cases import *  # noqa: F403
from benchbed._timing.session import prepare_task
from benchbed._timing.subject import Effort, Subject

REGISTRY = Registry()


@pytest.fixture(scope="module")
def task():
    return pickle.loads(prepare_task(make_plan(find_scenarios("timing")[0], REGISTRY, ())).task)


@pytest.fixture(scope="module", params=sorted(REGISTRY.entries("estimator")))
def subject(request, task):
    entry = REGISTRY.get("estimator", request.param)
    if traits_of(entry.load()).on_request:
        pytest.skip("it runs only on request")
    try:
        return Subject(lambda: entry.build({}), task, Effort())
    except benchbed.NotApplicable as reason:
        pytest.skip(f"n/a: {reason}")
