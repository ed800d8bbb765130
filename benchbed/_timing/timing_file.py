"""The timing file: pytest-benchmark's JSON, with our own facts under "benchbed" and "extra_info"."""

import dataclasses
import datetime
import json
import math
import re
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._files import decode_text, write_atomically
from .._runner.result import FAILURES
from .record import CASES, Growth, Job, Round, Timed, Timings

FORMAT = 1
PERCENTILES = (50, 95, 99)
_FIGURES = ("compile_s", "start_s", "peak_mb", "heap_mb")
_NUMBER_LIST = re.compile(r"\[\n[-+\d.e,\s]+\]")


def write_timings(path: Path, timings: Timings) -> None:
    content = {
        "benchbed": {
            "format": FORMAT,
            "job": dataclasses.asdict(timings.job),
            "threads": timings.threads,
            "warm_up": "one fit and two predictions in every process",
            "noise": timings.noise(),
            "versions": timings.versions,
            "thread_pools": timings.thread_pools,
            "estimators": {
                name: {key: getattr(timed, key) for key in ("status", "reason", *_FIGURES)}
                for name, timed in timings.estimators.items()
            },
            "growth": [dataclasses.asdict(growth) for growth in timings.growth],
        },
        "machine_info": {"system": timings.system, "cpu": {"brand_raw": timings.cpu, "count": timings.cores}},
        "commit_info": {"id": timings.commit},
        "datetime": timings.date,
        "version": timings.versions.get("pytest-benchmark", ""),
        "benchmarks": [
            _benchmark(name, case, timed)
            for name, timed in timings.estimators.items()
            for case in timed.cases
        ],
    }
    text = json.dumps(_shortened(content), indent=1)
    write_atomically(path, _NUMBER_LIST.sub(lambda found: "".join(found[0].split()), text) + "\n")


def _benchmark(name: str, case: str, timed: Timed) -> dict[str, Any]:
    from pytest_benchmark.stats import Stats

    stats = Stats()
    for seconds in timed.calls(case):
        stats.update(seconds)
    rounds = timed.cases[case]
    return {
        "group": case,
        "name": f"{case}[{name}]",
        "fullname": f"benchbed::{case}[{name}]",
        "params": {"estimator": name},
        "param": name,
        "options": {"timer": "perf_counter", "disable_gc": False, "warmup": True},
        "extra_info": {
            **{f"p{level}": timed.percentile(case, level) for level in PERCENTILES},
            "calls": [len(each.wall) for each in rounds],
            **{key: [getattr(each, key) for each in rounds] for key in ("own", "cpu", "queued", "yardstick")},
        },
        "stats": {**stats.as_dict(), "iterations": 1, "data": stats.data},
    }


def _shortened(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _shortened(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_shortened(item) for item in value]
    return float(f"{value:.5g}") if isinstance(value, float) else value


def read_timings(path: Path) -> Timings:
    if not path.is_file():
        raise InputError(f"There is no timing file {path}. Write it with: benchbed time --out {path}")
    try:
        content = json.loads(decode_text(path.read_bytes()))
        if not isinstance(content, dict) or "benchbed" not in content:
            raise InputError("it was not written by `benchbed time`.")
        if (version := content["benchbed"]["format"]) != FORMAT:
            raise InputError(f"it has format {version!r}, and this benchbed reads {FORMAT}.")
        return _timings(content)
    except InputError as error:
        cause = str(error)
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno} is not JSON ({error.msg})."
    except KeyError as error:
        cause = f"it lacks {error}."
    except (TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        cause = f"it is damaged ({error})."
    raise InputError(f"{path} is not a timing file that can be read: {cause} Run `benchbed time` again.")


def _timings(content: dict[str, Any]) -> Timings:
    ours, machine = content["benchbed"], content["machine_info"]
    estimators = {name: _timed(fields) for name, fields in ours["estimators"].items()}
    for benchmark in content["benchmarks"]:
        if benchmark["group"] in CASES:
            estimators[benchmark["param"]].cases[benchmark["group"]] = _rounds(benchmark)
    datetime.datetime.fromisoformat(content["datetime"])
    sizes = {key: _count(ours["job"][key]) for key in ("sensors", "targets", "leads", "steps")}
    return Timings(
        job=Job(_text(ours["job"]["scenario"]), **sizes),
        cpu=_text(machine["cpu"]["brand_raw"]),
        cores=_count(machine["cpu"]["count"]),
        threads=_count(ours["threads"]),
        date=content["datetime"],
        estimators=estimators,
        growth=[_growth(fields) for fields in ours["growth"]],
        commit=str(content["commit_info"]["id"]),
        system=str(machine["system"]),
        versions={name: str(version) for name, version in ours["versions"].items()},
        thread_pools=[dict(pool) for pool in ours["thread_pools"]],
    )


def _timed(fields: dict[str, Any]) -> Timed:
    if fields["status"] not in ("ok", "n/a", *FAILURES):
        raise ValueError(f"{fields['status']!r} is not a status")
    figures = [None if fields.get(key) is None else _number(fields[key]) for key in _FIGURES]
    return Timed(fields["status"], str(fields.get("reason") or ""), *figures)  # type: ignore[arg-type]


def _growth(fields: dict[str, Any]) -> Growth:
    factors, costs = ({name: _number(x) for name, x in fields[key].items()} for key in ("factors", "costs"))
    return Growth(
        str(fields["estimator"]),
        str(fields["axis"]),
        str(fields["status"]),
        str(fields["reason"]),
        factors,
        costs,
    )


def _rounds(benchmark: dict[str, Any]) -> list[Round]:
    info = benchmark["extra_info"]
    wall, calls = [_positive(x) for x in benchmark["stats"]["data"]], [_count(x) for x in info["calls"]]
    if len(calls) < 2 or sum(calls) != len(wall):
        raise ValueError(f"the rounds of {benchmark['name']} are incomplete")
    rounds = []
    for count, own, cpu, queued, pace in zip(
        calls, info["own"], info["cpu"], info["queued"], info["yardstick"], strict=True
    ):
        rounds.append(Round(wall[:count], _positive(own), _number(cpu), _number(queued), _positive(pace)))
        del wall[:count]
    return rounds


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < math.inf:
        raise ValueError(f"{value!r} stands where a number belongs")
    return float(value)


def _positive(value: object) -> float:
    if not (number := _number(value)):
        raise ValueError("0 stands where a positive number belongs")
    return number


def _count(value: object) -> int:
    if not (number := _positive(value)).is_integer():
        raise ValueError(f"{value!r} stands where a count belongs")
    return int(number)


def _text(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"{value!r} stands where a name belongs")
    return value.strip()
