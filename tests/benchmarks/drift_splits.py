"""Prints the held-out skill of `drift` and of spatial kriging, with each fifth of the channels held out.

python tests/benchmarks/drift_splits.py
"""

import tempfile
import tomllib
from pathlib import Path

import tomli_w

import benchbed

SCENARIOS = Path(__file__).parents[2] / "datasets" / "scenarios"
HOURS = ["melpitz", "plant-a", "plant-b", "plant-c", "plant-d", "plant-e"]


def nowcast_files(hour, folder):
    scenario = tomllib.loads((SCENARIOS / f"{hour}.toml").read_text(encoding="utf-8"))
    params = dict(scenario["dataset"])
    names = benchbed.dataset(params.pop("name"), **params).names
    del scenario["protocol"]["hold_out_every"]
    for first in range(5):
        scenario["protocol"] |= {"leads": [0], "hold_out": list(names[first::5])}
        (path := folder / f"{hour}_{first + 1}.toml").write_text(tomli_w.dumps(scenario), encoding="utf-8")
        yield path


def main():
    with tempfile.TemporaryDirectory() as folder:
        files = [path for hour in HOURS for path in nowcast_files(hour, Path(folder))]
        board = benchbed.run(scenarios=files, estimators=["drift", "ordinary-kriging"])
    board[["hour", "first channel"]] = board["scenario"].str.split("_", expand=True)
    for name, skills in board.query("metric == 'skill'").groupby("estimator"):
        table = skills.pivot_table("value", "hour", "first channel", margins=True, margins_name="mean")
        print(f"\n{name}\n\n{table.to_markdown(floatfmt='.3f')}")


if __name__ == "__main__":
    main()
