"""boards/NAME.json: all of a board but its scores."""

import dataclasses
import json
import re
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._ranking.verdicts import Verdict
from .board import Board, CellDetails

FORMAT = 2
_STORED_APART = ("rows", "breakdowns", "kept_breakdowns", "totals")
# Format 1 did not say whether data was simulated. These datasets of its time were, with these sources.
_SIMULATED_IN_FORMAT_1 = {
    "cloud-simulator": "cloud-simulator",
    "simulated-plant": "cloud-simulator",
    "gaussian-field": "gaussian-field",
    "low-inertia-grid": "low-inertia-grid",
}
# JSON writes a line break only between items, so this never matches inside a text.
_FLAT_LIST = re.compile(r"\[\n(?:[^\n]*[^\n\[{]\n)+? *\]")


def board_json(board: Board) -> str:
    fields = {
        f.name: getattr(board, f.name) for f in dataclasses.fields(board) if f.name not in _STORED_APART
    }
    text = json.dumps({"format": FORMAT, **fields}, indent=1, ensure_ascii=False, default=vars)
    return _FLAT_LIST.sub(lambda found: re.sub(r"\n *", "", found[0]), text) + "\n"


def read_board(path: Path) -> Board | None:
    if not path.exists():
        return None
    try:
        fields = json.loads(path.read_bytes())
        if (version := fields.pop("format")) not in (1, FORMAT):
            raise InputError(
                f"{path} was written by a newer benchbed. Upgrade, or give --out another folder."
            )
        fields = _from_format_1(fields) if version == 1 else fields
        fields["cells"] = {name: CellDetails(**cell) for name, cell in fields["cells"].items()}
        fields["verdicts"] = list(map(Verdict.from_fields, fields["verdicts"]))
        return Board(**fields)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is damaged ({error}). Restore or delete it, and run again.") from None


def _from_format_1(fields: dict[str, Any]) -> dict[str, Any]:
    dataset = fields["provenance"].get("dataset", "")
    source = _SIMULATED_IN_FORMAT_1.get(dataset, "" if dataset == "files" else dataset)
    return fields | {"source": source, "simulated": dataset in _SIMULATED_IN_FORMAT_1, "verdicts": []}
