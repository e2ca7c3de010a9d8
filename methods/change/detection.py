"""Where a scene changed, when, and how."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.change.by_track import Track, by_track, consecutive
from ...core.change.legends import BRIGHTER, DARKER, IN_KIND, KINDS, PERIODS, by_period, first_change_legend, intervals
from ...core.change.log_ratio.constants import WIDE_WINDOW
from ...core.change.log_ratio.detector import StrongChanges
from ...core.change.log_ratio.thresholds import DECIBELS, Interval
from ...core.change.noise_floor import noise_floors, with_noise
from ...core.change.omnibus.sequence import Omnibus
from ...core.change.selection import Measured, OneKind, size_counts
from ...core.change.series import Detector, Found, Wanted
from ...core.classes.legend import Legend
from ...core.errors import PolsarError
from ...core.steps import UNCHANGED
from ...core.tiles import Window
from ...core.windows import check_window
from ...rasters.files.machine import will_hold
from ...rasters.grids.grid import Grid
from ...rasters.grids.ground_area import even_hectares, has_ground_area, pixel_hectares
from ...rasters.inputs.series import Series
from ...rasters.scenes.sources import Source
from ...rasters.writing.writer import ClassWriter, RasterWriter
from ..common.inputs import Inputs, open_series
from ..common.keywords import Choice, OneOf, Quantity, declares
from ..common.masks import Mask, MaskLike, mask_on
from ..common.options import Extent
from ..common.results import MapResult, PathLike
from ..common.series.checks import checked, comparable_tracks
from ..common.series.ground import probed_dates, with_probes
from ..common.series.through_time import reader
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import LOOKS, WINDOW
from .significance import ALL_SINGULAR, is_the_papers, omnibus_for

METHODS = ("strong", "significance")
_DIRECTIONS = {"any": 0, "darker": DARKER, "brighter": BRIGHTER}
_FIRST_ONLY = Wanted()


class Areas(NamedTuple):
    """Pixels and hectares by value, along the last axis.

    Where the grid has no ground area, a pixel counts as a hectare.
    """

    pixels: np.ndarray
    hectares: np.ndarray


@dataclass(frozen=True)
class _FirstChanges:
    sources: tuple[Source, ...]
    planes: int
    detector: Detector
    wanted: Wanted = _FIRST_ONLY
    mask: Mask | None = None
    values: tuple[int, ...] = ()  # the map's value for each date of a first change, if that is not its number

    @property
    def grid(self) -> Grid:
        return self.sources[0].grid

    @property
    def depth(self) -> int:
        return self.detector.depth(self.planes) + len(self.sources) * self.wanted.magnitudes

    def _found(self, window: Window) -> Found:
        inside = self.mask.inside(window) if self.mask else np.ones((1, 1), bool)
        if not inside.any():
            return self._nothing(window)
        will_hold(2 * self.depth * window.rows * window.columns)  # the runner allows for temporaries on top
        found = self.detector(reader(self.sources, window.grown(self.detector.halo)), self.wanted)
        found = found._replace(first=np.array(self.values, np.uint8)[found.first]) if self.values else found
        return found if inside.all() else found.within(inside)

    def _nothing(self, window: Window) -> Found:
        """What is found outside the mask. It has the planes of any other window."""
        pixel = Window(0, 0, 1, 1).grown(self.detector.halo)
        found = self.detector(lambda _: np.full((self.planes, *pixel[2:]), np.nan, np.float32), self.wanted)
        return found.within(np.zeros(window[2:], bool))

    def read(self, window: Window) -> np.ndarray:
        return self._found(window).first[None]

    def tallied(self, window: Window) -> tuple[Found, np.ndarray, np.ndarray]:
        """Finds the changes in a window, and gives also the pixels and hectares of each value: of the first change, and
        then of each interval's kinds. Last come the counts of the changes' sizes.
        """
        found = self._found(window)
        sizes = size_counts(found, len(KINDS))
        size = len(self.sources) + len(KINDS)
        images = [found.first, *(found.kinds if self.wanted.kinds and found.kinds is not None else ())]
        pixels = np.array([np.bincount(image.ravel(), minlength=size) for image in images])
        if even := even_hectares(self.grid) if has_ground_area(self.grid) else 1.0:
            return found, np.array([pixels, even * pixels]), sizes
        hectares = pixel_hectares(self.grid, window).ravel()
        return found, np.array([pixels, [np.bincount(image.ravel(), hectares, size) for image in images]]), sizes


class _TrackModel(NamedTuple):
    dates: Track
    fitted: Sequence[Interval]
    model: Detector


@dataclass
class _Image:
    """Stands in for a writer, and keeps the pixels in memory."""

    planes: np.ndarray

    def __enter__(self) -> _Image:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def write(self, window: Window, planes: np.ndarray) -> None:
        self.planes[(..., *window.within(Window(0, 0, *self.planes.shape[1:])))] = planes


class ChangeMap(MapResult):
    """1 is unchanged, and k first changed between date k and the date before it of its track.

    `pairs` has the positions of the two dates of each interval, and `fitted` what was measured of it.
    """

    def __init__(
        self,
        session: Session,
        series: Series,
        tracks: Sequence[_TrackModel],
        chosen: Callable[[Detector, Sequence[Interval], Wanted], Detector],
        test: Callable[[], _FirstChanges],
        period: str = "",
    ) -> None:
        """`chosen` adds the user's choices to a model. `test` gives the p-values, if the models do not."""
        self._tracks = tracks
        self._chosen = chosen
        self._sizes = np.zeros(0)
        self.pairs = consecutive([track.dates for track in tracks])
        legend = first_change_legend(series.labels, self.pairs)
        values: tuple[int, ...] = ()
        if period:
            legend, values = by_period(series.labels, self.pairs, period)
        planes, mask = series.layout.planes, mask_on(session, series.grid)
        self._changes = _FirstChanges(series.sources, planes, self._detector(_FIRST_ONLY), mask=mask, values=values)
        super().__init__(session, self._changes, UNCHANGED, legend)
        self._mask = None  # the source has it
        self.series = series
        self.dates = series.labels
        self.intervals = intervals(self.dates, self.pairs)
        by_date = {date: interval for track in tracks for date, interval in zip(track.dates[1:], track.fitted)}
        self.fitted = [by_date[later] for _, later in self.pairs]
        self.model = tracks[0].model
        self._test = test
        self._tally = np.zeros((2, 0, 0))

    @property
    def legend(self) -> Legend:
        """The classes that occur, so it computes the map. Of two dates, it has both."""
        return self._occurring(self.by_first_change.pixels)

    @legend.setter
    def legend(self, every_class: Legend) -> None:
        self._every_class = every_class

    def _occurring(self, pixels: np.ndarray) -> Legend:
        unchanged, *changes = self._every_class
        return (unchanged, *(entry for entry in changes if pixels[entry.value] or len(changes) == 1))

    def __repr__(self) -> str:
        return f"<ChangeMap: {len(self.dates)} dates>"

    def _detector(self, wanted: Wanted) -> Detector:
        detectors = [self._chosen(track.model, track.fitted, wanted) for track in self._tracks]
        return by_track([track.dates for track in self._tracks], detectors)

    def _source_for(self, wanted: Wanted) -> _FirstChanges:
        return replace(self._changes, detector=self._detector(wanted), wanted=wanted)

    @property
    def sizes(self) -> np.ndarray:
        """The changed pixels of all intervals, as (kinds of change, bins of a quarter decibel)."""
        if not self._sizes.size:
            with self._session:
                self._stream(self._source_for(Wanted(kinds=True, magnitudes=True)), {})
        return self._sizes[BRIGHTER : IN_KIND + 1]

    def _all_labels(self) -> np.ndarray:
        image = _Image(np.empty((1, *self.grid.whole[2:]), np.uint8))
        tally = self._stream(self._source_for(_FIRST_ONLY), {"first": lambda: image})
        self._tally = self._tally if self._tally.size else tally
        return image.planes

    def _tallied(self, *, kinds: bool) -> np.ndarray:
        if self._tally.shape[1] < 1 + kinds:
            with self._session:
                self._tally = self._stream(self._source_for(Wanted(kinds)), {})
        return self._tally

    @property
    def by_first_change(self) -> Areas:
        return Areas(*self._tallied(kinds=False)[:, 0])

    @property
    def by_interval(self) -> Areas:
        """The changed areas, as (intervals, kinds of change)."""
        return Areas(*self._tallied(kinds=True)[:, 1:, BRIGHTER : IN_KIND + 1])

    @property
    def counts(self) -> dict[int, int]:
        return {entry.value: int(self.by_first_change.pixels[entry.value]) for entry in self.legend}

    @property
    def figures(self) -> dict[str, Any]:
        changed = 100 * (1 - self.counts[1] / sum(self.counts.values()))
        return {**super().figures, "changed": changed, "dates": len(self.dates)}

    def _stream(self, source: _FirstChanges, outputs: Mapping[str, Callable[[], RasterWriter | _Image]]) -> np.ndarray:
        """Runs a detector over all tiles, and gives the tally. `outputs` are named as the parts of `Found`."""
        self._session.check_unchanged()
        runner = self._session.runner
        windows = runner.tiles_of(source)
        tally = sizes = np.zeros(())
        singular = 0
        with ExitStack() as closing:
            writers: dict[str, Any] = {name: closing.enter_context(opened()) for name, opened in outputs.items()}
            for index, (found, part, own_sizes) in enumerate(runner.map(source.tallied, windows)):
                tally = tally + part
                sizes = sizes + own_sizes
                singular = singular + found.singular
                for name, writer in writers.items():
                    writer.write(windows[index], getattr(found, name).reshape(-1, *found.first.shape))
            if isinstance(writers.get("first"), ClassWriter):
                writers["first"].keep_classes(self._occurring(tally[0, 0]))
        self._sizes = sizes if source.wanted.magnitudes else self._sizes
        if not tally[0, 0, 1:].any():
            raise PolsarError(ALL_SINGULAR)
        if singular:
            self._session.warn(
                f"{singular:,} pixels could not be tested and are no-data: on some date their matrix is singular, or a "
                "channel has no power. A larger window leaves fewer."
            )
        return tally

    def write(
        self,
        path: Path,
        changes: Path | None = None,
        p_value: Path | None = None,
        magnitude: Path | None = None,
        *,
        by_interval: bool = False,
    ) -> None:
        """Writes the map and the other outputs in one pass. `by_interval` also tallies that, and the `sizes`."""
        session = self._session
        items = {**session.provenance, **session.sources}
        outputs: dict[str, Callable[[], RasterWriter]] = {
            "first": partial(ClassWriter, path, self.grid, self._every_class, items)
        }
        if changes:
            outputs["kinds"] = partial(ClassWriter, changes, self.grid, KINDS, items, self.intervals)
        if p_value:
            names = ["omnibus", *(f"{self.dates[later]} against those before" for _, later in self.pairs)]
            outputs["p_values"] = partial(session.band_writer, p_value, self.grid, names)
        if magnitude:
            outputs["magnitudes"] = partial(session.band_writer, magnitude, self.grid, self.intervals)
        if p_value and not isinstance(self.model, Omnibus):
            session.runner.expect(30)
            test = self._test()
            session.runner.expect(3)
            self._stream(test, {"p_values": outputs.pop("p_values")})
            session.runner.expect(1)
        wanted = Wanted(by_interval or bool(changes), "p_values" in outputs, by_interval or bool(magnitude))
        self._tally = self._stream(self._source_for(wanted), outputs)

    def save(
        self,
        path: PathLike,
        *,
        changes: PathLike | None = None,
        p_value: PathLike | None = None,
        magnitude: PathLike | None = None,
    ) -> None:
        """The map; also each interval's kinds of change, the test's p-values and the changes' decibels, if named."""
        self._save_all(path, {"changes": changes, "p_value": p_value, "magnitude": magnitude})


