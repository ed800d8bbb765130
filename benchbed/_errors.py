"""Errors that reach users as a message, with no traceback."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """Bad usage or input. The message names the cause and the fix."""


class NotApplicable(Exception):
    """This estimator or dataset cannot be used here. Boards show "n/a" with the message."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the known names, or else all of them."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(name.lower(), choices, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "There are none."


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    return InputError(f"Unknown {kind} '{name}'. {suggestion(name, known)}")


def require(module: str, extra: str) -> ModuleType:
    """Import an optional module, or raise `NotApplicable` with the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise NotApplicable(
            f'needs {module}: run pip install ".[{extra}]" in the benchbed checkout'
        ) from error
