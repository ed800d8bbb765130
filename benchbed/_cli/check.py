"""`benchbed check`."""

import sys
from collections import Counter

import click

from .._authoring.conformance import CHECKS, examine
from .._errors import InputError, unknown
from .._plugins.entry import Entry
from .._report.text import printable
from .options import load_registry, plugin_option

_COLOURS = {"ok": "green", "n/a": "yellow", "failed": "red"}


@click.command("check")
@click.argument("name")
@plugin_option
def command(name: str, plugin_files: tuple[str, ...]) -> None:
    """Test the estimator, dataset or metric NAME for conformance. Exits with 1 if a check fails."""
    registry = load_registry(plugin_files)
    offered = [entry for kind in CHECKS for entry in registry.entries(kind).values()]
    entries = [entry for entry in offered if entry.name == name]
    if not entries:
        raise unknown("estimator, dataset or metric", name, {entry.name for entry in offered})
    failures = sum(_report(entry) for entry in entries)
    sys.exit(1 if failures else 0)


def _report(entry: Entry) -> int:
    """Print each finding as it arrives, and return the number of failures."""
    entry.load()
    try:
        findings = examine(entry, {})
    except InputError as error:
        raise InputError(
            f"{error} Give it a default, or pass it to benchbed.testing.check_{entry.kind} in a test."
        ) from None
    click.echo(printable(f"Checking the {entry.kind} '{entry.name}' of {entry.provider}"))
    counts: Counter[str] = Counter()
    for finding in findings:
        counts[finding.status] += 1
        status = click.style(f"{finding.status:<6}", fg=_COLOURS[finding.status])
        click.echo(
            f"  {status}  {finding.check}{printable(f': {finding.message}') if finding.message else ''}"
        )
    counts["not run"] = len(CHECKS[entry.kind]) - counts.total()
    click.echo(", ".join(f"{count} {status}" for status, count in counts.items() if count))
    return counts["failed"]
