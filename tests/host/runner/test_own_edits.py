"""An edit to benchbed's own code costs only the results that it could change."""

from pathlib import Path

import pytest

import benchbed
from benchbed._plugins import sources
from benchbed._plugins.registry import Registry
from benchbed._protocol.catalogue import select_scenarios
from benchbed._protocol.scenario import Contender
from benchbed._runner import keys

HOST = Path(benchbed.__file__).parent
ESTIMATORS = {"idw", "shepard", "drift"}


def all_keys():
    registry, made = Registry(), keys.Keys()
    (scenario,) = select_scenarios(None, ["mesh-small"], None)
    metrics = list(registry.entries("metric").values())
    found = {"data": made.task(scenario, registry.get("dataset", scenario.dataset))}
    for name in ESTIMATORS:
        found[name] = made.cell(scenario, "same", Contender(name), registry.get("estimator", name), metrics)
    return found


@pytest.mark.parametrize(
    ("edited", "stale"),
    [
        (("/_report/", "/_ranking/", "/_cli/", "/own_data/", "/_runner/merge.py"), set()),
        (("/estimators/drift/",), {"drift"}),
        (("/_protocol/episodes.py",), {"data"}),
        (("/numerics/readings.py",), ESTIMATORS),
        (("/metrics/errors.py",), ESTIMATORS),
        (("/_runner/tally.py",), {"data", *ESTIMATORS}),
    ],
)
def test_an_edit_changes_only_the_keys_that_depend_on_it(monkeypatch, edited, stale):
    before, scan, digest = all_keys(), sources._scan, keys.file_digest

    def mark(file):
        return "edited" * any(part in file.as_posix() for part in edited)

    def edited_scan(file, modified):
        found = scan(file, modified)
        return found._replace(digest=found.digest + mark(file))

    monkeypatch.setattr(sources, "_scan", edited_scan)
    monkeypatch.setattr(keys, "file_digest", lambda file: digest(file) + mark(file))
    assert {name for name, key in all_keys().items() if key != before[name]} == stale


def test_a_splits_key_covers_all_the_host_code_that_it_imports():
    roots = [HOST / name for name in keys.SPLIT_CODE if name != "_runner/jobs.py"]
    imported = {file.relative_to(HOST).as_posix() for file in sources.trace(roots).files}
    computes_nothing = {"_errors.py", "_runner/result.py"}
    assert {name for name in imported if "__init__" not in name} - computes_nothing <= set(keys.SPLIT_CODE)
