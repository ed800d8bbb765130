"""Records what a release promises, into a folder named for its version. Run it once, when releasing:

    RELEASE/.venv/bin/python tests/release/record.py RELEASE

RELEASE is a checkout of the released commit. The folder is never edited afterwards.
"""

import importlib.metadata
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

SIMPLE = '["persistence", "idw", "climatology", "drift", { name = "idw", sweep = { power = [1, 3] } }]'
SKY = '[dataset]\nname = "gaussian-field"\nsteps = 80\n'
SCENARIOS = {
    "held-out": f'{SKY}[protocol]\nkind = "held-out"\nleads = [0, 60]\nepisodes = 5\nmax_issues = 4\n',
    "leave-one-out": f'{SKY}[protocol]\nkind = "leave-one-out"\ntrain = 0.6\nevery = 120\n',
    "layouts": f'{SKY}[protocol]\nkind = "random-layouts"\nobserved_share = 0.4\nlayouts = 2\ntrain = 0.5\n',
    "grid": f'{SKY}[protocol]\nkind = "grid"\npoints = 5\ngrid_stride = 8\nepisodes = 3\nmax_issues = 3\n',
    "rolling": '[dataset]\nname = "low-inertia-grid"\nduration = 10\n'
    '[protocol]\nkind = "rolling"\nleads = [0.1]\nepisodes = 3\nmax_issues = 4\n',
}


def benchbed(*arguments, cwd):
    subprocess.run([sys.executable, "-m", "benchbed", *arguments], cwd=cwd, check=True)


def record_examples(checkout, folder):
    folder.mkdir(parents=True)
    for page in sorted((checkout / "docs").rglob("*.md")):
        blocks = re.findall(r"(?ms)^```(python|toml)\n(.*?)^```", page.read_text())
        script = None
        for number, (language, code) in enumerate(blocks, 1):
            if named := re.match(r"# (\S+\.(py|toml))\n", code):
                (folder / named[1]).write_text(code)
            elif language == "python":
                # A block may go on from the one before.
                if "import benchbed" in code or script is None:
                    script = folder / f"page-{page.stem}-{number}.py"
                with script.open("a") as file:
                    file.write(code)
    for kind in ("estimator", "dataset", "metric"):
        benchbed("new", f"new-{kind}", f"--kind={kind}", cwd=folder)


def write_own_files(folder):
    generator = np.random.default_rng(0)
    x, y = generator.uniform(0, 900, (2, 10)).round()
    values = 600 + 200 * np.sin(x / 300 - np.arange(80)[:, None] / 7) + generator.normal(0, 5, (80, 10))
    names = [f"S{number}" for number in range(10)]
    times = pd.date_range("2024-06-03 11:00", periods=80, freq="10s", name="time")
    pd.DataFrame(values.round(1), times, names).to_csv(folder / "readings.csv")
    pd.DataFrame({"site": names, "x": x, "y": y}).to_csv(folder / "sites.csv", index=False)


def record_stored_files(folder):
    folder.mkdir(parents=True)
    for name, text in SCENARIOS.items():
        metrics = "" if name == "held-out" else 'metrics = ["rmse", "mae", "skill"]\n'
        head = f'format = 2\nseed = 3\nestimators = {SIMPLE}\n{metrics}exclude = {{ drift = "too slow" }}\n'
        (folder / f"{name}.toml").write_text(head + text)
    (folder / "suite.toml").write_text(f"format = 2\nscenarios = {[f'{n}.toml' for n in SCENARIOS]}\n")
    benchbed("run", "--suite=suite.toml", "--jobs=1", cwd=folder)
    write_own_files(folder)
    simple = ("--estimator=persistence", "--estimator=idw")
    benchbed("run", "--readings=readings.csv", "--sites=sites.csv", "--leads=0,20", *simple, cwd=folder)
    benchbed("time", "--scenario=held-out.toml", "--rounds=2", "--out=timing.json", *simple, cwd=folder)
    # These name files by their place on the recording machine.
    shutil.rmtree(folder / "results/store/tasks")
    (folder / "results/store/last-answer").unlink()
    for page in (folder / "results/index.html", *folder.glob("results/boards/own-data.*")):
        page.write_text(page.read_text().replace(f"{folder}/", ""))
    saved = folder / "results/own-data.toml"
    saved.write_text(saved.read_text().replace(str(folder), ".."))


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from support.surface import describe

    with tempfile.TemporaryDirectory() as scratch:
        record_examples(Path(sys.argv[1]), Path(scratch, "examples"))
        record_stored_files(Path(scratch, "stored"))
        lines = (f"{json.dumps(key)}: {json.dumps(facts)}" for key, facts in describe().items())
        Path(scratch, "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
        home = Path(__file__).parent / importlib.metadata.version("benchbed")
        home.mkdir(exist_ok=True)
        # A new format's files are recorded as soon as it is settled, and stay.
        for part in list(Path(scratch).iterdir()):
            if not (home / part.name).exists():
                shutil.move(part, home)