def _with_noise(session: Session, series: Series) -> Series:
    """Adds subtracted noise back. It is the same on every date, so that it is no change."""
    batches = (list(session.runner.map(noise_floors, batch, is_light=True)) for batch in probed_dates(session, series))
    floors = np.max(np.concatenate(list(batches)), axis=0)
    if not floors.any():
        return series
    added = [f"{10 * np.log10(floor):.1f} dB" if floor else "nothing" for floor in floors]
    remark = (
        "Dark ground has more speckle than the rest, as after the removal of thermal noise. So that it does not pass "
        f"for change, a floor is added to the channels of every date: {', '.join(added)}."
    )
    session.info(remark)
    step = with_noise(floors.tolist())
    return replace(series, dates=tuple(date.processed(step) for date in series.dates), remark=remark)


def _strong(session: Session, series: Series, window: int, fitted: Sequence[Interval]) -> StrongChanges:
    for name, interval in zip(intervals(series.labels, consecutive(series.tracks)), fitted):
        level = f", from a common change of {DECIBELS * interval.gain:+.1f} dB" * interval.is_levelled
        wide = f", or {DECIBELS * interval.wide_threshold:.1f} dB in {WIDE_WINDOW} x {WIDE_WINDOW} means"
        is_wide = bool(window < WIDE_WINDOW and interval.wide_threshold < np.inf)
        session.info(f"{name}: strong from {DECIBELS * interval.threshold:.1f} dB{wide * is_wide}{level}")
    return StrongChanges(tuple(fitted), window)


