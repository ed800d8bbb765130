"""From the bytes of a text file to its characters."""

import codecs
import contextlib
import functools
import re
from pathlib import Path
from typing import TextIO

import charset_normalizer

from ..notes import Notes

_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "gbk", "cp932", "cp949", "big5")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_HEAD_BYTES = 2**20


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# A UTF-8 file that was edited on Windows may hold a few bytes of the Western code page.
codecs.register_error("benchbed-western", _as_western)


def open_text(path: Path, encoding: str) -> TextIO:
    return path.open(encoding=encoding, errors="benchbed-western")


def find_encoding(path: Path, given: str | None, notes: Notes) -> str:
    """A byte-order mark or valid UTF-8 speaks for itself. Only names can depend on a guessed code page."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1:2000:2]), ("utf-16-be", head[0:2000:2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes):
            return encoding
    if head.isascii():
        return given or "utf-8"
    with contextlib.suppress(UnicodeDecodeError):
        codecs.getincrementaldecoder("utf-8")().decode(head)
        return "utf-8"
    if given:
        return given
    guess = _guess_code_page(head)
    notes.say(
        f"Text that is not UTF-8 was read as {'cp1252' if guess == 'utf-8' else guess}. "
        "If names look wrong, give --encoding."
    )
    return guess


def _guess_code_page(head: bytes) -> str:
    if re.search(r"[^\x00-\x7f]", head.decode("utf-8", "ignore")) and _mostly_utf8(head):
        return "utf-8"
    # Western text has accents among plain letters; other scripts have runs of high bytes.
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x80-\xff].){3}", head):
        return "cp1252"
    words = b" ".join(dict.fromkeys(re.findall(rb"[\x40-\xff]*[\x80-\xff][\x40-\xff]*", head)))
    best = charset_normalizer.from_bytes(words, cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"


def _mostly_utf8(head: bytes) -> bool:
    text = head.decode("utf-8", "replace")
    return 2 * text.count("\ufffd") <= len(re.findall(r"[^\x00-\x7f]", text))


@functools.lru_cache(maxsize=2**15)
def stored_forms(name: str) -> frozenset[bytes]:
    """The bytes that a name has in each code page. Two readings of the same bytes share one of these."""
    forms = set()
    for encoding in () if name.isascii() else _CODE_PAGES:
        with contextlib.suppress(UnicodeEncodeError):
            forms.add(name.encode(encoding))
    return frozenset(forms)
