"""Draws a result with matplotlib, which is imported only here and only when it is needed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.classes.legend import Legend
from ...core.decompositions.pauli import POWER_BANDS
from ...core.errors import PolsarError
from ...core.matrices import DIAGONAL, Layout
from ...core.polarimetry.basis import convert
from ...rasters.grids.grid import Grid

_LONGEST_SIDE = 2000  # pixels that are drawn; a larger image is thinned
_LEGEND_ROWS = 20
_PRIMARIES = ("#ff0000", "#00c000", "#0000ff")

Entries = list[tuple[str, str]]  # the text and colour of each line of a legend


def _stretched(power: np.ndarray) -> np.ndarray:
    """Amplitudes from 0 to 1, of which the brightest 2% are cut off. Negative powers are taken for decibels."""
    amplitude = 10 ** (power / 20) if np.nanmedian(power) < 0 else np.sqrt(np.maximum(power, 0))
    return np.clip(amplitude / (np.nanquantile(amplitude, 0.98) or 1), 0, 1)


def _composite(red: np.ndarray, green: np.ndarray, blue: np.ndarray) -> np.ndarray:
    """RGBA, in which no-data is transparent."""
    return np.nan_to_num(np.dstack([*map(_stretched, (red, green, blue)), ~np.isnan(red)]))


def _scene_colours(planes: np.ndarray, layout: Layout) -> tuple[np.ndarray, Entries]:
    """Pauli colours for quad-pol data with phase; otherwise the channels' powers."""
    if np.iscomplexobj(planes):
        planes = np.stack([part for channel in planes for part in (channel.real, channel.imag)])
    if layout.quad and layout.has_phase:
        coherency = convert(planes, layout, layout.canonical)
        return _composite(*coherency[[5, 8, 0]]), list(zip(("HH − VV", "HV", "HH + VV"), _PRIMARIES))
    planes = convert(planes, layout, layout.lexicographic)
    powers = planes[list(DIAGONAL[len(planes)])]
    if layout.quad:
        return _composite(*powers), list(zip(("HH", "HV", "VV"), _PRIMARIES))
    if layout.size == 1:
        return _composite(powers[0], powers[0], powers[0]), []
    names = layout.channels or ("C11", "C22")
    return _composite(powers[0], powers[1], powers[0]), list(zip(names, ("#ff00ff", _PRIMARIES[1])))


def _class_colours(classes: np.ndarray, legend: Legend) -> tuple[np.ndarray, Entries]:
    by_value = {entry.value: (*entry.rgb, 255) for entry in legend}
    values, positions = np.unique(classes, return_inverse=True)
    colours = np.array([by_value.get(value, (0, 0, 0, 0)) for value in values.tolist()], np.uint8)
    return colours[positions.reshape(classes.shape)], [(entry.name, entry.colour) for entry in legend]


def _bounds(grid: Grid) -> tuple[float, float, float, float]:
    """Left, right, bottom and top: in the CRS if the image lies upright on a map, and else in pixels."""
    is_upright = grid.transform and not grid.transform[2] and not grid.transform[4]
    left, width, _, top, _, height = grid.transform if grid.transform and is_upright else (0, 1, 0, 0, 0, 1)
    return left, left + width * grid.columns, top + height * grid.rows, top


def _add_legend(ax: Any, entries: Entries) -> None:
    from matplotlib.patches import Patch

    legend = ax.legend(
        [Patch(color=colour) for _, colour in entries],
        [text.replace("$", r"\$").replace("_", " ") for text, _ in entries],  # or matplotlib reads them as markup
        loc="upper left",
        bbox_to_anchor=(1.02, 1),
        ncol=-(-len(entries) // _LEGEND_ROWS),
    )
    legend.set_frame_on(False)


def plot_image(
    ax: Any, image: np.ndarray, grid: Grid, bands: Sequence[str], legend: Legend, layout: Layout | None, band: str
) -> Any:
    """Draws a class map, a scene or named bands, and returns the axes."""
    try:
        from matplotlib import pyplot
    except ImportError:
        raise PolsarError("plot needs matplotlib. Install it with: pip install matplotlib") from None
    if band and (image.ndim == 2 or band not in bands):
        choices = f"Choose one of {', '.join(bands)}" if image.ndim == 3 else "Give none for a class map"
        raise PolsarError(f"There is no band {band!r}. {choices}.")
    ax = ax or pyplot.subplots(figsize=(9, 5), constrained_layout=True)[1]
    step = -(-max(grid.rows, grid.columns) // _LONGEST_SIDE)
    image = np.ascontiguousarray(image[..., ::step, ::step])
    if image.ndim == 2 or (legend and not layout):
        colours, entries = _class_colours(image if image.ndim == 2 else image[bands.index(band or bands[0])], legend)
    elif layout and not band:
        colours, entries = _scene_colours(image, layout)
    elif tuple(bands[:3]) == POWER_BANDS and not band:
        colours = _composite(*image[:3])
        entries = list(zip(POWER_BANDS, _PRIMARIES))
    else:
        values = image[bands.index(band or bands[0])]
        values = abs(values) if np.iscomplexobj(values) else values
        low, high = np.nanquantile(values, (0.02, 0.98))
        drawn = ax.imshow(values, extent=_bounds(grid), vmin=low, vmax=high)
        ax.figure.colorbar(drawn, cax=ax.inset_axes((1.03, 0, 0.04, 1)))
        ax.set_title(band or bands[0])
        return ax
    ax.imshow(colours, extent=_bounds(grid), interpolation="nearest" if image.ndim == 2 else None)
    if entries:
        _add_legend(ax, entries)
    return ax
