"""Colours that can be told apart, and those that suit a class's name."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Sequence

import numpy as np

_GAP = 19.0  # where 1 is just visible
_SUITED = {
    "#d9f3fb": "ice snow glacier",
    "#3fb6a8": "wetland marsh swamp bog reed mangrove rice paddy",
    "#2b6fd1": "water sea ocean lake river pond reservoir flood flooded canal wasser eau agua água acqua",
    "#1d6b34": "forest wood woodland tree conifer coniferous deciduous wald forêt bosque floresta bosco bos",
    "#d7301f": "town urban city village building built builtup settlement residential industrial stadt ville urbano",
    "#555555": "road street runway railway asphalt",
    "#e8d9a0": "sand beach dune desert",
    "#b08a5b": "soil bare barren fallow",
    "#8d8478": "rock mountain",
    "#9bd45f": "grass grassland pasture meadow vegetation",
    "#8a9a3c": "shrub shrubland scrub heath",
    "#f2d14b": "field crop cropland farmland agriculture agricultural arable wheat barley cereal maize corn",
}


def rgb_of(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour[1:]))


def along_ramp(colours: Sequence[str], count: int) -> list[str]:
    """That many colours, evenly along a ramp. A single one is its last."""
    stops = np.array(list(map(rgb_of, colours)))
    places = np.linspace(len(stops) - 1, 0, count)[::-1]
    found = np.stack([np.interp(places, np.arange(len(stops)), channel) for channel in stops.T], axis=1)
    return ["#" + bytes(colour).hex() for colour in found.round().astype(np.uint8)]


def lab(colours: np.ndarray) -> np.ndarray:
    """CIELAB, from rows of sRGB from 0 to 255."""
    unit = np.asarray(colours, float) / 255
    linear = np.where(unit > 0.04045, ((unit + 0.055) / 1.055) ** 2.4, unit / 12.92)
    xyz = linear @ np.array([[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0177, 0.1095, 0.8728]]).T
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116).T
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)


def _as_seen(colours: np.ndarray) -> np.ndarray:
    """CIELAB with its chroma compressed, as in DIN99: it overrates the differences between strong blues."""
    places = lab(colours)
    chroma = 0.045 * np.linalg.norm(places[..., 1:], axis=-1, keepdims=True) + 1e-9
    return np.concatenate([places[..., :1], places[..., 1:] * np.log1p(chroma) / chroma], axis=-1)


@functools.cache
def _palette() -> tuple[np.ndarray, np.ndarray]:
    levels = np.linspace(15, 255, 13)
    colours = np.stack(np.meshgrid(levels, levels, levels), axis=-1).reshape(-1, 3)
    return colours.astype(np.uint8), _as_seen(colours)


def set_apart(wanted: Iterable[str], taken: Sequence[str] = ()) -> list[str]:
    """Each colour, or the nearest that differs well from the `taken` and from those before it."""
    (colours, places) = _palette()
    chosen = list(taken)
    used = [_as_seen(np.array(rgb_of(colour))) for colour in taken]
    room = np.full(len(colours), np.inf)
    for place in used:
        room = np.minimum(room, np.linalg.norm(places - place, axis=1))
    for colour in wanted:
        place = _as_seen(np.array(rgb_of(colour)))
        if used and np.linalg.norm(np.subtract(used, place), axis=1).min() < _GAP:
            # A change of lightness keeps more of a colour's meaning than one of hue.
            moves = np.linalg.norm((places - place) * (0.6, 1, 1), axis=1)
            best = np.where(room >= min(_GAP, room.max()), moves, np.inf).argmin()
            colour, place = "#" + bytes(colours[best]).hex(), places[best]
        chosen.append(colour)
        used.append(place)
        room = np.minimum(room, np.linalg.norm(places - place, axis=1))
    return chosen[len(taken) :]


def suited_colour(name: str) -> str:
    """The colour that suits a class's name. Empty where the name suggests none."""
    words = re.findall(r"[^\W\d_]+", name.casefold())
    if {"no", "non", "not"} & set(words):
        return ""
    forms = {*words, *(word.removesuffix("s") for word in words), *(word.removesuffix("es") for word in words)}
    return next((colour for colour, names in _SUITED.items() if forms & set(names.split())), "")
