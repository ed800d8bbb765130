import shutil

import pytest

from support.bench import Bench
from support.own_files import command

NEWCOMER = """
class Damped(Last):
    def predict(self, recent, query):
        mean = 0.7 * super().predict(recent, query).mean + 0.6
        return benchbed.Prediction(mean, 0 * mean + 0.3)
"""
EPISODES = {"leads": [0, 10, 20], "episodes": 6, "max_issues": 4}


class Desk(Bench):
    """A bench whose commands run in this process, and whose rivals are published in `published/`."""

    def __init__(self, folder):
        super().__init__(folder)
        self.plugin("new", NEWCOMER, damped="Damped")
        self.scenario()

    def scenario(self, stem="toy", **changes):
        usual = {"format": 2, "protocol": EPISODES, "metrics": ["rmse", "mae", "skill", "crps"]}
        super().scenario(stem, **usual | changes)

    def call(self, *arguments, code=0):
        plugins = [f"--plugin={stem}.py" for stem in self.plugins]
        return command(*arguments, *plugins, *["--debug"] * (arguments[0] != "export"), code=code)

    def enter(self, *arguments, code=0):
        return self.call("enter", *arguments, "--scenario=toy.toml", "--against=published", code=code)


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    desk = Desk(tmp_path)
    desk.call("run", "--scenario=toy.toml")
    shutil.move(desk.out, tmp_path / "published")
    desk.take_log()
    return desk
