"""The gate on real timings: quiet on identical code, and failing on 30 % more work.

pytest tests/benchmarks/test_gate.py -s
"""

import subprocess
import sys

PLUGIN = """
import numpy as np
import benchbed

class Worker:
    def fit(self, history): ...

    def predict(self, recent, query):
        for _ in range({passes}):
            squares = ((query.xy[:, None] - recent.xy) ** 2).sum(axis=-1)
            mean = (1 / (squares + 1)) @ recent.values[-1]
        return benchbed.Prediction(np.tile(mean, (len(query.leads), 1)))

@benchbed.hookimpl
def benchbed_estimators():
    return {{"worker": Worker}}
"""
SCENARIO = '[dataset]\nname = "gaussian-field"\nsites = 100\nsteps = 120\n[protocol]\nleads = [0, 30]\n'


def test_the_gate_catches_30_percent_and_is_quiet_on_identical_code(tmp_path):
    def benchbed(*arguments):
        return subprocess.run(
            [sys.executable, "-m", "benchbed", *arguments], cwd=tmp_path, check=False
        ).returncode

    (tmp_path / "job.toml").write_text(SCENARIO)
    for name, passes in {"baseline": 10, "identical": 10, "slowed": 13}.items():
        (tmp_path / "worker.py").write_text(PLUGIN.format(passes=passes))
        assert (
            benchbed(
                "time", "--plugin=worker.py", "--estimator=worker", "--scenario=job.toml", f"--out={name}"
            )
            == 0
        )
    assert [benchbed("compare", "baseline", name) for name in ("identical", "slowed")] == [0, 1]
