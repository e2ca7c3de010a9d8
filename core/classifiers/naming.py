"""Names and colours that say what an unsupervised class is: its mechanism and its brightness."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from ..classes.colours import set_apart
from ..classes.legend import MapClass, brightness_words, shades
from ..decompositions.freeman import freeman
from ..decompositions.orientation import deorient
from ..matrices import DIAGONAL, Layout, span

MECHANISMS = ("double bounce", "volume", "surface")  # in the order of the power bands
CATEGORIES = (*MECHANISMS, "mixed")

_VOLUME_RATIO = 0.2  # cross-pol over co-pol power; a cloud of dipoles has 1/3
_FAINT = 0.35
_FEWEST_PIXELS = 30


def _mechanisms(centres: np.ndarray, layout: Layout) -> list[str]:
    if layout.size == 1:
        return ["mixed"] * len(centres)
    if layout.kind == "T3":
        # Deoriented, so that rotated buildings are not called volume.
        return [MECHANISMS[index] for index in freeman()(deorient()(centres.T)).argmax(axis=0)]
    first = centres[:, 0]
    second = centres[:, DIAGONAL[centres.shape[1]][1]]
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


def _is_faint(centres: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Whether a class's weakest channel lies far below that of the scene's brightest tenth, as no vegetation's does."""
    weakest = centres[:, DIAGONAL[centres.shape[1]]].min(axis=1)
    order = np.argsort(weakest)
    return weakest < _FAINT * weakest[order][np.searchsorted(np.cumsum(counts[order]), 0.9 * counts.sum())]


def _by_limits(values: np.ndarray, low: float, high: float) -> list[str]:
    return [("surface", "volume", "double bounce")[index] for index in np.digitize(values, (low, high))]


def typical_matrices(pixels: np.ndarray, labels: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Each class's typical matrix: the median span, in the mean shape of matrices that are all scaled to one span.

    A mean matrix would follow a few bright targets. `pixels` is (planes, pixels), and `labels` index the classes'
    `means`, which stand in where the sample holds too few pixels of a class.
    """
    typical = np.array(means, np.float64)
    spans = span(pixels)
    for label in np.flatnonzero(np.bincount(labels[spans > 0], minlength=1) >= _FEWEST_PIXELS):
        own = (labels == label) & (spans > 0)
        typical[label] = np.median(spans[own]) * (pixels[:, own] / spans[own]).mean(axis=1, dtype=np.float64)
    return typical


def name_classes(
    values: np.ndarray, mechanisms: Sequence[str], powers: np.ndarray, counts: np.ndarray, words: Sequence[str] = ()
) -> list[MapClass]:
    """Makes the legend of some clusters. `mechanisms` choose the hue, and the names too unless there are `words`."""
    decibels = 10 * np.log10(np.maximum(powers, 1e-300))
    names = [
        f"{word.capitalize()}, {brightness} ({level:.1f} dB)"
        for word, brightness, level in zip(words or mechanisms, brightness_words(decibels, counts), decibels)
    ]
    return _legend(values, names, shades(mechanisms, powers, counts))


def _legend(values: Iterable[int], names: Sequence[str], colours: Sequence[str]) -> list[MapClass]:
    repeats = Counter(names)
    return [
        MapClass(int(value), name if repeats[name] == 1 else f"{name}, class {value}", colour)
        for value, name, colour in zip(values, names, colours)
    ]


def name_centres(values: np.ndarray, centres: np.ndarray, counts: np.ndarray, layout: Layout) -> list[MapClass]:
    """Names clusters from typical matrices in a canonical layout.

    Less than T3 only hints at a mechanism, hence "-like".
    """
    mechanisms = _mechanisms(centres, layout)
    if layout.kind != "T3":  # thermal noise is unpolarised, so calm water near the noise floor would pass for volume
        mechanisms = [
            "surface" if faint and m == "volume" else m for m, faint in zip(mechanisms, _is_faint(centres, counts))
        ]
    words = [m if layout.kind == "T3" else "backscatter" if m == "mixed" else f"{m}-like" for m in mechanisms]
    return name_classes(values, mechanisms, span(centres.T), counts, words)


def name_by_powers(values: np.ndarray, powers: np.ndarray, spans: np.ndarray, counts: np.ndarray) -> list[MapClass]:
    """Names clusters after the strongest of each class's three scattering powers, and the second too if that has half
    as much.
    """
    leading = [
        [MECHANISMS[i] for i in np.argsort(-own, kind="stable")[:2] if own[i] >= own.max() / 2] for own in powers
    ]
    # Most land has some surface scattering, so the other mechanism says more.
    hues = [names[-1] if names[0] == "surface" else names[0] for names in leading]
    return name_classes(values, hues, spans, counts, [" + ".join(names) for names in leading])


def name_by_features(standard_means: np.ndarray, bands: Sequence[str]) -> list[MapClass]:
    """Names clusters after the two bands in which a class stands out most.

    Its first three bands give its red, green and blue.
    """
    names = []
    colours = []
    for mean in standard_means:
        notable = [band for band in np.argsort(-abs(mean), kind="stable")[:2] if abs(mean[band]) > 0.3]
        text = ", ".join(f"{'high' if mean[band] > 0 else 'low'} {bands[band]}" for band in notable) or "average"
        names.append(text[0].upper() + text[1:])
        colours.append("#" + bytes(np.uint8(128 + 120 * np.tanh(0.8 * np.resize(mean, 3)))).hex())
    return _legend(range(1, len(names) + 1), names, set_apart(colours))
