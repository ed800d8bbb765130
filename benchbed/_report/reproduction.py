"""Writes the outcome of checking one paper: a page, a CSV file of the claims, and the figures."""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from .._files import write_atomically
from .._model.reproduction import Claim, Reproduction
from .text import csv_table, markdown, markdown_table

FORMAT = 1
CLAIM_HEADERS = ("Claim", "Published", "Ours", "95 % interval", "Verdict")
_CSV_COLUMNS = ("format", "claim", "published", "value", "low", "high", "verdict")
_FIGURE_FILE = re.compile(r"figure-\d+\.png")


def claim_rows(claims: Iterable[Claim]) -> list[tuple[str, ...]]:
    return [
        (claim.claim, claim.published, _shown(claim.value), _interval(claim), claim.verdict)
        for claim in claims
    ]


def write_reproduction(reproduction: Reproduction, folder: Path) -> None:
    """Everything is rendered before anything is written, so a fault leaves the earlier report whole."""
    figures = {f"figure-{n}.png": caption for n, caption in enumerate(reproduction.figures, start=1)}
    files: dict[str, str | bytes] = {
        name: _png(reproduction.figures[caption]) for name, caption in figures.items()
    }
    files["claims.csv"] = csv_table(_CSV_COLUMNS, map(_csv_row, reproduction.claims))
    files["README.md"] = _page(reproduction, figures)
    for name, content in files.items():
        write_atomically(folder / name, content)
    for old in folder.iterdir():
        if _FIGURE_FILE.fullmatch(old.name) and old.name not in files:
            old.unlink()


def _page(reproduction: Reproduction, figures: Mapping[str, str]) -> str:
    paragraphs = re.split(r"\n\s*\n", reproduction.differences.strip())
    parts = [
        f"# {markdown(reproduction.title)}",
        markdown_table(CLAIM_HEADERS, claim_rows(reproduction.claims)),
        "Written by `benchbed reproduce`. The same table is in [claims.csv](claims.csv).",
        "## How this differs from the paper",
        *(markdown(" ".join(paragraph.split())) for paragraph in paragraphs),
    ]
    for caption, rows in reproduction.tables.items():
        parts += [f"## {markdown(caption)}", _table(rows)]
    if figures:
        parts.append("## Figures")
    for number, (name, caption) in enumerate(figures.items(), start=1):
        parts += [f"![Figure {number}]({name})", f"Figure {number}. {markdown(caption)}"]
    return "\n\n".join(parts) + "\n"


def _table(rows: Sequence[Mapping[str, object]]) -> str:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    return markdown_table(list(map(str, columns)), [[_shown(row.get(c)) for c in columns] for row in rows])


def _csv_row(claim: Claim) -> list[object]:
    numbers = ["" if number is None else f"{number:.6g}" for number in (claim.value, claim.low, claim.high)]
    return [FORMAT, claim.claim, claim.published, *numbers, claim.verdict]


def _interval(claim: Claim) -> str:
    return "" if claim.low is None or claim.high is None else f"{_shown(claim.low)} to {_shown(claim.high)}"


def _shown(cell: object) -> str:
    if isinstance(cell, Real) and not isinstance(cell, Integral):
        number = float(cell)
        return f"{number:.0f}" if 999 < abs(number) < 1e9 else f"{number:.3g}"
    return "" if cell is None else str(cell)


def _png(figure: Any) -> bytes:
    buffer = io.BytesIO()
    # With no version stamp, the same figure gives the same file.
    figure.savefig(buffer, format="png", dpi=100, metadata={"Software": None})
    return buffer.getvalue()
