"""A scene and some areas in it, followed through the dates (Dabboor 2011, section 5.4)."""

from __future__ import annotations

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.classes.table import cell_text
from ...core.classifiers.wishart.agglomerative import Agglomeration, agglomerate
from ...core.classifiers.wishart.clustering import Stopping
from ...core.classifiers.wishart.merging import chernoff
from ...core.decompositions.haalpha import haalpha_of
from ...core.errors import PolsarError
from ...core.kernels.formula import flat
from ...core.matrices import Layout
from ...core.steps import crop
from ...core.streaming import ArrayBlocks
from ...core.tiles import Window
from ...core.windows import boxcar, check_window
from ...rasters.inputs.series import Series
from ...rasters.labels.areas import LabelledArea, NumberedAreas, Tallies, by_tile
from ...rasters.labels.tables import Areas, Feature, FeatureTable, feature_table
from ...rasters.running.probes import estimate_looks, overview_of
from ...rasters.scenes.sources import Processed, Source
from ..common.averaging import averaged
from ..common.inputs import Inputs, open_series
from ..common.keywords import Choice, declares
from ..common.labelled import field_of, placed, warn_of_losses
from ..common.options import Extent
from ..common.polygons import write_with_columns
from ..common.results import PathLike, TableResult
from ..common.series.checks import checked
from ..common.series.ground import with_probes
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import LOOKS, WINDOW
from .curves import ClassCurves, class_curves, decibels_of

WHOLE_SCENE = "Whole scene"
AREAS_LAYER = "profiles"
NO_AREAS = "There are no polygons to write the profiles onto. Give some as Areas (TRAINING)."

_MOST_ROWS = 500_000
_CLUSTERED_WHOLE = 2**20  # pixels
_FEWEST_CLUSTERED = 2000
_LABELS = 49  # no class, and the most that merging starts from
_PRESENT = 0.05  # of an area, from which a class counts as being in it
_ANGLES = ("entropy", "alpha", "matrix_entropy", "matrix_alpha")


def _blocks(source: Source, windows: Sequence[Window]) -> ArrayBlocks:
    images = list(map(source.read, windows))
    return ArrayBlocks(images[0] if len(images) == 1 else np.concatenate(list(map(flat, images)), axis=1)[:, None])


def _merged(window: int, job: tuple[Source, Sequence[Window], float]) -> Agglomeration:
    source, ground, looks = job
    means = _blocks(Processed(source, boxcar(window)), ground)
    return agglomerate(means, chernoff, looks, 0, Stopping(10), _blocks(source, ground))


def _with_data(windows: Sequence[Window], source: Source) -> Sequence[Window]:
    """These windows; or, for a date that has next to no data in them, some tiles in which it has."""
    if sum(np.count_nonzero(~np.isnan(source.read(window)[0])) for window in windows) >= _FEWEST_CLUSTERED:
        return windows
    tiles = (tile for tile in source.grid.whole.tiles(256, 256) if not np.isnan(source.read(tile)[0]).all())
    return list(itertools.islice(tiles, 4))


def _classes(session: Session, series: Series, window: int, looks: float) -> list[Agglomeration]:
    """Finds the classes of each date, as `agglomerative` does with its defaults."""
    runner = session.runner
    is_small = series.grid.pixels <= _CLUSTERED_WHOLE
    windows = [series.grid.whole] if is_small else series.probes
    if is_small and (overview := overview_of(runner, series.sources[0])).is_lopsided:
        windows = overview.windows(48, 14)
    if list(windows) != [series.grid.whole]:
        session.info(
            f"The classes are found on a sample of {sum(each.rows * each.columns for each in windows):,} pixels."
        )
    grounds = list(runner.map(partial(_with_data, windows), series.sources))
    runner.expect(20 * len(series.dates))
    jobs = [(d.scene.source, own, looks or estimate_looks(runner, d.scene)) for d, own in zip(series.dates, grounds)]
    runner.expect(2)
    return list(runner.map(partial(_merged, window), jobs))


