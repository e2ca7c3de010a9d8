"""The calibration and noise tables of one image. Rows and columns are the TIFF's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element  # nosec B405: only the type; `parse_xml` parses

import numpy as np

from ....core.errors import PolsarError
from ...files.text import child_number, child_numbers, child_text, read_xml
from .annotation import Annotation
from .files import AGAIN

_LEAST_NOISE = 1e-3  # in squared digital numbers; early tables hold zeros or values in another unit


@dataclass(frozen=True)
class Table:
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Bilinear, and constant beyond its ends. The rows ascend."""
        place = np.interp(rows, self.rows, np.arange(len(self.rows)))
        before = place.astype(int)
        needed = self.values[before[0] : before[-1] + 2]
        lines = np.array([np.interp(columns, self.columns, line) for line in needed], np.float32)
        result = np.diff(lines, axis=0, append=lines[-1:])[before - before[0]]
        result *= (place - before).astype(np.float32)[:, None]
        result += lines[before - before[0]]
        return result


class _Block(NamedTuple):
    """A rectangle of the image, with its last row and column, and the noise's factor along its rows."""

    top: float
    bottom: float
    left: float
    right: float
    rows: np.ndarray
    factors: np.ndarray


@dataclass(frozen=True)
class Noise:
    in_range: Table
    blocks: tuple[_Block, ...]

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The noise in squared digital numbers."""
        noise = self.in_range.at(rows, columns)
        for block in self.blocks:
            down = slice(*np.searchsorted(rows, (block.top - 0.5, block.bottom + 0.5)))
            across = slice(*np.searchsorted(columns, (block.left - 0.5, block.right + 0.5)))
            noise[down, across] *= np.interp(rows[down], block.rows, block.factors).astype(np.float32)[:, None]
        return noise


def _pairs(vector: Element, tags: tuple[str, str], path: Path) -> tuple[np.ndarray, np.ndarray]:
    places, values = (child_numbers(vector, tag, path) for tag in tags)
    if len(places) != len(values) or (np.diff(places) < 0).any():
        raise PolsarError(f"{path} is damaged: a list of {tags[1]} does not fit its list of {tags[0]}. {AGAIN}.")
    return places, values


def _on_common_columns(vectors: Sequence[Element], tag: str, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Zero means missing, and takes its neighbours' value. A vector of zeros becomes NaN."""
    if not vectors:
        raise PolsarError(f"{path} is damaged: it has no {tag}. {AGAIN}.")
    pairs = [_pairs(vector, ("pixel", tag), path) for vector in vectors]
    columns = np.unique(np.concatenate([places for places, _ in pairs]))
    rows = [
        np.interp(columns, places[values > 0], values[values > 0]) if (values > 0).any() else columns * np.nan
        for places, values in pairs
    ]
    return columns, np.array(rows, np.float32)


def _in_order(keys: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sorts the vectors, without the vectors that are missing."""
    order = [index for index in keys.argsort() if not np.isnan(values[index, 0])]
    return keys[order], values[order]


def read_calibration(path: Path) -> Table:
    """σ⁰ is the squared digital number over this table's square."""
    vectors = list(read_xml(path).iter("calibrationVector"))
    columns, values = _on_common_columns(vectors, "sigmaNought", path)
    if np.isnan(values).all():
        raise PolsarError(f"{path} is damaged: its sigmaNought is zero. {AGAIN}.")
    rows, values = _in_order(np.array([child_number(vector, "line", path) for vector in vectors]), values)
    return Table(rows, columns, values)


def _blocks(root: Element, path: Path) -> tuple[_Block, ...]:
    edges = ("firstAzimuthLine", "lastAzimuthLine", "firstRangeSample", "lastRangeSample")
    blocks = []
    for vector in root.iter("noiseAzimuthVector"):
        rows, factors = _pairs(vector, ("line", "noiseAzimuthLut"), path)
        if (factors > 0).any():
            top, bottom, left, right = (child_number(vector, edge, path) for edge in edges)
            blocks.append(_Block(top, bottom, left, right, rows[factors > 0], factors[factors > 0]))
    return tuple(blocks)


def read_noise(path: Path, annotation: Annotation) -> Noise | None:
    """Reads the noise table.

    None if the table is unusable. Vectors are placed by their times, since in SLC their lines are bursts off.
    """
    root = read_xml(path)
    newer = list(root.iter("noiseRangeVector"))
    vectors = newer or list(root.iter("noiseVector"))
    if not vectors:
        return None
    columns, values = _on_common_columns(vectors, "noiseRangeLut" if newer else "noiseLut", path)
    if not (values > _LEAST_NOISE).any():
        return None
    times = np.array([annotation.epoch.seconds_to(child_text(vector, "azimuthTime"), path) for vector in vectors])
    (times, values) = _in_order(times, values)
    bursts = annotation.bursts
    if len(bursts) == 1:
        rows = (times - bursts[0].time) / annotation.row_seconds
    else:  # each burst has one vector, for all its lines
        height = annotation.rows // len(bursts)
        rows = np.array([(burst.first_row, burst.first_row + height - 1) for burst in bursts], float).ravel()
        values = values[np.repeat([abs(times - burst.time).argmin() for burst in bursts], 2)]
    return Noise(Table(rows, columns, values), _blocks(root, path))
