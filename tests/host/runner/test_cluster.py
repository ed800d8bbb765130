"""A real scheduler and two worker processes, on loopback."""

import json
import shutil
import signal
import subprocess
import sys

import pytest

from support.bench import HEEDS_CTRL_C, is_gone, wait_until

distributed = pytest.importorskip("distributed")

PLUGIN = """
from shifts import SHIFT

class Shifted(Mean):
    def fit(self, history): self.shift = SHIFT + float((HERE / "weight.txt").read_text())
class Hangs(Mean):
    def fit(self, history):
        (pathlib.Path(os.environ["SIGNAL_FILE"]).parent / "hanging").write_text(str(os.getpid()))
        time.sleep(600)
class Located(Mean):
    def fit(self, history):
        benchbed.announce("on worker " + os.environ.get("WORKER_NAME", "none"))
        time.sleep(0.2)
class Pauses(Mean):
    def fit(self, history):
        signal = pathlib.Path(os.environ.get("SIGNAL_FILE", os.devnull))
        if not signal.exists():
            signal.write_text(os.environ["WORKER_NAME"])
            time.sleep(600)
"""


@pytest.fixture
def cluster(bench, tmp_path_factory):
    """Each worker has a working folder and cache of its own."""
    home = tmp_path_factory.mktemp("cluster")
    processes = {}

    def start(name, module, *arguments):
        (home / name).mkdir()
        env = bench.env | {
            "BENCHBED_CACHE": str(home / name),
            "WORKER_NAME": name,
            "SIGNAL_FILE": str(home / "signal"),
        }
        common = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.{module}",
            *common,
            f"--scheduler-file={home}/address",
            *arguments,
        ]
        processes[name] = subprocess.Popen(command, cwd=home / name, env=env, stderr=subprocess.DEVNULL)

    try:
        start("scheduler", "dask_scheduler", "--port=0")
        for name in ("one", "two"):
            start(name, "dask_worker", "--nthreads=1", "--no-nanny")
        wait_until(lambda: (home / "address").exists() and (home / "address").read_text().endswith("}"))
        yield json.loads((home / "address").read_text())["address"], processes, home
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


def test_cluster_gives_local_scores_and_survives_a_killed_worker(bench, cluster):
    address, processes, home = cluster
    bench.plugin("remote", PLUGIN, shifted="Shifted", hangs="Hangs", pauses="Pauses", located="Located")
    (bench.folder / "shifts.py").write_text("SHIFT = 0.25\n")
    (bench.folder / "weight.txt").write_text("0.5")

    protocol = {"leads": [0, 10], "episodes": 4, "refit": 200, "fit_on": 200}
    bench.scenario(
        "episodes",
        format=2,
        estimators=["located"],
        dataset={"name": "waves", "steps": 400},
        protocol=protocol,
    )
    output = bench.run(f"--scheduler={address}", "--jobs=2", "--out=spread", scenario="episodes")
    assert "on worker one" in output and "on worker two" in output

    bench.scenario(estimators=["pauses", "shifted", "mean", "last", "idw"])
    bench.run()
    local = bench.rows()
    shutil.rmtree(bench.out)
    bench.take_log()

    run = bench.start(f"--scheduler={address}", "--jobs=2")
    wait_until(lambda: (home / "signal").exists() and (home / "signal").read_text())
    processes[(home / "signal").read_text()].kill()
    output = run.communicate(timeout=240)[0]
    assert run.returncode == 0, output
    assert bench.rows() == local
    # Plugins log beside their own file, so the cells ran on copies that were sent.
    assert bench.take_log() == ["load"]
    assert list(home.glob("*/received/*/shifts.py"))
    assert all("cores" in row["machine"] for row in bench.rows("timings.csv"))

    bench.scenario(estimators=["shifted", "last", "hangs"])
    assert "1 cells computed, 2 reused" in bench.run(f"--scheduler={address}", "--timeout=2", code=1)
    assert bench.statuses()["hangs"] == "timeout"

    hanging = home / "hanging"
    for how in ("kill",) if sys.platform == "win32" else ("kill", "Ctrl-C"):
        hanging.unlink(missing_ok=True)
        run = bench.start(f"--scheduler={address}", **(HEEDS_CTRL_C if how == "Ctrl-C" else {}))
        wait_until(lambda: hanging.exists() and hanging.read_text())
        run.send_signal(signal.SIGINT) if how == "Ctrl-C" else run.kill()
        assert "Traceback" not in run.communicate(timeout=60)[0]
        wait_until(lambda: is_gone(int(hanging.read_text())), 30)


def test_a_bad_address_is_explained(bench):
    assert "dask scheduler" in bench.run("--scheduler=nonsense://127.0.0.1:1", code=2)
