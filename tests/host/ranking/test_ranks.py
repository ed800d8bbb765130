import numpy as np
import pytest

import benchbed


def noisy(size, seed):
    class Noisy:
        def fit(self, history):
            self.rng = np.random.default_rng(seed)

        def predict(self, recent, query):
            return benchbed.Prediction(self.rng.normal(0, size, (len(query.leads), len(query.xy))))

    return Noisy


@pytest.fixture
def zeros(bench):
    source = """
    @benchbed.hookimpl
    def benchbed_datasets():
        return {"zeros": lambda: benchbed.Observations(np.eye(10, 2), np.arange(400.0), np.zeros((400, 10)))}
    """
    bench.plugin("zeros", source)
    bench.scenario(
        dataset={"name": "zeros"},
        protocol={"kind": "rolling", "leads": [1]},
        reference={"observed": "two"},
        metrics=None,
    )
    return {"scenarios": bench.folder / "toy.toml", "plugins": bench.folder / "zeros.py", "debug": True}


def test_equal_methods_share_a_rank_and_skill_is_against_the_reference(zeros):
    estimators = {"one": noisy(1, 1), "twin": noisy(1, 2), "two": noisy(2, 3), "four": noisy(4, 4)}
    table = benchbed.run(estimators=estimators, **zeros).set_index(["metric", "estimator"]).sort_index()
    assert table.loc["rmse"]["rank"].to_dict() == {"one": 1, "twin": 1, "two": 3, "four": 4}
    assert table.loc["skill"]["rank"].to_dict() == table.loc["rmse"]["rank"].to_dict()
    for name, size in (("one", 1), ("four", 4)):
        rmse, skill = table.loc["rmse", name], table.loc["skill", name]
        assert rmse.low < size < rmse.high
        assert skill.low < 1 - size / 2 < skill.high
        assert skill.value == pytest.approx(1 - rmse.value / table.loc["rmse", "two"].value, rel=1e-4)


def test_a_truth_of_zero_gives_finite_scores(zeros):
    table = benchbed.run(estimators={"two": noisy(0, 0), "off": noisy(1, 0)}, **zeros)
    assert np.isfinite(table[table.status == "ok"].value).all()
    assert set(table[table.estimator == "two"].status) == {"ok"}
    assert set(table[table.status != "ok"].metric) == {"skill", "relative-rmse"}
