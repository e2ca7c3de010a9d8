"""Shows what would be read of some inputs, before a long job."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import Cancelled, PolsarError
from ...core.matrices import span
from ...core.tiles import Window
from ...core.windows import multilook
from ...rasters.inputs.catalogue import Catalogue
from ...rasters.inputs.items import LeftOut
from ...rasters.inputs.series import Date, Series, date_of, series_of
from ...rasters.readers.candidates import Hints
from ...rasters.scenes.sources import Source
from ..common.inputs import Inputs, canonical_series, log_series, open_inputs
from ..common.keywords import Choice, declares
from ..common.results import TableResult
from ..common.series.matching import matched
from ..common.session import Progress, Session, session_for

HEADER = ("given_as", "name", "time", "track", "channels", "scale", "calibration", "no_data")

_SIDE, _FEWEST_STRIPS = 64, 8  # of a picture
_STRIP_ROWS = 4
_BLOCK_ROWS = 256  # a strip of a compressed file costs about this many


class DateRead(NamedTuple):
    """One row of the table of inputs."""

    given_as: str
    date: Date
    picture: np.ndarray  # the span in decibels, with NaN for no-data
    no_data: float  # the share of the picture's strips

    def cells(self) -> list[object]:
        acquired, facts = self.date.acquired, self.date.scene.facts
        scale = facts.scale or "as the product states"
        return [
            self.given_as,
            self.date.name,
            acquired.when,
            acquired.orbit,
            str(self.date.scene.layout),
            scale,
            facts.calibration,
            self.no_data,
        ]


def _strip(sources: Sequence[Source], window: Window) -> list[tuple[np.ndarray, float]]:
    """Of each source: one row of its picture, and the share of no-data."""
    across = max(window.columns // _SIDE, 1)
    found = []
    for source in sources:
        powers = np.concatenate([span(source.read(part)) for part in window.tiles(window.rows, 4096)], axis=1)[None]
        row = multilook(powers[..., : window.columns // across * across], window.rows, across)[0, 0]
        found.append((row, float(np.isnan(powers).mean())))
    return found


def dates_read(session: Session, most_pixels: int = 2**27) -> list[DateRead]:
    """Looks at each date that the session has opened, in as many strips as `most_pixels` allow."""
    columns = sum(series.grid.columns * len(series.dates) for _, series in session.series_read)
    affordable = int(np.clip(most_pixels // (_BLOCK_ROWS * max(columns, 1)), _FEWEST_STRIPS, _SIDE))
    rows = []
    for given_as, series in session.series_read:
        grid = series.grid
        count = min(affordable, grid.rows)
        height = min(grid.rows // count, _STRIP_ROWS)
        windows = [
            Window(int((i + 0.5) * grid.rows / count - height / 2), 0, height, grid.columns) for i in range(count)
        ]
        sources = [date.scene.canonical().source for date in series.dates]
        strips = list(session.runner.map(partial(_strip, sources), windows, is_light=True))
        for date, own in zip(series.dates, zip(*strips)):
            with np.errstate(all="ignore"):
                picture = 10 * np.log10([row for row, _ in own])
            rows.append(DateRead(given_as, date, picture, float(np.mean([share for _, share in own]))))
    return rows


class Description(TableResult):
    """`rows` has each date, and `left_out` the name of all else with the reason."""

    def __init__(self, session: Session, series: Series | None) -> None:
        super().__init__(session)
        self.series = series
        self.rows = dates_read(session, 2**30)
        self.left_out: list[LeftOut] = list(dict.fromkeys(session.left_out))

    @property
    def figures(self) -> dict[str, Any]:
        return {"dates": len(self.rows)}

    @property
    def array(self) -> np.ndarray:
        """Each date's share of no-data."""
        return np.array([row.no_data for row in self.rows])

    def table(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        return HEADER, [row.cells() for row in self.rows]


def _together_or_apart(catalogue: Catalogue) -> tuple[list[Series], str]:
    """The series, or else each frame alone and why they make none."""
    try:
        return [canonical_series(catalogue) if catalogue.frames[1:] else series_of(catalogue, fewest_dates=1)], ""
    except Cancelled:
        raise
    except PolsarError as error:
        if len(catalogue.frames) < 2:
            raise
        return [Series((date_of([frame], frame.scene),), bool(frame.acquired.time)) for frame in catalogue.frames], str(
            error
        )


@declares()
def describe(
    inputs: Inputs,
    *,
    align: bool = True,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Description:
    """Lists what the other methods would read of these inputs, and what they would leave out.

    Returns
    -------
    Description
        Its `figures` have the number of "dates". `save` writes the table as CSV.

    Examples
    --------
    >>> methods.describe("scene.tif").figures["dates"]
    1
    """
    with session_for("describe", locals()) as session:
        found, problem = open_inputs(session, _together_or_apart, (inputs, Hints()))
        for series in found:
            try:
                matched(session, log_series(session, series))
            except Cancelled:
                raise
            except PolsarError as refusal:
                session.warn(f"The other tools refuse these as one series. {refusal}")
        if problem:
            session.warn(f"These cannot be read as one series, and are listed apart. {problem}")
        return Description(session, None if problem else found[0])
