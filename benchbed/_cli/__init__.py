"""The `benchbed` command. Each subcommand is the `command` of its own module, imported when it is used."""

import atexit
import gc
import importlib
import io
import sys
from typing import Any

import click

from .._errors import InputError, NotApplicable, suggestion

_COMMANDS = {
    "run": "Score estimators on scenarios and write leaderboards.",
    "enter": "Rank your estimator among the published entries.",
    "export": "Write a scenario's task as CSV, for a method in another language.",
    "list": "Show estimators, datasets, metrics, scenarios and suites.",
    "data": "Fetch or verify the real measurement files.",
    "new": "Write a new plugin package.",
    "check": "Test an estimator for conformance.",
    "time": "Time estimators on this machine.",
    "compare": "Set timing files side by side.",
    "predict": "Map or forecast your own readings.",
    "reproduce": "Check the claims of the published papers.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*_COMMANDS]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _COMMANDS:
            ctx.fail(f"Unknown command '{cmd_name}'. {suggestion(cmd_name, _COMMANDS)}")
        return importlib.import_module(f"{__name__}.{cmd_name}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([*_COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> Any:
        # Python would otherwise search all that it has imported for garbage, just before it exits.
        atexit.register(gc.freeze)
        if isinstance(sys.stdout, io.TextIOWrapper):
            # A terminal with a legacy code page lacks some characters of names and units.
            sys.stdout.reconfigure(errors="replace")
        try:
            return super().invoke(ctx)
        except (InputError, NotApplicable) as error:
            click.echo(f"Error: {error}", err=True)
        except BrokenPipeError:
            raise
        except OSError as error:
            place = f" ({error.filename})" if error.filename else ""
            cause = error.strerror or error
            click.echo(
                f"Error: {cause}{place}. Check the path, its permissions and the free space.", err=True
            )
        except KeyboardInterrupt:
            click.echo("Interrupted. What was finished is kept.", err=True)
            sys.exit(130)
        sys.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="benchbed")
def main() -> None:
    """Rank methods that map and forecast sensor-network fields."""
