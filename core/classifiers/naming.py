"""Names and colours that say what an unsupervised class is: its mechanism and its brightness."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..legend import MapClass, brightness_words, shades
from ..matrices import Layout, span
from .zones import mechanisms_of

_VOLUME_RATIO = 0.2  # cross-pol over co-pol power; a cloud of dipoles has 1/3


def _mechanisms(centres: np.ndarray, layout: Layout) -> list[str]:
    if layout.kind == "T3":
        return mechanisms_of(centres)
    first, second = centres[:, 0], centres[:, 1 if layout.kind[0] == "I" else 3]
    if layout.kind == "T2":
        return _by_limits(second / (first + second), 0.28, 0.5)
    if layout.compact and layout.has_phase:
        handedness = 1 if layout.channels[0][0] == "R" else -1
        return _by_limits(-2 * handedness * centres[:, 2] / (first + second), -0.25, 0.25)
    if layout.channels == ("HH", "VV") or layout.compact:
        return ["mixed"] * len(centres)
    cross = second / 2 if layout.quad else np.minimum(first, second)
    co = (first + centres[:, 2]) / 2 if layout.quad else np.maximum(first, second)
    return ["volume" if volume else "surface" for volume in cross > _VOLUME_RATIO * co]


def _by_limits(values: np.ndarray, low: float, high: float) -> list[str]:
    return [("surface", "volume", "double bounce")[index] for index in np.digitize(values, (low, high))]


def name_classes(
    values: np.ndarray, mechanisms: Sequence[str], powers: np.ndarray, counts: np.ndarray, suffix: str = ""
) -> list[MapClass]:
    decibels = 10 * np.log10(np.maximum(powers, 1e-300))
    names = [
        f"{mechanism.capitalize()}{'' if mechanism == 'mixed' else suffix}, {word} ({level:.1f} dB)"
        for mechanism, word, level in zip(mechanisms, brightness_words(decibels, counts), decibels)
    ]
    repeats = Counter(names)
    return [
        MapClass(int(value), name if repeats[name] == 1 else f"{name}, class {value}", colour)
        for value, name, colour in zip(values, names, shades(mechanisms, powers))
    ]


def name_centres(values: np.ndarray, centres: np.ndarray, counts: np.ndarray, layout: Layout) -> list[MapClass]:
    """From mean matrices in a canonical layout. Less than T3 only hints at a mechanism, hence "-like"."""
    suffix = "" if layout.kind == "T3" else "-like"
    return name_classes(values, _mechanisms(centres, layout), span(centres.T), counts, suffix)
