"""Messages between benchbed's own processes: pickles, each after its length."""

import os
import pickle
from collections.abc import Iterator
from typing import Any

_HEADER = 8
CHUNK = 1 << 16


def packed(message: object) -> bytes:
    content = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return len(content).to_bytes(_HEADER) + content


def write_all(descriptor: int, content: bytes) -> None:
    rest = memoryview(content)
    while rest:
        rest = rest[os.write(descriptor, rest) :]


def receive(descriptor: int) -> Any:
    """Wait for one message, and read nothing beyond it."""
    return pickle.loads(_read_exactly(descriptor, int.from_bytes(_read_exactly(descriptor, _HEADER))))


def _read_exactly(descriptor: int, size: int) -> bytearray:
    content = bytearray()
    while len(content) < size:
        chunk = os.read(descriptor, min(size - len(content), 16 * CHUNK))
        if not chunk:
            raise EOFError
        content += chunk
    return content


class Inbox:
    """Puts messages together from chunks, for a reader that must never wait for the rest of one."""

    def __init__(self) -> None:
        self._pending = bytearray()

    def add(self, chunk: bytes) -> Iterator[Any]:
        self._pending += chunk
        while len(self._pending) >= (end := _HEADER + int.from_bytes(self._pending[:_HEADER])):
            content = self._pending[_HEADER:end]
            del self._pending[:end]
            yield pickle.loads(content)
