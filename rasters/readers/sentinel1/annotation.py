"""The main annotation of one swath: its size, bursts, orbit and timing."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element  # nosec B405: only the type; `parse_xml` parses

import numpy as np
from numpy.polynomial import polynomial

from ....core.errors import PolsarError
from ....core.geometry.orbit import Orbit
from ....core.geometry.radar import LIGHT, SIGMA, RadarGeometry
from ....core.tiles import Window
from ...files.text import (
    child_number,
    child_numbers,
    child_text,
    read_xml,
    whole_number,
)
from ...files.times import Instant
from ...grids.grid import Grid
from ..orbits import range_polynomials, state_vectors
from .files import AGAIN

_VECTOR = ("time", *(f"{vector}/{axis}" for vector in ("position", "velocity") for axis in "xyz"))
_POLYNOMIAL = ("azimuthTime", "grsrCoefficients", "gr0")
_TIE_POINT = ("azimuthTime", "slantRangeTime", "line", "pixel", "longitude", "latitude", "height")

# Bursts that burst2safe joins across two slices differ in width. The annotation may give that of the narrower ones.
WIDEST = 1.1


class Burst(NamedTuple):
    time: float  # of its first line
    first_row: int  # in the TIFF
    valid: tuple[Window, ...]  # in the TIFF: runs of lines with the same valid samples


@dataclass(frozen=True)
class Annotation:
    """Times count from `epoch`. An image without bursts is one burst."""

    path: Path
    satellite: str
    epoch: Instant
    rows: int
    columns: int
    row_seconds: float
    first_range: float
    column_metres: float
    bursts: tuple[Burst, ...]
    vectors: np.ndarray
    polynomials: tuple[tuple[float, ...], ...]
    tie_points: np.ndarray  # rows of _TIE_POINT
    looks: float
    is_denoised: bool

    def fits(self, rows: int, columns: int) -> bool:
        """Whether an image of that size can be the one that it describes."""
        needed = max([self.columns, *(w.column + w.columns for burst in self.bursts for w in burst.valid)])
        return rows == self.rows and needed <= columns <= self.columns * (WIDEST if len(self.bursts) > 1 else 1)

    @property
    def timed_at_range(self) -> float:
        """The processor corrects the sensor's motion during the echo for one range, which the tie points give away."""
        first = self.tie_points[self.tie_points[:, 2] == self.tie_points[:, 2].min()]
        offset = float(np.mean(first[:, 0])) - self.bursts[0].time
        offset -= round(offset / self.row_seconds) * self.row_seconds  # early products number their lines one off
        return (float(np.mean(first[:, 1])) / 2 - offset) * LIGHT

    def geometry(self, start: tuple[int, int], size: tuple[int, int]) -> RadarGeometry:
        """The geometry of an image on this swath's lattice, whose first pixel lies that far from the first burst's."""
        first_time = self.bursts[0].time + start[0] * self.row_seconds
        return RadarGeometry(
            Orbit.around(self.vectors, first_time, first_time + size[0] * self.row_seconds),
            str(self.epoch),
            False,
            *size,
            first_time,
            self.row_seconds,
            self.first_range + start[1] * self.column_metres,
            self.column_metres,
            self.polynomials,
            self.timed_at_range,
            brightness=SIGMA,
        )


def _valid_windows(burst: Element, first_row: int, size: tuple[int, int], path: Path) -> tuple[Window, ...]:
    first, last = (child_numbers(burst, tag, path).astype(int) for tag in ("firstValidSample", "lastValidSample"))
    if not len(first) == len(last) == size[0] or last.max() >= size[1] * WIDEST:
        raise PolsarError(f"{path} is damaged: a burst's valid samples do not fit its size. {AGAIN}.")
    starts = [0, *(np.flatnonzero((np.diff(first) != 0) | (np.diff(last) != 0)) + 1).tolist(), size[0]]
    return tuple(
        Window(first_row + top, int(first[top]), bottom - top, int(last[top] - first[top]) + 1)
        for top, bottom in zip(starts, starts[1:])
        if 0 <= first[top] <= last[top]
    )


