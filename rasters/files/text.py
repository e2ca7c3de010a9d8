"""The one place where text files are read."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from xml.etree.ElementTree import Element, TreeBuilder  # nosec B405: only the tree; see `parse_xml`
from xml.parsers import expat

import numpy as np

from ...core.errors import PolsarError
from ...core.limits import MAX_TEXT_BYTES
from .checksums import verify_in_time
from .paths import file_size, open_binary


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Reads a whole file of metadata."""
    try:
        if file_size(path) > MAX_TEXT_BYTES:
            raise PolsarError(
                f"{path} is larger than the limit of {MAX_TEXT_BYTES // 2**20} MiB for metadata and models. "
                "Check that it is the right file."
            )
        verify_in_time(os.fspath(path))
        with open_binary(path) as file:
            file.seek(0)
            return file.read(file_size(path))
    except OSError as error:
        raise PolsarError(f"Cannot read {path}: {error.strerror}. Check its name and permissions.") from None


def read_text(path: str | os.PathLike[str]) -> str:
    """Reads a header or an annotation as UTF-8. Its keys and numbers are ASCII, so other bytes may be replaced."""
    lines = read_bytes(path).decode("utf-8-sig", "replace").splitlines()
    if lines and "\0" in lines[0]:
        raise PolsarError(f"{path} is damaged, or its encoding is UTF-16. Save it as UTF-8.")
    return "\n".join(lines)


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


def parse_xml(text: str | bytes, path: object) -> Element:
    """Parses XML with expat directly, so that any entity declaration is refused and none is ever expanded."""

    def refuse(*_: object) -> None:
        raise expat.ExpatError("it declares entities")

    builder = TreeBuilder()
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: builder.start(tag.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse
    try:
        parser.Parse(text.lstrip(), True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise PolsarError(
            f"{path} is not usable XML: {error}. Copy the product again. If it was edited, save it in the encoding "
            "that its first line names."
        ) from None
    return builder.close()


def read_xml(path: str | os.PathLike[str]) -> Element:
    return parse_xml(read_bytes(path), path)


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
