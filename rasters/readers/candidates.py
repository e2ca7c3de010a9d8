"""The interface between the catalogue and the readers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Union

from ..scenes.scene import Scene
from .product import Product

# A reader gives a scene where its pixels are more than bands side by side.
Found = Union[Product, Scene]


@dataclass(frozen=True)
class Hints:
    """What the user says about files that do not say it themselves, and what they are opened for."""

    matrix: str = ""
    channels: tuple[str, ...] = ()
    part: str = ""  # a swath, date or frequency
    scale: str = ""
    scale_overrides: bool = True  # if not, the scale holds only for files that state none
    denoise: bool = True
    phase: float | None = None  # degrees; None is what the product is known to need
    for_flattening: bool = False  # then no table is applied that holds the terrain's slopes already
    joins_channels: bool = True
    only_plain: bool = False  # a raster's bands are taken as they are, whatever their names
    # Where plain bands are taken too: from a raster's name, and whether it names its channel, tells if it is one.
    is_plain: Callable[[str, bool], bool] | None = None


class Candidate(NamedTuple):
    path: Path  # a file that stands for this product alone
    reader: Callable[[Path, Hints], Found | Sequence[Product]]

    def read(self, hints: Hints) -> Sequence[Found]:
        found = self.reader(self.path, hints)
        return found if isinstance(found, Sequence) else [found]
