"""How much is read. Beyond this, a file is refused before it fills the memory."""

from benchbed import InputError

SITES = 10_000
STEPS = 40_000_000
VALUES = 150_000_000
TEXT_BYTES = 10 * 2**30
WORKBOOK_BYTES = 2**30
FILES = 20_000


def enforce(what: str, amount: float, limit: int, fix: str = "Give a shorter period or fewer sites.") -> None:
    if amount > limit:
        raise InputError(f"Too many {what}: {amount:,.0f}, and the limit is {limit:,}. {fix}")
