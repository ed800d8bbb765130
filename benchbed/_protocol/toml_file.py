"""TOML files with errors that name the key and the fix."""

import tomllib
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from .._errors import InputError, suggestion
from .._files import decode_text

FORMAT = 2
_TYPE_NAMES: dict[type, str] = {str: "text in quotes", list: "a list", dict: "a table"}


class Table(dict[str, Any]):
    def __init__(self, content: Mapping[str, Any], name: str = "") -> None:
        super().__init__(content)
        self._place = f" in [{name}]" if name else ""

    def allow(self, keys: Collection[str]) -> None:
        for key in self:
            if key not in keys:
                raise InputError(f"unknown key '{key}'{self._place}. {suggestion(key, keys)}")

    def checked(self, key: str, test: Callable[[Any], bool], expected: str) -> Any:
        if key not in self:
            raise InputError(f"'{key}'{self._place} is missing. Give {expected}.")
        if not test(self[key]):
            raise InputError(f"'{key}'{self._place} is {self[key]!r}. Give {expected}.")
        return self[key]

    def typed(self, key: str, kind: type, default: object = None) -> Any:
        if key not in self and default is not None:
            return default
        return self.checked(key, lambda value: isinstance(value, kind), _TYPE_NAMES[kind])

    def table(self, key: str) -> "Table":
        return Table(self.typed(key, dict, {}), key)

    def names(self, key: str) -> tuple[str, ...]:
        names = self.typed(key, list, [])
        if not all(isinstance(name, str) for name in names):
            raise InputError(f"'{key}'{self._place} is {names!r}. Give a list of names in quotes.")
        return tuple(dict.fromkeys(names))


def read_toml(path: Path) -> Table:
    try:
        file = Table(tomllib.loads(decode_text(path.read_bytes())))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"it is not valid TOML: {error}.") from None
    version = file.setdefault("format", 1)
    if not isinstance(version, int):
        raise InputError(f"'format' is {version!r}. Write format = {FORMAT}, with no quotes.")
    if not 1 <= version <= FORMAT:
        raise InputError(
            f"it has format {version!r}, and this benchbed reads 1 to {FORMAT}. Upgrade benchbed."
        )
    return file
