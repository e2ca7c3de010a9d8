"""Raster styles."""

from __future__ import annotations

import math
from collections.abc import Sequence
from xml.etree.ElementTree import tostring  # nosec B405: it only writes

import numpy as np

from ...core.classes.legend import Legend
from ...core.errors import PolsarError
from ...core.ground import shore_level
from ...rasters.files.text import parse_xml
from .markup import Markup, element, qml

VIRIDIS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
MAGMA = ("#000004", "#51127c", "#b73779", "#fc8961", "#fcfdbf")
# For α: blue surface, green dipole and red double bounce.
MECHANISMS = ("#1a1050", "#2c55d4", "#7fd8f5", "#1f8f3a", "#f7e225", "#f07f13", "#b3001b")
DIVERGING = ("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b")
_TYPICAL_GREY = 0.42


def _style(*parts: Markup, gamma: float = 1.0, **renderer: object) -> str:
    brightness = element("brightnesscontrast", brightness=0, contrast=0, gamma=gamma)
    return qml(element("pipe", element("rasterrenderer", *parts, opacity=1, alphaBand=-1, **renderer), brightness))


def carried_over(style: str) -> str:
    """How another raster with the same bands is drawn, from its QML; empty if that does not say."""
    try:
        pipe = parse_xml(style, "the style").find("pipe")
    except PolsarError:
        return ""
    return "" if pipe is None else qml(Markup(tostring(pipe, encoding="unicode")))


def value_range(values: np.ndarray, top: float = 98) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    low, high = np.percentile(finite, (2, top)).tolist() if finite.size else (0.0, 1.0)
    return (low, high) if high > low else (min(low, 0.0), max(high, 0.0) if high else 1.0)


def _median(powers: np.ndarray) -> float:
    return float(np.median(powers[powers > 0])) if (powers > 0).any() else 0.0


def _island(powers: np.ndarray) -> np.ndarray:
    """The samples of a little land that is distinctly brighter than all around it; none where that is only a town."""
    runs = powers[powers > 0]
    runs = runs[: len(runs) // 8 * 8].reshape(-1, 8)  # neighbours in the image, whose mean has less speckle
    levels = 10 * np.log10(runs).mean(axis=1)
    shore = shore_level(levels)
    return runs[levels > shore].ravel() if shore is not None and np.mean(levels > shore) < 0.1 else runs[:0]


def _bright_top(powers: np.ndarray) -> float:
    """What is drawn as white. It follows the bright part alone, or a coast's little land would burn out."""
    levels = np.sort(np.log10(powers[powers > 0]))
    levels = levels[: max(round(0.999 * len(levels)), 1)]
    if len(levels) < 2:
        return value_range(powers)[1]
    bright = levels[levels >= levels[len(levels) // 2] + 0.8]
    if len(bright) <= 0.04 * len(levels) and (island := _island(powers)).size:
        return float(np.percentile(island, 90))
    plain = max(np.percentile(levels, 97), np.percentile(levels, 94) + 0.3)  # even land stays well below white
    return float(10 ** (max(plain, np.percentile(bright, 90)) if len(bright) > 0.04 * len(levels) else plain))


def selection(legend: Legend) -> str:
    """All else is darkened, so that it shows on any colours."""
    return classes(legend, nodataColor="0,0,0,175")


def doubt() -> str:
    """The style of a confidence: clear where it is high."""
    stops = ((0.3, "#ff00c8", 255, "unsure"), (0.6, "#ffffff", 215, "60%"), (0.85, "#ffffff", 0, "sure"))
    return _shaded([element("item", value=v, color=c, alpha=a, label=text) for v, c, a, text in stops], 0.3, 0.85, 1)


def p_values() -> str:
    stops = ((0.0, "#67000d"), (0.001, "#d7301f"), (0.01, "#fdae6b"), (0.05, "#f2f2f2"))
    return _shaded([element("item", value=v, color=c, alpha=255, label=f"{v:g}") for v, c in stops], 0, 0.05, 1)


def classes(legend: Legend, band: int = 1, **renderer: str) -> str:
    entries = [
        element("paletteEntry", value=c.value, color=c.colour, alpha=255 * (not c.is_background), label=c.name)
        for c in legend
    ]
    return _style(element("colorPalette", *entries), gamma=1.0, type="paletted", band=band, **renderer)


def composite(bands: Sequence[int], ranges: Sequence[tuple[float, float]], gamma: float = 1.0) -> str:
    """Red, green and blue from these bands, which count from 1."""
    stretches = [
        element(
            f"{colour}ContrastEnhancement",
            element("minValue", float(low)),
            element("maxValue", float(high)),
            element("algorithm", "StretchToMinimumMaximum"),
        )
        for colour, (low, high) in zip(("red", "green", "blue"), ranges)
    ]
    red, green, blue = bands
    return _style(*stretches, gamma=gamma, type="multibandcolor", redBand=red, greenBand=green, blueBand=blue)


def powers(sample: np.ndarray, bands: Sequence[int] = (1, 2, 3), gamma: float = 2.0) -> str:
    """Linear powers, shown as amplitudes by the gamma, or lighter if most would be dark. No band is stretched so
    far that its noise dominates.
    """
    tops = [_bright_top(sample[band - 1]) for band in bands]
    tops = [max(top, 0.05 * max(tops)) for top in tops]
    typical = sum(_median(sample[band - 1]) / top for band, top in zip(bands, tops)) / len(bands)
    lift = float(np.clip(np.log(max(typical, 1e-6)) / np.log(_TYPICAL_GREY) / gamma, 1, 1.4))
    return composite(bands, [(0.0, top) for top in tops], round(gamma * lift, 2))


def periods(sample: np.ndarray) -> str:
    """Three powers under one stretch, so that what did not change is grey."""
    low = value_range(sample.ravel())[0]
    return composite((1, 2, 3), [(low, _bright_top(sample.ravel()))] * 3, gamma=1.5)


def _island_top(decibels: np.ndarray) -> float:
    island = _island(10 ** (decibels.astype(np.float64) / 10))
    return float(10 * np.log10(np.percentile(island, 90))) if island.size else -math.inf


def decibel_powers(sample: np.ndarray) -> str:
    tops = [max(value_range(band)[1], _island_top(band)) for band in sample[:3]]
    tops = [max(top, max(tops) - 13) for top in tops]
    return composite((1, 2, 3), [(top - 20, top) for top in tops])


def ramp(low: float, high: float, colours: Sequence[str] = VIRIDIS, band: int = 1) -> str:
    digits = 1 - math.floor(math.log10(high - low or 1))  # the legend shows the ends in full
    low, high = round(low, digits), round(high, digits)
    stops = np.linspace(low, high, len(colours)).tolist()
    items = [element("item", value=v, color=c, alpha=255, label=f"{v:.3g}") for v, c in zip(stops, colours)]
    return _shaded(items, low, high, band)


def _shaded(items: Sequence[Markup], low: float, high: float, band: int) -> str:
    limits = {"minimumValue": float(low), "maximumValue": float(high)}
    shader = element("colorrampshader", *items, colorRampType="INTERPOLATED", clip=0, labelPrecision=2, **limits)
    return _style(
        element("rastershader", shader),
        type="singlebandpseudocolor",
        band=band,
        classificationMin=float(low),
        classificationMax=float(high),
    )
