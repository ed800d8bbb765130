"""Shows how far a run has come and how long it may still take."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from ._report.text import printable
from ._runner.schedule import Progress

# Away from a terminal, a line is printed at these seconds, so that a log stays short.
_LINE_SECONDS = (20, 60, 180, 420, 900, 1800, 3600)
_LEAST_FITS_FOR_A_PACE = 10
_LEAST_FITS_FOR_A_START = 40


@contextlib.contextmanager
def shown_progress(*, quiet: bool) -> Iterator[Callable[[Progress], None]]:
    if quiet:
        yield lambda progress: None
    elif sys.stderr.isatty():
        with _bar() as update:
            yield update
    else:
        yield _lines()


def time_left(progress: Progress, elapsed: float) -> str:
    if progress.done < _LEAST_FITS_FOR_A_PACE:
        return ""
    seconds = elapsed * progress.left / progress.done
    return (
        f"about {seconds / 60:.0f} min left" if seconds > 90 else f"about {5 * (seconds // 5 + 1):.0f} s left"
    )


def _lines() -> Callable[[Progress], None]:
    started, due, begun = time.monotonic(), list(_LINE_SECONDS), False

    def update(progress: Progress) -> None:
        nonlocal begun
        if not begun and progress.left >= _LEAST_FITS_FOR_A_START:
            print("Fitting. A first run starts slowly, as it compiles kernels.", file=sys.stderr)
        begun, elapsed = True, time.monotonic() - started
        if due and elapsed > due[0] and (left := time_left(progress, elapsed)):
            due[:] = [seconds for seconds in due if seconds > elapsed]
            print(f"{progress.done} of {progress.done + progress.left} fits done, {left}.", file=sys.stderr)

    return update


@contextlib.contextmanager
def _bar() -> Iterator[Callable[[Progress], None]]:
    import rich.console
    import rich.progress

    started = time.monotonic()
    columns = (
        rich.progress.BarColumn(20),
        rich.progress.MofNCompleteColumn(),
        rich.progress.TimeElapsedColumn(),
        rich.progress.TextColumn("{task.description}", markup=False),
    )
    with rich.progress.Progress(*columns, console=rich.console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=None)

        def update(progress: Progress) -> None:
            words = (time_left(progress, time.monotonic() - started), printable(progress.activity))
            total = progress.done + progress.left
            bar.update(task, completed=progress.done, total=total, description="; ".join(filter(None, words)))

        yield update
