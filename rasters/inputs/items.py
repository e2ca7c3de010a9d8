"""What the catalogue lists, and what it has to say."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple, cast

from ...core.classes.table import listed
from ..files import names
from ..files.acquisition import Acquisition
from ..grids.grid import Grid
from ..images.bands import ARRAY
from ..images.layers import Layer
from ..readers.candidates import Found, Hints
from ..readers.product import Product
from ..scenes.scene import Scene
from .values import scene_of


class Role(Enum):
    RADAR = auto()
    UNNAMED = auto()  # one band of unknown content: a channel where a scene is wanted, and else a plain band
    PLAIN = auto()
    REMAINDER = auto()  # the plain bands of a raster that holds radar data too


@dataclass(frozen=True)
class Item:
    """One raster, or one part of it. A radar item is a frame, and the frames of one pass are a date."""

    name: str
    found: Found
    layer: Layer
    hints: Hints
    place: int  # of its input in the list
    is_listed: bool  # the user chose this very file, and not a folder or an archive that holds it
    role: Role = Role.RADAR
    part: str = ""
    given: Layer = field(default_factory=lambda: Layer(ARRAY))  # what the user chose
    acquired: Acquisition = field(default_factory=Acquisition)

    @property
    def product(self) -> Product:
        """For an item that is known to be no finished scene."""
        return cast(Product, self.found)

    @property
    def grid(self) -> Grid:
        return self.found.grid

    @property
    def tag(self) -> str:
        """The part of its name that is its own, and may tell its date."""
        return self.part or self.name

    @property
    def label(self) -> str:
        """What PART calls it. Bands without a suffix are part 0, as Earth Engine counts them."""
        return self.part if self.is_listed and self.part else names.words_of(self.name).part or "0"

    @cached_property
    def folders(self) -> list[str]:
        """Those that it was found in, from the innermost to the one that the user chose."""
        around = [] if self.is_listed else names.folders_of(self.layer.address)
        outermost = os.path.basename(os.path.abspath(self.given.address))
        return around[: around.index(outermost) + 1] if outermost in around else []

    @property
    def is_order_known(self) -> bool:
        return bool(getattr(self.found, "dates", ())) or (self.is_listed and not self.part)

    @cached_property
    def scene(self) -> Scene:
        """Reads a sample of its pixels, by which its values are judged."""
        return scene_of(self.found, self.layer, self.hints, self.acquired)


class LeftOut(NamedTuple):
    name: str
    reason: str


@dataclass
class Remarks:
    """What was decided, guessed and left out. It is kept until the opening ends, which may be on another thread."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)

    def leave_out(self, left_out: list[str], reason: str, *, warn: bool = True) -> None:
        """Says that these were left out. The reason is a sentence about them all."""
        if left_out := list(dict.fromkeys(left_out)):
            self.left_out += [LeftOut(name, reason) for name in left_out]
            (self.warnings if warn else self.notes).append(f"{reason[:-1]}, and were left out: {listed(left_out)}.")

    def take_from(self, frames: list[Item]) -> None:
        """Takes over what the frames' readers say. What holds for several frames is told once."""
        for told, kind in ((self.notes, "notes"), (self.warnings, "warnings")):
            holders: dict[str, list[tuple[Item, str]]] = {}
            for frame in frames:
                path = next(iter(frame.scene.files), frame.layer.address)
                for remark in getattr(frame.scene.facts, kind):
                    named = remark if len(frames) == 1 or path in remark else f"{frame.name}: {remark}"
                    holders.setdefault(remark.replace(path, ""), []).append((frame, named))
            for (_, remark), *others in holders.values():
                told.append(f"{remark} The same holds for {len(others)} more." if others else remark)
