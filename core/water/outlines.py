"""Finds wide open water, which needs no shore, and puts outlines where the image has them."""

from __future__ import annotations

import numpy as np

from ..steps import padded
from ..windows import box_sum, zero_filled
from . import constants
from .levels import LEVEL, SHARP_LEVEL, level_and_channels
from .patches import CELL, at_pixels, dilated, sums_of_cells

_OPEN_CELLS = 7  # a side
_IMAGINED_LAND = 8  # pixels of the usual contrast, which decide where no land is near


def open_water_score(co_pol: np.ndarray, cross_pol: np.ndarray) -> np.ndarray:
    """Negative where one channel is as dark as that of water, calm or windy."""
    return np.minimum(co_pol - constants.OPEN_CO_POL, cross_pol - constants.OPEN_CROSS_POL)


def open_water(powers: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Where a wide square is evenly dark. Wind lifts the co-pol channel of water, but hardly its cross-pol one.

    `offsets` bring the powers' decibels onto those of the constants.
    """
    rows, columns = powers.shape[1:]
    margin = _OPEN_CELLS // 2
    filled, valid = zero_filled(powers)
    *sums, counts = (sums_of_cells(valid > 0, plane) for plane in (*filled, None))
    is_whole = counts >= CELL**2 / 2
    _, co_pol, cross_pol = level_and_channels(np.array(sums, float) / np.maximum(counts, 1)) + offsets[:, None, None]
    cross_pol = np.maximum(cross_pol, constants.NOISE)
    terms = np.array([np.ones_like(co_pol), co_pol, cross_pol, cross_pol**2]) * is_whole
    cells, *totals = box_sum(padded(terms, margin, 0), _OPEN_CELLS)
    co_pol, cross_pol, squares = totals / np.maximum(cells, 1)
    is_dark = open_water_score(co_pol, cross_pol) < 0
    is_open = is_dark & (squares - cross_pol**2 < constants.FLAT**2) & (cells > _OPEN_CELLS**2 / 2)
    return dilated(is_open, margin + 1).repeat(CELL, 0).repeat(CELL, 1)[:rows, :columns]


def adjust_outline(is_water: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """Moves the outline to where the image is more like the water nearby than like the land nearby.

    That drops dark land which was judged together with the water, and adds the rim that smoothing had lifted.
    """
    if not is_water.any():
        return is_water
    has_data = ~np.isnan(planes[LEVEL])
    level = np.where(has_data, planes[LEVEL], np.float32(0))
    with_rim = dilated(is_water)
    is_land = has_data & ~with_rim
    sums = np.array([sums_of_cells(mask, plane) for mask in (is_water, is_land) for plane in (None, level)])
    on_water, water, on_land, land = box_sum(padded(sums, 1, 0), 3)
    water /= np.maximum(on_water, 1)
    contrast = (land - on_land * water + _IMAGINED_LAND * constants.USUAL_CONTRAST) / (on_land + _IMAGINED_LAND)
    limits = water + constants.OUTLINE_SHARE * contrast.clip(constants.LEAST_CONTRAST)
    limits = at_pixels(limits)[: len(level), : level.shape[1]]
    return with_rim & (planes[SHARP_LEVEL] < limits) | is_water & (planes[LEVEL] < limits)