def _retimed(annotation: Annotation) -> tuple[tuple[float, ...], ...]:
    """ESA's tie points follow the nearest record exactly, although that lies up to half a second from their line.

    Each record is moved by that much, so that interpolating in time meets the tie points and has no jumps.
    """
    records = annotation.polynomials
    points = annotation.tie_points
    times = np.array([record[0] for record in records])
    lines = annotation.bursts[0].time + np.unique(points[:, 2]) * annotation.row_seconds
    nearest = abs(lines[:, None] - times).argmin(axis=1)
    usual = float(np.median(lines - times[nearest]))
    moved = {float(time + usual): records[i] for i, time in enumerate(times) if i not in nearest}
    for line, number, index in zip(lines.tolist(), np.unique(points[:, 2]), nearest):
        _, delays, _, pixels = points[points[:, 2] == number, :4].T
        ground = pixels * annotation.column_metres
        terms = records[index][1:]
        misses = delays * LIGHT / 2 - polynomial.polyval(ground, terms)
        if len(misses) > 8 and 1 < abs(misses).max() < 100:  # an early product lacks the record of its last line
            terms = tuple(polynomial.polyadd(terms, polynomial.polyfit(ground, misses, 3)).tolist())
        moved[line] = (line, *terms)
    return tuple((time, *moved[time][1:]) for time in sorted(moved))


def read_annotation(path: Path, epoch: Instant | None = None) -> Annotation:
    root = read_xml(path)
    image = "imageAnnotation/imageInformation/"
    first_line = child_text(root, image + "productFirstLineUtcTime")
    epoch = epoch or Instant.read(first_line, path)
    rows, columns, burst_rows = (
        whole_number(child_text(root, tag) or default, tag, path)
        for tag, default in ((image + "numberOfLines", ""), (image + "numberOfSamples", ""), (".//linesPerBurst", "0"))
    )
    listed = root.findall("swathTiming/burstList/burst")
    bursts = [
        Burst(
            epoch.seconds_to(child_text(burst, "azimuthTime"), path),
            index * burst_rows,
            _valid_windows(burst, index * burst_rows, (burst_rows, columns), path),
        )
        for index, burst in enumerate(listed)
    ] or [Burst(epoch.seconds_to(first_line, path), 0, (Grid(rows, columns).whole,))]
    tie_points = state_vectors(root.iter("geolocationGridPoint"), _TIE_POINT, epoch, path)
    interval = child_number(root, image + "azimuthTimeInterval", path)
    is_slant = child_text(root, "adsHeader/productType").upper() == "SLC"
    spacing = child_number(root, ".//rangeSamplingRate" if is_slant else image + "rangePixelSpacing", path)
    if len(listed) * burst_rows not in (0, rows) or len(tie_points) < 4 or min(interval, spacing) <= 0:
        raise PolsarError(f"{path} is damaged: its bursts, tie points or spacings do not fit its image. {AGAIN}.")
    looks = [child_text(root, f".//{axis}Processing/numberOfLooks") or "1" for axis in ("range", "azimuth")]
    conversions = root.findall("coordinateConversion/coordinateConversionList/coordinateConversion")
    annotation = Annotation(
        path,
        child_text(root, "adsHeader/missionId").replace("S1", "Sentinel-1"),
        epoch,
        rows,
        columns,
        interval,
        child_number(root, image + "slantRangeTime", path) * LIGHT / 2 if is_slant else 0.0,
        LIGHT / 2 / spacing if is_slant else spacing,
        tuple(bursts),
        state_vectors(root.iterfind("generalAnnotation/orbitList/orbit"), _VECTOR, epoch, path),
        () if is_slant else range_polynomials(conversions, _POLYNOMIAL, epoch, path),
        tie_points,
        float(np.prod([max(whole_number(each, "numberOfLooks", path), 1) for each in looks])),
        child_text(root, ".//thermalNoiseCorrectionPerformed").lower() == "true",
    )
    return annotation if is_slant else replace(annotation, polynomials=_retimed(annotation))
