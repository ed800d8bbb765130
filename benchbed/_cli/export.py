"""`benchbed export`."""

from pathlib import Path

import click

from .._entering.export import export
from .._errors import InputError
from .._plugins.parcel import Parcel
from .._protocol.catalogue import find_scenarios
from .._report.text import printable
from .._report.wording import counted
from .._runner.jobs import PrepareJob
from .options import load_registry, plugin_option


@click.command()
@click.argument("scenario")
@plugin_option
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="task", show_default=True)
def command(scenario: str, plugin_files: tuple[str, ...], out: Path) -> None:
    """Write the task of SCENARIO as CSV files, for a method in another language.

    Score the predictions with `benchbed enter NAME --predictions FILE`.
    """
    chosen, *others = find_scenarios(scenario)
    if others:
        raise InputError(f"'{scenario}' makes several boards. Export one at a time, such as '{chosen.name}'.")
    if (out / "README.md").exists() and not (out / "predictions.csv").exists():
        raise InputError(f"{out / 'README.md'} would be overwritten. Give --out a folder of its own.")
    dataset = load_registry(plugin_files).get("dataset", chosen.dataset)
    job = PrepareJob(Parcel.of(dataset), chosen.dataset_params, chosen.protocol, chosen.seed)
    prepared = job.run(strict=True)
    splits, wanted = export(chosen, prepared.tasks, prepared.info, out)
    click.echo(
        printable(
            f"Wrote {counted(splits, 'split')} to {out}. Fill in the {wanted:,} lines of "
            f"{out / 'predictions.csv'}; {out / 'README.md'} has the rules."
        )
    )
