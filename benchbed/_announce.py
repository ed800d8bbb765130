"""Lines that a plugin shows to the user while it works."""

import sys
import threading
from collections.abc import Callable

_LONGEST = 500


class Announcer:
    """Prints each distinct line once, whichever thread brings it."""

    def __init__(self) -> None:
        self._shown: set[str] = set()
        self._lock = threading.Lock()

    def __call__(self, line: str) -> None:
        with self._lock:
            if line not in self._shown:
                self._shown.add(line)
                print(line, file=sys.stderr, flush=True)


_listener: Callable[[str], None] = Announcer()


def announce(text: str) -> None:
    """Show one line to the user at once, such as that a download is starting.

    What a cell prints is not shown; this is. A run shows a line once, however many cells announce it.
    """
    line = " ".join(str(text).split())[:_LONGEST]
    _listener("".join(character if character.isprintable() else "?" for character in line))


def listen(listener: Callable[[str], None]) -> None:
    """Send this process's announcements to `listener` from now on."""
    global _listener
    _listener = listener