def _chosen(threshold: float, kind: int, model: Detector, fitted: Sequence[Interval], wanted: Wanted) -> Detector:
    if isinstance(model, Omnibus) and (threshold or wanted.magnitudes):
        model = Measured(model, tuple(fitted), threshold)
    return OneKind(model, kind) if kind else model


@declares(
    OneOf(
        "method",
        "Strong changes give a map to use. The test gives a known rate of false alarms.",
        tuple(METHODS),
    ),
    Quantity("significance", "The share of unchanged pixels that may be called changed.", 1e-09, 0.5),
    WINDOW.but(meaning="The odd size in pixels of the means that are compared; 1 is none."),
    LOOKS.but(
        meaning="The inputs' equivalent number of looks, before averaging. With 0 it is estimated from the data."
    ),
    Quantity(
        "threshold", "In decibels, as the report's histogram has them. A smaller change does not count.", 0.0, 60.0
    ),
    OneOf(
        "direction",
        "Open floods, harvests and clearings are darker; growth and building are brighter.",
        tuple(_DIRECTIONS),
    ),
    OneOf(
        "period",
        "What the map's classes are. A change belongs to the month or the year of the first date that shows it.",
        ("interval", *PERIODS),
    ),
)
def changedetection(
    inputs: Inputs,
    *,
    method: Choice = "strong",
    significance: float = 0.01,
    window: int = 5,
    looks: float = 0.0,
    threshold: float = 0.0,
    direction: Choice = "any",
    period: Choice = "interval",
    align: bool = True,
    scale: Choice = "",
    extent: Extent | None = None,
    mask: MaskLike = None,
    mask_values: str | Sequence[float] = "",
    invert_mask: bool = False,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> ChangeMap:
    """Maps when each pixel first changed, in two or more dates of one place.

    Returns
    -------
    ChangeMap
        Its `dates` are in the order that was used. Its `save` also takes paths as `changes`, `p_value` and
        `magnitude`.

    Examples
    --------
    >>> later = methods.simulate(rows=120, columns=160, date=2).scene
    >>> [entry.name for entry in methods.changedetection([scene, later]).legend]
    ['Unchanged', 'Changed date 1 to date 2']
    """
    with session_for("changedetection", locals()) as session:
        is_test = str(method) == "significance"
        check_window(window)
        session.runner.expect(30)
        as_given = with_probes(session, open_series(session, inputs, extent))
        grouping = str(period) * (period in PERIODS)
        if grouping and not as_given.is_dated:
            raise PolsarError(
                f"The dates are not known, so changes cannot be grouped by {period}. Put the dates in the layers' "
                "names, as in 2020-02-06, or set Period (PERIOD) to each interval."
            )
        mask_on(session, as_given.grid)  # a wrong mask is refused before the work starts
        tracks = comparable_tracks(session, as_given, "and were compared with none")
        series = as_given if is_test and is_the_papers(window, looks) else _with_noise(session, as_given)
        tested = as_given if is_the_papers(window, looks) else series

        def omnibus(track: Track) -> Omnibus:
            # Each track has its own chance of a false alarm.
            return omnibus_for(session, tested.of_track(track), window, looks, significance / len(tracks))

        def test() -> _FirstChanges:
            detector = by_track(tracks, [replace(omnibus(track), likeliest=False) for track in tracks])
            return _FirstChanges(
                tested.sources, tested.layout.planes, detector, Wanted(p_values=True), mask_on(session, tested.grid)
            )

        models = []
        for track in tracks:
            own = series.of_track(track)
            fitted = checked(session, own, window, for_strong_changes=not is_test)
            fitted = [interval.from_threshold(threshold) for interval in fitted] if threshold else fitted
            models.append(
                _TrackModel(track, fitted, omnibus(track) if is_test else _strong(session, own, window, fitted))
            )
        session.runner.expect(1)
        return ChangeMap(
            session, series, models, partial(_chosen, threshold, _DIRECTIONS[str(direction)]), test, grouping
        )
