"""What the readers share in reading an orbit and a timing."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element  # nosec B405: only the type; `parse_xml` parses

import numpy as np

from ...core.errors import PolsarError
from ...core.geometry.radar import RadarGeometry, ground_to_slant
from ..files.text import child_number, child_numbers, child_text
from ..files.times import Instant
from ..grids.grid import Grid


def with_orbit(grid: Grid, read: Callable[[], RadarGeometry], cure: str) -> Grid:
    """A product whose orbit is missing or unusable still opens. Terrain correction then says why it cannot go on."""
    if grid.transform and grid.crs:
        return grid
    try:
        return replace(grid, radar=read().checked())
    except PolsarError as error:
        cause = str(error).partition(". ")[0].rstrip(".")
        return replace(grid, no_orbit=f"{cause[0].lower()}{cause[1:]}. {cure}")


def state_vectors(entries: Iterable[Element], tags: Sequence[str], epoch: Instant, path: object) -> np.ndarray:
    """The `tags` are those of the time, and of the three positions and velocities."""
    return np.array(
        [
            [epoch.seconds_to(child_text(entry, tags[0]), path), *(child_number(entry, tag, path) for tag in tags[1:])]
            for entry in entries
        ]
    )


def range_polynomials(
    entries: Iterable[Element], tags: tuple[str, str, str], epoch: Instant, path: object
) -> tuple[tuple[float, ...], ...]:
    """The `tags` are those of the time, of the coefficients, and of the ground range that they count from."""
    records = [
        ground_to_slant(
            epoch.seconds_to(child_text(entry, tags[0]), path),
            child_numbers(entry, tags[1], path).tolist(),
            -child_number(entry, tags[2], path),
        )
        for entry in entries
    ]
    if not records:
        raise PolsarError(f"{path} lacks its polynomials from ground to slant range. Download the product again.")
    return tuple(sorted(records))
