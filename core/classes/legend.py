"""Classes as a map shows them: a value, a name and a colour."""

from __future__ import annotations

import colorsys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .colours import rgb_of, set_apart, suited_colour


@dataclass(frozen=True)
class MapClass:
    value: int
    name: str
    colour: str  # "#rrggbb"

    @property
    def rgb(self) -> tuple[int, ...]:
        return rgb_of(self.colour)

    @property
    def is_background(self) -> bool:
        """Whether it is the ground on which nothing was found. The image shows through it."""
        return self.name in ("Dry", "Unchanged")


Legend = Sequence[MapClass]

# Hue ranges in degrees, after the Pauli composite: blue surface, green volume, red double bounce.
HUES = {"surface": (245, 185), "volume": (150, 65), "double bounce": (-25, 30), "mixed": (265, 310)}

_DARK_TO_BRIGHT = ("#27408b", "#7cb75a", "#f2d98a", "#d7301f")

_DISTINCT = (
    "#e6194b", "#3cb44b", "#ffe119", "#4363d8", "#f58231", "#911eb4", "#42d4f4", "#f032e6", "#bfef45",
    "#fabed4", "#469990", "#dcbeff", "#9a6324", "#fffac8", "#800000", "#aaffc3", "#808000", "#000075",
)  # fmt: skip


def _colour(hue: float, lightness: float, saturation: float) -> str:
    channels = colorsys.hls_to_rgb(hue % 360 / 360, lightness, saturation)
    return "#" + bytes(round(255 * channel) for channel in channels).hex()


def distinct_colour(index: int) -> str:
    if index < len(_DISTINCT):
        return _DISTINCT[index]
    return _colour(137.508 * index, 0.35 + 0.15 * (index % 3), 0.7)


def colours_for(names: Sequence[str], taken: Sequence[str] = ()) -> list[str]:
    """Chooses colours for new classes, beside the colours that are `taken`: one that suits the name, or else any that
    differs well.
    """
    suited = list(map(suited_colour, names))
    order = sorted(range(len(names)), key=lambda index: not suited[index])
    found = dict(zip(order, set_apart((suited[i] or distinct_colour(len(taken) + i) for i in order), taken)))
    return [found[index] for index in range(len(names))]


def shade(mechanism: str, rank: int, count: int) -> str:
    """A colour of the mechanism's family; the higher the rank among `count`, the lighter."""
    position = (rank + 0.5) / count
    first, last = HUES[mechanism]
    return _colour(first + position * (last - first), 0.14 + 0.66 * position, 0.5 if rank % 2 else 0.85)


def brightness_words(decibels: np.ndarray, counts: np.ndarray) -> list[str]:
    """How each class compares with the scene's typical power."""
    offsets = decibels - np.average(decibels, weights=counts + 1e-9)
    words = ("very dark", "dark", "medium", "bright", "very bright")
    return [words[index] for index in np.digitize(offsets, (-6, -2, 2, 6))]


def apart(colours: Sequence[str], counts: np.ndarray) -> list[str]:
    """Each moved, if need be, until it differs well from those of the larger classes."""
    order = np.argsort(-counts, kind="stable")
    moved = set_apart(colours[index] for index in order)
    return [moved[position] for position in np.argsort(order)]


def shades(mechanisms: Sequence[str], powers: np.ndarray, counts: np.ndarray) -> list[str]:
    """A colour for each class: its mechanism's hue, lighter with power. A crowded family spreads to other hues."""
    colours = [""] * len(mechanisms)
    if len(set(mechanisms)) == 1 and len(mechanisms) <= len(_DARK_TO_BRIGHT):  # one hue would tell nothing
        return [_DARK_TO_BRIGHT[rank] for rank in np.argsort(np.argsort(powers, kind="stable"))]
    for mechanism in set(mechanisms):
        members = [i for i in np.argsort(powers, kind="stable") if mechanisms[i] == mechanism]
        for rank, index in enumerate(members):
            colours[index] = shade(mechanism, rank, len(members))
    return apart(colours, counts)
