"""The one place where text files are read."""

from __future__ import annotations

import codecs
import math
import os
from collections.abc import Callable
from contextlib import suppress
from xml.etree.ElementTree import Element, TreeBuilder  # nosec B405: only the tree; see `parse_xml`
from xml.parsers import expat

import numpy as np

from ...core.errors import PolsarError
from ...core.limits import MAX_TEXT_BYTES
from .checksums import verify_in_time
from .paths import file_size, open_binary

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _decoded(data: bytes) -> tuple[str, bool]:
    """Decodes a text file, and also says whether the encoding was guessed."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    data = data.removeprefix(codecs.BOM_UTF8)
    text = data.decode(encoding or "utf-8", errors="replace")
    faults = 0 if encoding else text.count("\ufffd")
    if faults and 2 * faults > len(text) - len(text.encode("ascii", "ignore")):  # more than a stray byte
        text = data.decode("cp1252", errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a\x00").replace("\r\n", "\n").replace("\r", "\n"), faults > 0


def decode(data: bytes) -> str:
    """Text in UTF-8, -16 or -32, with or without a mark, or in Windows-1252. Line ends become \\n."""
    return _decoded(data)[0]


def read_text(path: str | os.PathLike[str], warn: Callable[[str], None] = lambda _: None) -> str:
    """Give `warn` where the text holds names that users will see."""
    try:
        if file_size(path) > MAX_TEXT_BYTES:
            raise PolsarError(
                f"{path} is larger than the limit of {MAX_TEXT_BYTES // 2**20} MiB for metadata and models. "
                "Check that it is the right file."
            )
        verify_in_time(os.fspath(path))
        with open_binary(path) as file:
            file.seek(0)
            text, guessed = _decoded(file.read(file_size(path)))
    except OSError as error:
        raise PolsarError(f"Cannot read {path}: {error.strerror}. Check its name and permissions.") from None
    if guessed:
        warn(f"{path} is not valid UTF-8, so its encoding was guessed. If names look wrong, save it as UTF-8.")
    return text


def number(text: str | None, what: str, path: object) -> float:
    try:
        if not math.isfinite(float(text or "")):
            raise ValueError
        return float(text or "")
    except ValueError:
        found = f"is '{text.strip()[:40]}', not a number" if text else "is missing"
        raise PolsarError(f"In {path}, {what} {found}. Correct the file, or export the product again.") from None


def whole_number(text: str | None, what: str, path: object) -> int:
    value = number(text, what, path)
    if not value.is_integer() or not 0 <= value < 2**53:
        raise PolsarError(f"In {path}, {what} is {value:g}. Correct it to a whole number from 0 up.")
    return int(value)


def parse_xml(text: str, path: object) -> Element:
    """Parses XML with expat directly, so that any entity declaration is refused and none is ever expanded."""

    def refuse(*_: object) -> None:
        raise expat.ExpatError("it declares entities")

    builder = TreeBuilder()
    parser = expat.ParserCreate("utf-8")
    parser.StartElementHandler = lambda tag, attributes: builder.start(tag.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse
    try:
        parser.Parse(text.lstrip().encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise PolsarError(f"{path} is not usable XML: {error}. Copy the product again, or export it again.") from None
    return builder.close()


def child_text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def child_number(element: Element, tag: str, path: object) -> float:
    return number(child_text(element, tag), tag.rpartition("/")[2], path)


def child_numbers(element: Element, tag: str, path: object) -> np.ndarray:
    """A list of at least one, with spaces between."""
    words = child_text(element, tag).split() or [""]
    with suppress(ValueError):
        values = np.array(words, float)
        if np.isfinite(values).all():
            return values
    return np.array([number(word, f"a value of {tag}", path) for word in words])
