"""The account of what was understood and dropped."""

from collections.abc import Iterable


class Notes:
    """Sentences in the order they came up, each said once however many files or chunks repeat it."""

    def __init__(self) -> None:
        self._counts: dict[str, int | None] = {}

    def say(self, sentence: str) -> None:
        self._counts[sentence] = None

    def count(self, what: str, number: int) -> None:
        if number:
            self._counts[what] = (self._counts.get(what) or 0) + int(number)

    def sentences(self) -> list[str]:
        return [text if count is None else f"{text}: {count:,}." for text, count in self._counts.items()]


def quoted(text: object) -> str:
    """A user's text, short and free of control characters."""
    plain = "".join(character if character.isprintable() else " " for character in str(text))
    return f"'{plain}'" if len(plain) <= 60 else f"'{plain[:57]}...'"


def listed(names: Iterable[object], most: int = 8) -> str:
    texts = list(map(quoted, names))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
