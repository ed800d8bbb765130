import numpy as np
import pytest
from click.testing import CliRunner

import benchbed
from benchbed._authoring.conformance import CHECKS, examine
from benchbed._cli import main
from benchbed._plugins.entry import Entry
from benchbed._plugins.registry import Registry
from benchbed.testing import check_dataset, check_estimator, check_metric
from support import broken_plugins
from support.broken_plugins import Sound

BROKEN = {
    "estimator": broken_plugins.ESTIMATORS,
    "dataset": broken_plugins.DATASETS,
    "metric": broken_plugins.METRICS,
}


def findings(offered, kind="estimator"):
    return examine(Entry(kind, "tried", offered, "a test"), {})


def statuses(offered):
    return {finding.check: finding.status for finding in findings(offered)}


def test_sound_plugins_pass_every_check():
    assert statuses(Sound) == dict.fromkeys(CHECKS["estimator"], "ok")
    check_dataset(broken_plugins.sound_dataset)
    check_metric(lambda truth, mean: np.abs(truth - mean))


@pytest.mark.parametrize("kind", CHECKS)
def test_every_check_has_a_broken_plugin(kind):
    assert {check for check, _, _ in BROKEN[kind]} == set(CHECKS[kind])


@pytest.mark.parametrize(
    ("kind", "check", "offered", "advice"), [(kind, *row) for kind, rows in BROKEN.items() for row in rows]
)
def test_broken_plugin_fails_its_check_with_advice(kind, check, offered, advice):
    finding = next(finding for finding in findings(offered, kind) if finding.check == check)
    assert finding.status == "failed"
    assert advice in finding.message


@pytest.mark.parametrize("name", Registry().entries("estimator"))
def test_registered_estimator_conforms(name):
    if name == "chronos":
        pytest.importorskip("chronos")
    check_estimator(name)


@pytest.mark.parametrize("name", Registry().entries("metric"))
def test_registered_metric_conforms(name):
    check_metric(name)


def test_traits_shape_the_networks():
    class Particular(Sound):
        traits = benchbed.Traits(
            needs=("input", "temperature"), min_sites=20, max_sites=30, observed_only=True
        )

        def predict(self, recent, query):
            assert 20 <= len(recent.xy) <= 30
            assert {"input", "temperature"} <= set(recent.covariates)
            assert len(query.covariates["input_path"]) == query.leads.max() / 10
            assert all((target == recent.xy).all(axis=1).any() for target in query.xy)
            return super().predict(recent, query)

    found = statuses(Particular)
    assert {check for check in found if found[check] != "ok"} == {"one sensor", "two sensors", "long record"}
    assert "failed" not in found.values()


def test_an_estimator_that_declines_at_run_time_is_checked_where_it_applies():
    class Nowcaster(Sound):
        def predict(self, recent, query):
            if query.leads.any():
                raise benchbed.NotApplicable("only nowcasts")
            return super().predict(recent, query)

    assert set(statuses(Nowcaster).values()) == {"ok"}


def test_an_estimator_that_never_applies_does_not_pass():
    class Absent(Sound):
        def fit(self, history):
            benchbed.require("a_module_that_is_absent", "peers")

    with pytest.raises(AssertionError, match=r"n/a on every network.*needs a_module_that_is_absent"):
        check_estimator(Absent)


def test_parameters_reach_the_estimator():
    def make(broken=False):
        return broken_plugins.ClipsToOne() if broken else Sound()

    with pytest.raises(AssertionError, match="other units"):
        check_estimator(make, broken=True)
    with pytest.raises(benchbed.InputError, match="Did you mean 'broken'"):
        check_estimator(make, borken=True)
    with pytest.raises(benchbed.InputError, match="not an instance"):
        check_estimator(Sound())


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [
        ("sound", 0, f"{len(CHECKS['estimator'])} ok"),
        ("clips", 1, "failed  other units: With readings of 550"),
        ("nan", 1, f"1 failed, {len(CHECKS['estimator']) - 1} not run"),
        ("pair", 0, "Checking the dataset 'pair'"),
        ("fussy", 2, "benchbed.testing.check_estimator"),
        ("suond", 2, "Did you mean 'sound'?"),
    ],
)
def test_command(tmp_path, name, code, words):
    plugin = tmp_path / "offers.py"
    plugin.write_text(
        "import benchbed\n"
        "from support.broken_plugins import *\n"
        "@benchbed.hookimpl\n"
        "def benchbed_estimators():\n"
        "    return {'sound': Sound, 'clips': ClipsToOne, 'nan': ReturnsNan, 'fussy': lambda size: Sound()}\n"
        "@benchbed.hookimpl\n"
        "def benchbed_datasets():\n"
        "    return {'pair': sound_dataset}\n"
    )
    result = CliRunner().invoke(main, ["check", name, "--plugin", str(plugin)])
    assert (result.exit_code, words in result.output) == (code, True), result.output
