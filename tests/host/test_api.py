import threading

import numpy as np
import pytest

import benchbed

LOCK = threading.Lock()


class Level:
    def fit(self, history):
        self.level = np.nanmean(history.values)

    def predict(self, recent, query):
        return benchbed.Prediction(np.full((len(query.leads), len(query.xy)), self.level))


def test_estimators_defined_on_the_spot_run_isolated_and_match_the_files(bench):
    shift = 1.0

    class Shifted(Level):
        def fit(self, history):
            self.level = np.nanmean(history.values) + shift

    options = {
        "scenarios": [bench.folder / "toy.toml"],
        "plugins": [bench.folder / "toy.py"],
        "out": bench.out,
    }
    table = benchbed.run(estimators=[Level, Shifted, "last"], **options)
    assert set(table.status) == {"ok"}
    assert list(table.value) == [float(row["value"]) for row in bench.rows()]
    shift = 0.0
    again = benchbed.run(estimators=[Level, Shifted], **options).set_index("estimator")
    assert list(again.loc["Shifted"].value) == list(again.loc["Level"].value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"estimators": [Level()]}, "not an estimator class"),
        ({"estimators": {"idw": Level}}, "another name"),
        (
            {"estimators": {"locked": lambda lock=LOCK: Level()}, "scenarios": "osaka"},
            "debug=True",
        ),
        ({"suite": "quik"}, "Did you mean 'quick'"),
        ({"memory": "4"}, "such as 500M"),
        ({"jobs": 0}, "1 or more"),
        ({"timeout": -1}, "positive"),
    ],
)
def test_bad_arguments_name_the_fix(arguments, message):
    with pytest.raises(benchbed.InputError, match=message):
        benchbed.run(**arguments)


@pytest.mark.parametrize(
    ("xy", "times", "values", "message"),
    [
        ([0, 0], [0], [[1]], r"\(sites, 2\)"),
        ([[0, 0]], [1, 0], [[1], [1]], "increasing"),
        ([[0, 0]], [0, 1], [[1, 1]], r"\(steps, sites\)"),
    ],
)
def test_observations_check_their_shapes(xy, times, values, message):
    with pytest.raises(benchbed.InputError, match=message):
        benchbed.Observations(xy, times, values)