def _sums_in(
    sources: Sequence[Source], classes: Sequence[Agglomeration], window: int, job: tuple[Window, NumberedAreas]
) -> tuple[np.ndarray, np.ndarray]:
    """Sums the scene and then each of the areas in one tile.

    Gives their pixels on the image; those that have a date; and (dates, values), which are the sums of the planes, of H
    and of α, and the pixels of each class.
    """
    tile, areas = job
    step = boxcar(window)
    numbers = np.arange(tile.rows * tile.columns).reshape(tile[2:])
    parts = [(area, area.bounds.overlap(tile) or tile) for _, area in areas]
    covered = [numbers.ravel(), *(numbers[part.within(tile)][area.mask(part)] for area, part in parts)]
    all_places = np.concatenate(covered)
    all_owners = np.repeat(np.arange(len(covered)), list(map(len, covered)))
    is_seen = np.zeros(len(all_places), bool)
    sums = []
    for source, found in zip(sources, classes):
        planes = source.read(tile.grown(step.halo))
        means = step(planes)
        is_valid = ~np.isnan(means[0].ravel()[all_places])
        is_seen |= is_valid
        places = all_places[is_valid]
        owners = all_owners[is_valid]
        angles = haalpha_of(means)[::2] if len(planes) > 3 else np.zeros((2, *tile[2:]), np.float32)
        totals = [
            np.bincount(owners, image.ravel()[places], len(covered)) for image in (*crop(planes, step.halo), *angles)
        ]
        labels = np.bincount(owners * _LABELS + found.label(flat(means))[places], minlength=len(covered) * _LABELS)
        sums.append(np.column_stack([*totals, labels.reshape(-1, _LABELS)]))
    pixels = [np.bincount(owners, minlength=len(covered)) for owners in (all_owners, all_owners[is_seen])]
    return np.transpose(pixels), np.stack(sums, axis=1)


def _summed(
    session: Session, series: Series, areas: Sequence[LabelledArea], classes: Sequence[Agglomeration], window: int
) -> tuple[np.ndarray, np.ndarray]:
    tiles = session.runner.tiles(series.grid, 4 * series.layout.planes)
    jobs = [(tile, [each for _, near in by_tile(areas, [tile]) for each in near]) for tile in tiles]
    on_image = np.zeros((len(areas) + 1, 2), np.int64)
    sums = np.zeros((len(on_image), len(series.dates), series.layout.planes + 2 + _LABELS))
    for job, (pixels, part) in enumerate(session.runner.map(partial(_sums_in, series.sources, classes, window), jobs)):
        rows = [0, *(index + 1 for index, _ in jobs[job][1])]
        on_image[rows] += pixels
        sums[rows] += part
    return on_image, sums


def _columns(sums: np.ndarray, layout: Layout, class_counts: Sequence[int]) -> dict[str, np.ndarray]:
    """Each is (profiles, dates)."""
    by_class = sums[..., -_LABELS:]
    pixels = by_class.sum(axis=-1)
    *planes, entropy, alpha = np.moveaxis(sums[..., :-_LABELS], -1, 0) / np.where(pixels, pixels, np.nan)
    means = np.array(planes, np.float32)
    columns = {f"{name}_db": levels for name, levels in decibels_of(means, layout).items()}
    if layout.has_phase:
        columns.update(zip(_ANGLES, (entropy, alpha, *haalpha_of(means)[::2])))
    classes = np.maximum((by_class >= _PRESENT * pixels[..., None]).sum(axis=-1), 1)
    classes[0] = class_counts
    classes[pixels == 0] = 0
    return {"pixels": pixels.astype(np.int64), **columns, "classes": classes}


