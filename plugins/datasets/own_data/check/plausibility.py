"""Whether the assembled record makes sense."""

from ..understand.assembled import Assembled


def check_record(record: Assembled) -> None:
    """Correct the record in place, add to its notes, or refuse it."""
