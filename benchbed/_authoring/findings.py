"""Runs conformance checks and words their outcomes."""

import contextlib
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from .._errors import NotApplicable

_HOST_FOLDER = Path(__file__).parents[1]


class Failure(Exception):
    """A check failed. The message says what was seen and what to change."""


@dataclass(frozen=True)
class Finding:
    check: str
    status: Literal["ok", "n/a", "failed"]
    message: str = ""


def run_checks(checks: Mapping[str, Callable[[Any], None]], subject: object) -> Iterator[Finding]:
    """One finding per check. The others rest on the first, so nothing follows unless that one passes."""
    for position, (name, check) in enumerate(checks.items()):
        try:
            check(subject)
        except Failure as failure:
            finding = Finding(name, "failed", str(failure))
        except NotApplicable as reason:
            finding = Finding(name, "n/a", str(reason))
        else:
            finding = Finding(name, "ok")
        yield finding
        if position == 0 and finding.status != "ok":
            return


@contextlib.contextmanager
def plugin_code(action: str, advice: str) -> Iterator[None]:
    """Turn an exception in a plugin into a failure that names the line."""
    try:
        yield
    except (Failure, NotApplicable):
        raise
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}".rstrip(": .")
        raise Failure(f"{action} raised {cause}{_place(error)}. {advice}") from error


def _place(error: BaseException) -> str:
    """The last line that ran in the folder where the plugin was entered, not one deep inside a library."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not Path(frame.filename).is_relative_to(_HOST_FOLDER)
    ]
    own = [frame for frame in frames if Path(frame.filename).parent == Path(frames[0].filename).parent]
    return f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