class TimeProfile(TableResult):
    """Measures through the dates.

    `columns` holds an array of (profiles, dates) for each measure. The first of the `names` is the whole scene.
    A date on which an area has no data is NaN. `class_curves` has the mean of each class, if the areas have classes.
    """

    class_curves: ClassCurves | None = None
    areas: FeatureTable | None = None

    def __init__(
        self, session: Session, series: Series, features: Mapping[int, str], columns: dict[str, np.ndarray]
    ) -> None:
        super().__init__(session)
        self.series = series
        self.columns = columns
        self.dates = series.labels
        self.names = [WHOLE_SCENE, *features.values()]
        self._ids: list[int | str] = ["", *features]

    @property
    def array(self) -> np.ndarray:
        """All measures, as (profiles, dates, columns)."""
        return np.stack(list(self.columns.values()), axis=-1)

    @property
    def figures(self) -> dict[str, Any]:
        return {"dates": len(self.dates)}

    def table(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        def cell(value: np.generic) -> object:
            return "" if np.isnan(value) else round(value.item(), 4)

        has_tracks = len(self.series.tracks) > 1
        rows = (
            [name, feature, date.label, date.name, *(cell(column[row, index]) for column in self.columns.values())]
            + [date.track] * has_tracks
            for row, (name, feature) in enumerate(zip(self.names, self._ids))
            for index, date in enumerate(self.series.dates)
        )
        return ["area", "feature", "date", "layer", *self.columns] + ["track"] * has_tracks, rows

    def write_areas(self, path: Path, style: str = "") -> None:
        if self.areas is None:
            raise PolsarError(NO_AREAS)
        stems = [re.sub(r"\W+", "_", date.replace("-", "")).strip("_") for date in self.dates]
        stems = stems if len(set(map(str.lower, stems))) == len(stems) else [f"{n}_{s}" for n, s in enumerate(stems, 1)]
        kinds = {name: int if values.dtype.kind == "i" else float for name, values in self.columns.items()}
        columns = {f"{name}_{stem}": kind for name, kind in kinds.items() for stem in stems}
        rows = {
            int(feature): [
                None if cell != cell else cell for own in self.columns.values() for cell in own[row].tolist()
            ]
            for row, feature in enumerate(self._ids[1:], 1)
        }
        write_with_columns(self._session, path, AREAS_LAYER, self.areas, columns, rows, style)

    def save(self, path: PathLike, *, areas: PathLike | None = None) -> None:
        """Writes the table as CSV. `areas` names a file for the polygons, with a column for each measure and date."""
        with self._session.staging() as staging:
            self.write(staging.reserve(path))
            if areas:
                self.write_areas(staging.reserve(areas, layer=AREAS_LAYER))


def _usual_class_field(table: FeatureTable) -> str:
    """The field in which training layers have their classes, if it gives any."""
    fields = (field for name in ("class_id", "class_name") for field in table.fields if field.lower() == name)
    return next((field for field in fields if any(cell_text(each.attributes[field]) for each in table.features)), "")


def _names(table: FeatureTable, features: Sequence[Feature], field: str) -> list[str]:
    """Namesakes are numbered."""
    field = field or next((each for each in table.fields if each.lower() in ("name", "class_name")), "")
    texts = [cell_text(feature.attributes[field]) if field else "" for feature in features]
    uses = Counter([WHOLE_SCENE, *texts])
    counters: dict[str, Iterator[int]] = defaultdict(partial(itertools.count, 1))
    return [text if text and uses[text] == 1 else f"{text or 'Area'} {next(counters[text])}" for text in texts]


@declares(
    WINDOW.but(meaning="The odd size in pixels of a boxcar that precedes H, α and the classes; 1 is none."),
    LOOKS,
)
def timeprofile(
    inputs: Inputs,
    *,
    training: Areas | None = None,
    name_field: str = "",
    window: int = 5,
    looks: float = 0.0,
    class_field: str = "",
    align: bool = True,
    scale: Choice = "",
    extent: Extent | None = None,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> TimeProfile:
    """Follows the mean powers, H, α and the number of classes through the dates, for the scene and for each polygon.

    Parameters
    ----------
    training : path or ndarray
        Polygons, or an array of labels on the first input's grid. Each polygon or patch gets its own profile.
    name_field : str
        The field with their names. Empty takes one that is called name or class_name, if there is one.
    class_field : str
        The field with their classes, for each class's mean. Empty takes class_id or class_name, if there is one.

    Returns
    -------
    TimeProfile
        Its `columns` are arrays by its `names` and its `dates`.

    Examples
    --------
    >>> later = methods.simulate(rows=120, columns=160, date=2).scene
    >>> methods.timeprofile([scene, later]).columns["HV_db"].shape
    (1, 2)
    """
    with session_for("timeprofile", locals()) as session:
        check_window(window)
        session.runner.expect(30)
        series = with_probes(session, open_series(session, inputs, extent))
        features: list[Feature] = []
        areas: list[LabelledArea] = []
        names: list[str] = []
        if training is not None:
            table = feature_table(training, series.grid)
            features, areas = placed(session, table, series.grid, [(feature, 1) for feature in table.features])
            names = _names(table, features, field_of(table, name_field) if name_field else "")
        if len(areas) * len(series.dates) > _MOST_ROWS:
            raise PolsarError(
                f"{len(areas):,} areas on {len(series.dates)} dates make more than {_MOST_ROWS:,} rows. Select fewer "
                "areas."
            )
        for track in series.tracks:
            if track[1:]:
                checked(session, series.of_track(track), 5)
        if series.layout.has_phase:
            averaged(session, series.dates[0].scene, window)  # which warns of single looks
        classes = _classes(session, series, window, looks)
        pixels, sums = _summed(session, series, areas, classes, window)
        on_image, valid = pixels.T
        if areas:
            warn_of_losses(
                session, features, areas, Tallies(on_image[1:], valid[1:], 0 * valid[1:], 0 * valid[1:]), series.grid
            )
        columns = _columns(sums[valid > 0], series.layout, [len(each.clusters.values) for each in classes])
        kept = {feature.id: name for feature, name, count in zip(features, names, valid[1:]) if count}
        result = TimeProfile(session, series, kept, columns)
        result.areas = None if training is None else table
        if training is not None and (field := class_field or _usual_class_field(table)):
            result.class_curves = class_curves(session, series, table, field)
        return result
