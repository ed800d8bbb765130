"""Mutation testing of the code that decides a verdict: `make mutants`.

Each mutant goes into a copy of the source, and meets the tests that targets.toml names for its file: first
those that caught another in that file, then the quickest, until one fails. mutmut cannot do this here, since
it needs folders to be named as their packages, and does not follow a mutant into `benchbed run`'s processes.
"""

import argparse
import collections
import contextlib
import gc
import importlib
import multiprocessing
import os
import random
import re
import resource
import shutil
import signal
import sys
import tempfile
import tomllib
from pathlib import Path

from mutants import mutants

ROOT = Path(__file__).parents[2]
PACKAGES = {
    "benchbed": "benchbed",
    "plugins": "benchbed_plugins",
    "datasets": "benchbed_scenarios",
    "leaderboards/totals": "benchbed_totals",
}
# Imported once, before each mutant's process is forked. They take longer than most tests.
PRELOADED = ("hypothesis", "numba", "pandas", "pvlib", "pyproj", "pytest", "scipy.stats", "scoringrules")
MOST_BYTES = 3 * 2**30


class Copy:
    """The project in a scratch folder, which comes before the installed one on the path."""

    def __init__(self, folder):
        self.folder = folder
        skipped = shutil.ignore_patterns("__pycache__")
        for name in (*PACKAGES, "tests", "benchbed.egg-info"):
            shutil.copytree(ROOT / name, folder / PACKAGES.get(name, name), ignore=skipped)
        shutil.copy(ROOT / "pyproject.toml", folder)
        os.chdir(folder)
        sys.dont_write_bytecode = False
        sys.path.insert(0, str(folder))
        os.environ.update(PYTHONPATH=str(folder), BENCHBED_CACHE=str(folder / "cache"), BENCHBED_DATA="")
        os.environ.update(OPENBLAS_NUM_THREADS="1", PYTEST_DISABLE_PLUGIN_AUTOLOAD="1")
        for library in PRELOADED:
            importlib.import_module(library)
        # Or each collection of garbage would walk through them all.
        gc.freeze()

    def pytest(self, *arguments, timeout=None):
        log = self.folder / "pytest.log"
        run = multiprocessing.get_context("fork").Process(target=_pytest, args=(arguments, log))
        run.start()
        run.join(timeout)
        if run.exitcode is None:
            os.killpg(run.pid, signal.SIGKILL)
            run.join()
            return 1, "FAILED timeout"
        return run.exitcode, log.read_text(encoding="utf-8")

    def durations(self, tests, quick):
        """Seconds for each test function, on the source as it is."""
        chosen = ["-m", "not starts_benchbed"] if quick else []
        code, output = self.pytest("--durations=0", "--durations-min=0", *chosen, *tests)
        if code:
            sys.exit(f"These tests must pass before any mutant is tried:\n{output}")
        seconds = collections.Counter()
        for time, test in re.findall(r"(?m)^([\d.]+)s \w+ +([^\s\[]+)", output):
            seconds[test] += float(time)
        return seconds

    @contextlib.contextmanager
    def mutated(self, mutant):
        top, _, rest = mutant.file.partition("/")
        file = self.folder / PACKAGES[top] / rest
        original = file.read_text(encoding="utf-8")
        try:
            yield _replace(file, mutant.source)
        finally:
            _replace(file, original)


def _pytest(arguments, log):
    import pytest

    os.setpgid(0, 0)
    # A mutant may ask for any amount of memory.
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    with log.open("w") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    sys.exit(pytest.main(["-xq", "--tb=no", "-p", "no:cacheprovider", *arguments]))


def _replace(file, source):
    file.write_text(source, encoding="utf-8")
    # Bytecode is checked by size and whole seconds, which a mutant may share with the original.
    for compiled in file.parent.glob(f"__pycache__/{file.stem}.*"):
        compiled.unlink()


def read_targets(without):
    """Each source file, with the tests that bear on it."""
    found = {}
    for group in tomllib.loads(Path(__file__).with_name("targets.toml").read_text())["group"]:
        for pattern in group["files"]:
            files = sorted(ROOT.glob(pattern)) or sys.exit(f"targets.toml names {pattern}, which is gone.")
            tests = [test for test in group["tests"] if not re.search(without, test)]
            found |= {file.relative_to(ROOT).as_posix(): tests for file in files}
    return found


def survivors(chosen, targets, copy, quick):
    seconds = copy.durations(sorted({test for mutant in chosen for test in targets[mutant.file]}), quick)
    catches = collections.Counter()
    for mutant in chosen:
        tests = [test for test in seconds if test.startswith(tuple(targets[mutant.file]))]
        tests.sort(key=lambda test: (seconds[test] + 0.01) / (1 + 10 * catches[mutant.file, test]))
        with copy.mutated(mutant):
            code, output = copy.pytest(*tests, timeout=60 + 5 * sum(seconds[test] for test in tests))
        failed = re.search(r"(?m)^(?:FAILED|ERROR) ([^\s\[]+)", output)
        catcher = failed[1] if failed else "import"
        catches[mutant.file, catcher] += bool(code)
        print(f"caught    {mutant}  [{catcher}]" if code else f"SURVIVED  {mutant}", flush=True)
        if not code:
            yield mutant


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--sample", type=int, help="try this many, drawn at random (default: all)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--without", default="$^", metavar="REGEX", help="leave out the tests that match")
    parser.add_argument(
        "--quick", action="store_true", help="no test that starts benchbed, and fewer examples"
    )
    parser.add_argument("--only", default="", metavar="REGEX", help="of the sample, those whose line matches")
    parser.add_argument(
        "--at-least", type=float, default=0, metavar="PERCENT", help="fail if fewer are caught"
    )
    options = parser.parse_args()

    if options.quick:
        os.environ["PROPERTY_EXAMPLES"] = "5"
    targets = read_targets(options.without)
    every = [each for file in targets for each in mutants(file, (ROOT / file).read_text(encoding="utf-8"))]
    sample = random.Random(options.seed).sample(every, min(options.sample or len(every), len(every)))
    chosen = sorted((m for m in sample if re.search(options.only, str(m))), key=lambda m: (m.file, m.line))
    if not chosen:
        parser.error("no mutant matches --only")
    print(f"Trying {len(chosen)} of {len(every)} mutants in {len(targets)} files.", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        caught = len(chosen) - len(list(survivors(chosen, targets, Copy(Path(scratch)), options.quick)))
    print(f"Caught {caught} of {len(chosen)}: {caught / len(chosen):.0%}.")
    sys.exit(100 * caught < options.at_least * len(chosen))


if __name__ == "__main__":
    main()
