"""totals/NAME.zip: each entry's summed losses, with which a newcomer is ranked without running it again.

The zip holds totals.json, and values.bin with all arrays as little-endian 32-bit floats.
"""

import dataclasses
import io
import json
import math
import zipfile
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._files import file_name
from .._model.arrays import Array
from .._ranking.resampling import Resampling
from .._ranking.rows import Row
from .._runner.pairing import fingerprint
from .._runner.plan import Plan
from .._runner.result import CellResult
from .._runner.tally import as_metric

FORMAT = 1
_LARGEST = float(np.finfo(np.float32).max)


@dataclass(frozen=True)
class Totals:
    fingerprint: dict[str, Any]
    results: dict[str, CellResult]
    # References that ran only so that skill could be computed.
    unlisted: list[str]


def totals_path(folder: Path, scenario: str) -> Path:
    return folder / f"{file_name(scenario)}.zip"


def totals_of(plan: Plan, rows: Sequence[Row]) -> Totals:
    assert plan.info is not None
    scores = {(row.estimator, row.targets, row.metric, row.lead_s): row[5:8] for row in rows}
    firsts = {
        name: Resampling(plan.info, name).first_alike() for name in plan.scenario.protocol.target_sets()
    }
    return Totals(
        fingerprint(plan),
        {name: _reduced(plan, name, firsts, scores) for name in sorted(plan.cells)},
        sorted(name for name, cell in plan.cells.items() if not cell.listed),
    )


def _reduced(plan: Plan, name: str, firsts: Mapping[str, Array], scores: Mapping[Any, Any]) -> CellResult:
    """Only what ranks need. Units that the jackknife never parts are added into the first of them."""
    whole = plan.cells[name].result
    assert whole is not None
    metrics = {entry.name: as_metric(entry.load()) for entry in plan.metrics}
    result = dataclasses.replace(whole, timing={}, diagnostics={}, columns={}, arrays={})
    for targets, columns in whole.columns.items():
        by_metric = {}
        for metric in columns:
            sums, first = whole.sums(targets, metric), firsts[targets]
            assert sums is not None
            # A newcomer's interval of skill is drawn from every one of the reference's units.
            is_needed = metrics[metric].relative and name == plan.scenario.reference[targets]
            by_metric[metric] = (
                sums if is_needed else _added(sums, first * (metrics[metric].best is not None))
            )
        result.put_sums(targets, by_metric)
        result.arrays[f"squares/{targets}"] = _added(whole.arrays[f"squares/{targets}"], firsts[targets])
        leads = plan.scenario.protocol.leads
        if plan.cells[name].listed and columns:
            published = [
                [scores.get((name, targets, m, lead), [None] * 3) for lead in leads] for m in columns
            ]
            result.arrays[f"published/{targets}"] = np.array(published, dtype=float)
        if (check := f"cross-check/{targets}") in whole.arrays:
            result.arrays[check] = whole.arrays[check]
    return result


def _added(units: Array, into: Array) -> Array:
    total = np.zeros_like(units)
    np.add.at(total, into, units)
    return total


def totals_file(totals: Totals) -> bytes:
    cells, values = {}, []
    for name, result in totals.results.items():
        index = {}
        for key, array in result.arrays.items():
            rows = np.flatnonzero((array != 0).reshape(len(array), -1).any(axis=1))
            index[key] = {"shape": array.shape, "rows": rows.tolist()}
            # Column by column, since columns of counts repeat and so compress.
            values.append(array[rows].clip(-_LARGEST, _LARGEST).T.astype("<f4").tobytes())
        cells[name] = vars(result) | {"arrays": index}
    header = {
        "format": FORMAT,
        "fingerprint": totals.fingerprint,
        "unlisted": totals.unlisted,
        "cells": cells,
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for member, content in (
            ("totals.json", json.dumps(header).encode()),
            ("values.bin", b"".join(values)),
        ):
            archive.writestr(zipfile.ZipInfo(member), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def read_totals(path: Path) -> Totals:
    try:
        with zipfile.ZipFile(path) as archive:
            header, values = json.loads(archive.read("totals.json")), io.BytesIO(archive.read("values.bin"))
        if header["format"] != FORMAT:
            raise InputError(f"{path} was written by a newer benchbed. Upgrade benchbed.")
        results = {
            name: CellResult(
                **cell | {"arrays": {k: _array(values, **at) for k, at in cell["arrays"].items()}}
            )
            for name, cell in header["cells"].items()
        }
        return Totals(header["fingerprint"], results, header["unlisted"])
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        OSError,
        RuntimeError,
        ValueError,
        LookupError,
        TypeError,
    ):
        raise InputError(f"{path} is damaged. Restore it, or write it again with `benchbed run`.") from None


def _array(values: io.BytesIO, shape: Sequence[int], rows: Iterable[int]) -> Array:
    array, used = np.zeros(shape), list(rows)
    turned = (*shape[:0:-1], len(used))
    array[used] = np.frombuffer(values.read(4 * math.prod(turned)), "<f4").reshape(turned).T
    return array
