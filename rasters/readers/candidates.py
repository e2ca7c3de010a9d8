"""The interface between `open_scene` and the readers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from ...core.errors import PolsarError
from ..scenes.scene import Scene
from .product import Product

# A reader gives a scene where its pixels are more than bands side by side.
Found = TypeVar("Found", Product, Scene)

RASTER_SUFFIXES = (".tif", ".tiff", ".vrt", ".img", ".dat")


@dataclass(frozen=True)
class Hints:
    """What the user says about files that do not say it themselves."""

    matrix: str = ""
    channels: tuple[str, ...] = ()
    part: str = ""  # a swath, date or frequency
    denoise: bool = True
    in_series: bool = False  # it is opened as dates to compare
    for_flattening: bool = False  # then no table is applied that holds the terrain's slopes already
    phase: float | None = None  # degrees; None is what the product is known to need


class Several(PolsarError):
    """A path holds more than one product or part. Each choice is a product's path, or empty, and a part."""

    def __init__(self, message: str, choices: Sequence[tuple[str, str]] = ()) -> None:
        super().__init__(message)
        self.choices = choices


@dataclass(frozen=True)
class Candidate(Generic[Found]):
    path: Path  # a file that stands for this product alone
    reader: Callable[[Path, Hints], Found]

    def read(self, hints: Hints) -> Found:
        return self.reader(self.path, hints)


def folder_entries(folder: Path) -> list[Path]:
    try:
        return sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError as error:
        raise PolsarError(f"Cannot list {folder}: {error.strerror}. Check its permissions.") from None


def files_at(path: Path) -> list[Path]:
    """The file itself, or a folder's files."""
    return [path] if path.is_file() else [entry for entry in folder_entries(path) if entry.is_file()]


def sibling(path: Path, *names: str) -> Path | None:
    """The first of these names beside a file, in any case."""
    if not path.parent.is_dir():
        return None
    present = {entry.name.lower(): entry for entry in folder_entries(path.parent)}
    return next((present[name.lower()] for name in names if name.lower() in present), None)


def below(folder: Path, *names: str) -> Path | None:
    """The path of these names, one within the other and in any case."""
    place: Path | None = folder
    for name in names:
        place = sibling(place / "any", name) if place else None
    return place


def header_of(file: Path) -> Path | None:
    return sibling(file, file.name + ".hdr", file.stem + ".hdr")
