"""Tables that give a position in each row: one map with no time, or readings with no site names."""

from collections.abc import Sequence

import pandas as pd

from benchbed import InputError

from .. import limits
from ..decode.formats import cell_text
from ..decode.tables import Table
from ..notes import listed
from ..parse.headings import fold
from ..parse.numerals import is_number
from .sites import Sites, position_columns


def as_one_map(table: Table, sites: Sites | None) -> tuple[Table, int | None]:
    """The table with a time column, and its column of site names if it gives positions."""
    positions = position_columns(table.headings)
    labels = [i for role in ("site", "label", "id") for i, h in enumerate(table.headings) if h.role == role]
    keys = list(positions or labels[:1] or ([0] if sites else []))
    places = [
        tuple(row[i] for i in keys) for row in table.sample if len(row) > max(keys, default=0) and any(row)
    ]
    # Places that come again and again have a time after all, under a name that we do not know.
    if not keys or 2 * len(set(places)) <= len(places):
        raise InputError(
            f"{table.name} has no time column among {listed(h.text for h in table.headings)}. Name it 'time'."
        )
    limits.enforce(f"sites in {table.name}", table.estimated_rows / 2, limits.SITES, "Give fewer places.")
    label = None
    if positions:
        label = next((column for column in labels if _tells_rows_apart(table, column, positions)), None)
        if label is None:
            label, table = len(table.headings), table.with_column("site", positions, _row_numbers)
    return table.with_column("time [s]", keys, lambda rows, done: ["0"] * len(rows)), label


def named_by_position(table: Table) -> Table | None:
    """The table with a last column of site names, if its rows are told apart by position alone."""
    positions = position_columns(table.headings)
    if positions is None:
        return None
    places = list(zip(*map(table.sampled, positions), strict=False))
    stamps = table.sampled(next((i for i, h in enumerate(table.headings) if h.role in ("time", "date")), 0))
    # The x and y of one moving or turning sensor change with every stamp.
    if 2 * len(set(places)) > len(places) and 2 * len(set(stamps)) > len(stamps):
        return None
    return table.with_column("site", positions, _position_names)


def _tells_rows_apart(table: Table, column: int, positions: tuple[int, int]) -> bool:
    rows = pd.concat(chunk[[column, positions[0]]] for chunk in table.chunks([column, *positions], None))
    names = [fold(cell_text(name)) for name, position in rows.to_numpy() if cell_text(position).strip()]
    return all(names) and len(set(names)) == len(names)


def _row_numbers(rows: pd.DataFrame, done: int) -> Sequence[str]:
    return [str(done + row + 1) for row in range(len(rows))]


def _position_names(rows: pd.DataFrame, done: int) -> Sequence[str]:
    first, second = (
        column.map({cell: _plainly(cell) for cell in column.unique()}).fillna("")
        for _, column in rows.items()
    )
    return [f"{one} {other}" for one, other in zip(first, second, strict=True)]


def _plainly(cell: object) -> str:
    text = fold(cell_text(cell))
    try:
        return f"{float(text.replace(',', '.')):.10g}" if is_number(text) else text
    except ValueError:
        return text
