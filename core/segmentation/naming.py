"""Names and colours of segments."""

from __future__ import annotations

import numpy as np

from ..classes.legend import MapClass, apart
from ..classifiers.naming import MECHANISMS, name_centres, name_classes
from ..matrices import Layout
from .tree import Segment, Statistics, Tree


def mechanism_words(segment: Segment) -> str:
    first, *others = (MECHANISMS[index] for index in segment.mechanisms)
    return first if not others else f"{first} alone" if others == [first] else f"{first} + {others[0]}"


def _colours(powers: np.ndarray, counts: np.ndarray) -> list[str]:
    """As in the scene's colour composite, with stronger hues. A mechanism's hue would give most segments the same."""
    decibels = 10 * np.log10(np.maximum(powers, 1e-3 * powers.sum(axis=1, keepdims=True)))
    if decibels.shape[1] == 2:
        decibels = decibels[:, [0, 1, 0]]
    offsets = decibels - np.average(decibels, axis=0, weights=counts)
    brightness = offsets.mean(axis=1, keepdims=True)
    colours = (128 + 127 * np.tanh(brightness / 7 + (offsets - brightness) / 3)).astype(np.uint8)
    return apart(["#" + bytes(np.resize(colour, 3)).hex() for colour in colours], counts)


def name_segments(tree: Tree, statistics: Statistics, levels: int, pair: Layout | None) -> dict[int, MapClass]:
    """Every segment that has pixels, down to that level. `pair` tells what two channels without mechanisms are."""
    named: dict[int, MapClass] = {}
    # A segment that stays undivided is named again at each level, so its name fits the finest one.
    for level in range(1, levels + 1):
        holders = tree.at_level(level)
        leaves = [s.id for s in tree.segments[1:] if not s.children and statistics.pixels[s.id]]
        ids = np.unique(holders[leaves])
        powers = statistics.power[ids]
        counts = statistics.pixels[ids]
        if pair:
            entries = name_centres(ids, powers, counts, pair)
        else:
            segments = [tree.segments[index] for index in ids]
            dominant = [MECHANISMS[segment.mechanisms[0]] for segment in segments]
            entries = name_classes(ids, dominant, powers.sum(axis=1), counts, list(map(mechanism_words, segments)))
        for entry, colour in zip(entries, _colours(powers, counts)):
            named[entry.value] = MapClass(entry.value, f"{entry.value} {entry.name}", colour)
    return dict(sorted(named.items()))
