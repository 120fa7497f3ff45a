"""Telling in which encoding a text file was saved."""

import codecs
import re
from collections.abc import Iterable

from pointproc._base.errors import DataError, warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("gbk", "cp932", "cp949", "cp950"),
]
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[a-z][\x8c\x9f\xa3\xa5\xaf\xb3\xb9\xbf][a-z]")
_SAMPLE = 200_000


def encoding_of(content: bytes, names: Iterable[str]) -> str:
    """``names`` are headers that the user gave, in lower case, which show a code page by being found in it."""
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if 4 * max(even, odd) > len(content[:2000]):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.isascii() or content.decode("utf-8")
    except UnicodeDecodeError as error:
        sample = content[max(error.start - _SAMPLE, 0) : error.start + _SAMPLE]
        if _is_mostly_utf8(sample):
            line = content.count(b"\n", 0, error.start) + 1
            raise DataError(f"The file is UTF-8 but for a stray byte in line {line}. Retype that line.") from None
        return _showing(content, [name for name in names if not name.isascii()]) or _guessed(content)
    return "utf-8-sig"


def _is_mostly_utf8(sample: bytes) -> bool:
    """Many pairs of an East Asian code page are UTF-8 by chance, but few of its distinct words are whole."""
    words = [word.decode("utf-8", "replace") for word in set(re.findall(rb"[\x80-\xff]+", sample))]
    broken = sum(len(word) for word in words if "\ufffd" in word)
    return 4 * broken < sum(map(len, words)) or 8 * "".join(words).count("\ufffd") < sum(map(len, words))


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _showing(content: bytes, names: list[str]) -> str | None:
    for page in _CODE_PAGES if names else ():
        top = content[:_SAMPLE].decode(page, "replace").casefold()
        if all(word in top for name in names for word in name.split()) and _decodes(content, page):
            return page
    return None


def _guessed(content: bytes) -> str:
    """Western European, unless the bytes speak against it. Only names depend on the choice, never numbers."""
    if not (unlikely := _NOT_WESTERN.search(content)):
        return "cp1252"
    try:
        from charset_normalizer import from_bytes

        # Among a table's numbers the few words would count for nothing.
        sample = content[max(unlikely.start() - _SAMPLE, 0) : unlikely.start() + _SAMPLE]
        words = dict.fromkeys(word for word in re.findall(rb"[\x40-\xff]+", sample) if not word.isascii())
        guesses = [match.encoding for match in from_bytes(b" ".join([*words] * 8), cp_isolation=_CODE_PAGES)]
    except ImportError:
        guesses = []
    name = next((guess for guess in guesses if _decodes(content, guess)), "latin-1")
    warn(f"The file is not UTF-8, and was read as {name}. If names look garbled, pass its encoding=.")
    return name
