"""A scene and some areas in it, followed through the dates (Dabboor 2011, section 5.4)."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.classes.table import cell_text
from ...core.classifiers.wishart.agglomerative import Agglomeration, agglomerate
from ...core.classifiers.wishart.clustering import Stopping
from ...core.classifiers.wishart.merging import chernoff
from ...core.decompositions.haalpha import haalpha_of
from ...core.errors import PolsarError
from ...core.kernels.formula import flat
from ...core.polarimetry.basis import convert
from ...core.polarimetry.matrices import Layout, powers_of, span
from ...core.steps import crop
from ...core.streaming import ArrayBlocks
from ...core.windows import boxcar, check_window
from ...rasters.grid import Window
from ...rasters.labels.areas import LabelledArea, NumberedAreas, Tallies, by_tile
from ...rasters.labels.tables import Areas, Feature, FeatureTable, feature_table
from ...rasters.probes import estimate_looks, overview_of
from ...rasters.sources import Processed, Source
from ..common.inputs import averaged
from ..common.keywords import declares
from ..common.labelled import field_of, placed, warn_of_losses
from ..common.results import TableResult
from ..common.series import Inputs, Series, open_series
from ..common.series_checks import checked
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import LOOKS, WINDOW

WHOLE_SCENE = "Whole scene"

_MOST_ROWS = 500_000
_CLUSTERED_WHOLE = 2**20  # pixels
_LABELS = 49  # no class, and the most that merging starts from
_PRESENT = 0.05  # of an area, from which a class counts as being in it
_ANGLES = ("entropy", "alpha", "matrix_entropy", "matrix_alpha")


def _in_common(sources: Sequence[Source], window: Window) -> np.ndarray:
    common = np.ones(window[2:], bool)
    for source in sources:
        common &= ~np.isnan(source.read(window)[0])
    return common


def _blocks(source: Source, ground: Sequence[tuple[Window, np.ndarray]]) -> ArrayBlocks:
    images = [np.where(common, source.read(window), np.float32(np.nan)) for window, common in ground]
    return ArrayBlocks(images[0] if len(images) == 1 else np.concatenate(list(map(flat, images)), axis=1)[:, None])


def _merged(ground: Sequence[tuple[Window, np.ndarray]], window: int, job: tuple[Source, float]) -> Agglomeration:
    source, looks = job
    means = _blocks(Processed(source, boxcar(window)), ground)
    return agglomerate(means, chernoff, looks, 0, Stopping(10), _blocks(source, ground))


def _classes(session: Session, series: Series, window: int, looks: float) -> list[Agglomeration]:
    """Finds the classes of each date, as `agglomerative` does with its defaults."""
    runner = session.runner
    is_small = series.grid.pixels <= _CLUSTERED_WHOLE
    windows = [series.grid.whole] if is_small else series.probes
    if is_small and (overview := overview_of(runner, series.sources[0])).is_lopsided:
        windows = overview.windows(48, 14)
    ground = list(zip(windows, list(runner.map(partial(_in_common, series.sources), windows))))
    if list(windows) != [series.grid.whole]:
        session.info(f"The classes are found on a sample of {sum(common.sum() for _, common in ground):,} pixels.")
    runner.expect(20 * len(series.dates))
    jobs = [(date.scene.source, looks or estimate_looks(runner, date.scene)) for date in series.dates]
    runner.expect(2)
    return list(runner.map(partial(_merged, ground, window), jobs))


def _sums_in(
    sources: Sequence[Source], classes: Sequence[Agglomeration], window: int, job: tuple[Window, NumberedAreas]
) -> tuple[np.ndarray, np.ndarray]:
    """For the scene and then each of the areas: its pixels on the image; and (dates, values), which are the sums of the
    planes, of H and of α, and the pixels of each class.
    """
    (tile, areas) = job
    step = boxcar(window)
    common = _in_common(sources, tile)
    numbers = np.arange(tile.rows * tile.columns).reshape(tile[2:])
    parts = [(area, area.bounds.overlap(tile) or tile) for _, area in areas]
    covered = [numbers.ravel(), *(numbers[part.within(tile)][area.mask(part)] for area, part in parts)]
    members = [places[common.flat[places]] for places in covered]
    places = np.concatenate(members)
    owners = np.repeat(np.arange(len(members)), list(map(len, members)))
    sums = []
    for source, found in zip(sources, classes):
        planes = source.read(tile.grown(step.halo))
        means = step(planes)
        angles = haalpha_of(means)[::2] if len(planes) > 3 else np.zeros((2, *tile[2:]), np.float32)
        totals = [
            np.bincount(owners, image.ravel()[places], len(members)) for image in (*crop(planes, step.halo), *angles)
        ]
        labels = np.bincount(owners * _LABELS + found.label(flat(means))[places], minlength=len(members) * _LABELS)
        sums.append(np.column_stack([*totals, labels.reshape(-1, _LABELS)]))
    return np.array(list(map(len, covered))), np.stack(sums, axis=1)


def _summed(
    session: Session, series: Series, areas: Sequence[LabelledArea], classes: Sequence[Agglomeration], window: int
) -> tuple[np.ndarray, np.ndarray]:
    tiles = session.runner.tiles(series.grid, 4 * series.layout.planes)
    jobs = [(tile, [each for _, near in by_tile(areas, [tile]) for each in near]) for tile in tiles]
    on_image = np.zeros(len(areas) + 1, np.int64)
    sums = np.zeros((len(on_image), len(series.dates), series.layout.planes + 2 + _LABELS))
    for job, (pixels, part) in enumerate(session.runner.map(partial(_sums_in, series.sources, classes, window), jobs)):
        rows = [0, *(index + 1 for index, _ in jobs[job][1])]
        on_image[rows] += pixels
        sums[rows] += part
    return on_image, sums


def _channel_powers(means: np.ndarray, layout: Layout) -> dict[str, np.ndarray]:
    powers = powers_of(convert(means, layout, layout.lexicographic))
    if layout.quad:
        return {"HH": powers[0], "HV": powers[1] / 2, "VV": powers[2]}
    return dict(zip(layout.channels or ("C11", "C22"), powers))


def _columns(sums: np.ndarray, layout: Layout, class_counts: Sequence[int]) -> dict[str, np.ndarray]:
    """Each is (profiles, dates)."""
    by_class = sums[..., -_LABELS:]
    pixels = by_class.sum(axis=-1)
    *planes, entropy, alpha = np.moveaxis(sums[..., :-_LABELS], -1, 0) / pixels
    means = np.array(planes, np.float32)
    powers = {"span": span(means), **_channel_powers(means, layout)} if layout.size > 1 else {"span": means[0]}
    with np.errstate(all="ignore"):
        columns = {f"{name}_db": 10 * np.log10(np.where(power > 0, power, np.nan)) for name, power in powers.items()}
    if layout.has_phase:
        columns.update(zip(_ANGLES, (entropy, alpha, *haalpha_of(means)[::2])))
    classes = np.maximum((by_class >= _PRESENT * pixels[..., None]).sum(axis=-1), 1)
    classes[0] = class_counts
    return {"pixels": pixels.astype(np.int64), **columns, "classes": classes}


class TimeProfile(TableResult):
    """Measures through the dates.

    `columns` holds an array of (profiles, dates) for each measure. The first of the `names` is the whole scene.
    """

    def __init__(
        self, session: Session, series: Series, features: Mapping[int, str], columns: dict[str, np.ndarray]
    ) -> None:
        super().__init__(session)
        self.series = series
        self.columns = columns
        self.dates = series.labels
        self.names = [WHOLE_SCENE, *features.values()]
        self._ids = ["", *features]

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

        rows = (
            (name, feature, date.label, date.name, *(cell(column[row, index]) for column in self.columns.values()))
            for row, (name, feature) in enumerate(zip(self.names, self._ids))
            for index, date in enumerate(self.series.dates)
        )
        return ("area", "feature", "date", "layer", *self.columns), rows


def _names(table: FeatureTable, features: Sequence[Feature], field: str) -> list[str]:
    """Namesakes are numbered."""
    field = field or next((each for each in table.fields if each.lower() in ("name", "class_name")), "")
    texts = [cell_text(feature.attributes[field]) if field else "" for feature in features]
    uses = Counter([WHOLE_SCENE, *texts])
    counters: dict[str, Iterator[int]] = defaultdict(partial(itertools.count, 1))
    return [text if text and uses[text] == 1 else f"{text or 'Area'} {next(counters[text])}" for text in texts]


@declares(
    WINDOW.but(meaning="The odd size in pixels of a boxcar that precedes H, α and the classes; 1 is none."), LOOKS
)
def timeprofile(
    inputs: Inputs,
    *,
    training: Areas | None = None,
    name_field: str = "",
    window: int = 5,
    looks: float = 0.0,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> TimeProfile:
    """Follows the mean powers, H, α and the number of classes through the dates, for the scene and for each polygon.

    Parameters
    ----------
    inputs : list of Scene or path
        The dates, as `changedetection` takes them.
    training : path or ndarray
        Polygons, or an array of labels on the first input's grid. Each polygon or patch gets its own profile.
    name_field : str
        The field with their names. Empty takes one that is called name or class_name, if there is one.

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
        series = open_series(session, inputs)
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
        checked(session, series, 5)
        if series.layout.has_phase:
            averaged(session, series.dates[0].scene, window)  # which warns of single looks
        classes = _classes(session, series, window, looks)
        on_image, sums = _summed(session, series, areas, classes, window)
        valid = sums[:, 0, -_LABELS:].sum(axis=-1)
        if areas:
            warn_of_losses(
                session, features, areas, Tallies(on_image[1:], valid[1:], 0 * valid[1:], 0 * valid[1:]), series.grid
            )
        columns = _columns(sums[valid > 0], series.layout, [len(each.clusters.values) for each in classes])
        kept = {feature.id: name for feature, name, pixels in zip(features, names, valid[1:]) if pixels}
        return TimeProfile(session, series, kept, columns)
