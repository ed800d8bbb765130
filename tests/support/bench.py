"""A scratch project with a toy dataset, for driving `benchbed run` as a user does."""

import csv
import os
import signal
import subprocess
import sys
import textwrap
import time

import psutil
import tomli_w

# A test runner in the background passes on that Ctrl-C is to be ignored.
HEEDS_CTRL_C = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}

PRELUDE = """
import os, sys, time, pathlib
import numpy as np
import benchbed

HERE = pathlib.Path(__file__).parent
SLEEPER = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]

def log(line):
    with open(HERE / "log", "a") as file:
        file.write(line + "\\n")

class Mean:
    def __init__(self, shift=0.0):
        self.shift = shift
    def fit(self, history):
        log("fit " + type(self).__name__)
    def predict(self, recent, query):
        level = np.nanmean(recent.values[-1]) + self.shift
        return benchbed.Prediction(np.full((len(query.leads), len(query.xy)), level))

class Last(Mean):
    def predict(self, recent, query):
        nearest = np.linalg.norm(query.xy[:, None] - recent.xy, axis=2).argmin(axis=1)
        return benchbed.Prediction(np.tile(recent.values[-1, nearest], (len(query.leads), 1)))
"""

TOY = """
def waves(seed, steps=80):
    log("load")
    rng = np.random.default_rng(seed)
    xy, times = rng.uniform(0, 500, (10, 2)), np.arange(steps) * 10.0
    def truth(points, time):
        return 2 + np.sin(points[:, 0] / 200 - time / 90)
    values = np.array([truth(xy, time) for time in times]) + rng.normal(0, 0.01, (steps, 10))
    grid = np.mgrid[0:501:50, 0:251:50].reshape(2, -1).T
    readings = benchbed.Observations(xy, times, values)
    return benchbed.Dataset(readings, truth=truth, grid=grid, credit="Made up")

@benchbed.hookimpl
def benchbed_datasets():
    return {"waves": waves}

@benchbed.hookimpl
def benchbed_estimators():
    return {"mean": Mean, "last": Last}
"""


class Bench:
    def __init__(self, folder):
        self.folder, self.out = folder, folder / "results"
        self.env = {**os.environ, "BENCHBED_CACHE": str(folder / "cache")}
        self.plugins = []
        self.plugin("toy", TOY)
        self.scenario()

    def plugin(self, stem, source, **estimators):
        source = PRELUDE + textwrap.dedent(source)
        if estimators:
            offers = ", ".join(f"{name!r}: {target}" for name, target in estimators.items())
            source += f"\n@benchbed.hookimpl\ndef benchbed_estimators():\n    return {{{offers}}}\n"
        (self.folder / f"{stem}.py").write_text(source, encoding="utf-8")
        if stem not in self.plugins:
            self.plugins.append(stem)

    def scenario(self, stem="toy", **changes):
        content = {
            "estimators": ["mean", "last"],
            "metrics": ["rmse", "skill"],
            "reference": dict.fromkeys(("observed", "held-out", "grid"), "last"),
            "dataset": {"name": "waves"},
            "protocol": {"leads": [0, 10]},
        }
        content = {key: value for key, value in (content | changes).items() if value is not None}
        (self.folder / f"{stem}.toml").write_text(tomli_w.dumps(content))

    def command(self, *arguments, scenario="toy"):
        plugins = [part for stem in self.plugins for part in ("--plugin", f"{stem}.py")]
        return [
            sys.executable,
            "-P",
            "-m",
            "benchbed",
            "run",
            f"--scenario={scenario}.toml",
            *plugins,
            *arguments,
        ]

    def start(self, *arguments, scenario="toy", **options):
        return subprocess.Popen(
            self.command(*arguments, scenario=scenario),
            cwd=self.folder,
            env=self.env,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            **options,
        )

    def run(self, *arguments, code=0, scenario="toy", **options):
        output = (process := self.start(*arguments, scenario=scenario, **options)).communicate(timeout=240)[0]
        assert process.returncode == code, output
        assert "Traceback" not in output or "--debug" in arguments, output
        return output

    def take_log(self):
        """What the plugins have done since the last look."""
        log = self.folder / "log"
        lines = sorted(log.read_text().splitlines()) if log.exists() else []
        log.unlink(missing_ok=True)
        return lines

    def rows(self, name="leaderboard.csv", **match):
        with (self.out / name).open(newline="", encoding="utf-8") as file:
            return [row for row in csv.DictReader(file) if match.items() <= row.items()]

    def statuses(self):
        return {row["estimator"]: row["status"] for row in self.rows(metric="rmse")}

    def snapshot(self):
        return {path: path.read_bytes() for path in self.out.rglob("*") if path.is_file()}


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
