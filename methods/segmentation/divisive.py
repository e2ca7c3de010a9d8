"""Divisive segmentation into nested regions."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.classifiers.naming import MECHANISMS
from ...core.decompositions.freeman import freeman
from ...core.decompositions.pauli import pauli
from ...core.errors import PolsarError
from ...core.matrices import CO_POL_PAIR, Layout
from ...core.polarimetry.channels import AMPLITUDES, pair_powers
from ...core.segmentation.naming import mechanism_words, name_segments
from ...core.segmentation.speckle import Speckle, cell_side, measure_speckle
from ...core.segmentation.tree import Cutting, Segment, Tree, divide_by_channels, divide_by_mechanism, measure
from ...core.steps import Step, chain, labelling
from ...core.streaming import Blocks
from ...rasters.labels.classmaps import ClassMap
from ...rasters.labels.patches import count_connected, outlines
from ...rasters.running.probes import overview_of
from ...rasters.scenes.scene import Scene
from ...rasters.scenes.sources import Processed, Source
from ...rasters.writing.tables import write_table
from ...rasters.writing.vectors import write_features
from ...rasters.writing.writer import ClassWriter
from ..common.averaging import averaged
from ..common.inputs import SceneLike, open_input
from ..common.keywords import Choice, OneOf, Quantity, declares
from ..common.masks import MaskLike, scene_within
from ..common.needs import Needs
from ..common.results import MapResult, PathLike
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import WINDOW

DECOMPOSITIONS: dict[str, Callable[[], Step]] = {"pauli": pauli, "freeman": freeman}
BY_SHARE, BY_SPREAD, BY_ID = CRITERIA = ("share", "spread", "id")
PLAIN, SUM_AND_DIFFERENCE = PAIRS = ("channels", "sum-difference")

SEGMENTS_LAYER = "segments"

_LEVELS = Quantity("levels", "The most levels of nested segments.", 1, 32)
_MIN_FRACTION = Quantity(
    "min_fraction", "Only segments with more than this fraction of the scene are divided.", 0.0, 1.0
)
_DETAIL = Quantity(
    "detail",
    "Above 1, shallower dips and narrower spreads divide a segment; below 1, fewer do. Try 2 or 0.5.",
    0.1,
    10.0,
)


class Segmentation(MapResult):
    """The map of the finest level. `model` is the tree, and `segments` names those of every level by their ids."""

    model: Tree

    def __init__(
        self,
        session: Session,
        blocks: Blocks,
        amplitudes: Source,
        tree: Tree,
        levels: int,
        channels: Sequence[str],
        pair: Layout | None = None,
    ) -> None:
        self.model = tree
        self.channels = channels
        self._levels = levels
        self.statistics = measure(blocks, tree)
        self.segments = name_segments(tree, self.statistics, levels, pair)
        finest = [i for i in self.segments if tree.segments[i].level == levels or not tree.segments[i].children]
        super().__init__(session, amplitudes, self._at_levels([levels]), [self.segments[index] for index in finest])
        self._connected: int | None = None

    def _at_levels(self, levels: Iterable[int]) -> Step:
        return labelling(partial(self.model.looked_up, np.array([*map(self.model.at_level, levels)], np.uint16)))

    @property
    def figures(self) -> dict[str, Any]:
        if self._connected is None:
            with self._session:
                self._connected = count_connected(self._session.runner, self.as_class_map())
        return {**super().figures, "connected_segments": self._connected}

    def _table(self) -> tuple[dict[str, type], dict[int, list[object]]]:
        """The fields, and each segment's row."""
        fields = {"segment": int, "level": int, "mother": int, "name": str, "mechanism": str, "pixels": int}
        plain = [name.replace("+", "_plus_").replace("−", "_minus_").replace(" ", "_") for name in self.channels]
        fields.update({f"{moment}_{channel}": float for channel in plain for moment in ("mean", "sd")})
        rows = {}
        statistics = self.statistics
        for index, entry in self.segments.items():
            segment = self.model.segments[index]
            words = (
                mechanism_words(segment) if segment.mechanisms else entry.name.split(" ", 1)[1].split(",")[0].lower()
            )
            moments = np.column_stack([statistics.mean[index], statistics.deviation[index]]).ravel().tolist()
            rows[index] = [
                index,
                segment.level,
                segment.mother,
                entry.name,
                words,
                int(statistics.pixels[index]),
                *moments,
            ]
        return fields, rows

    def write(
        self,
        path: Path,
        hierarchy: Path | None = None,
        segments: Path | None = None,
        table: Path | None = None,
        polygon_style: str = "",
    ) -> None:
        runner = self._session.runner
        levels = range(1, self._levels + 1)
        if hierarchy:
            bands = [f"level_{level}" for level in levels]
            legend = list(self.segments.values())
            extra = ClassWriter(hierarchy, self.grid, legend, self._session.provenance, bands)
            self._write(
                path, self._computed(self._at_levels([self._levels, *levels]), outside=[0] * (1 + len(levels))), extra
            )
        else:
            super().write(path)
        written = ClassMap.open(path)
        (fields, rows) = self._table()
        self._connected = count_connected(runner, written)
        if table:
            write_table(table, list(fields), rows.values())
        if segments:
            traced = outlines(runner, self.grid, written.read)
            features = ((each.shape, [*rows[each.label][:5], each.pixels, *rows[each.label][6:]]) for each in traced)
            write_features(segments, SEGMENTS_LAYER, self.grid.crs, fields, features, polygon_style)

    def save(
        self,
        path: PathLike,
        *,
        hierarchy: PathLike | None = None,
        segments: PathLike | None = None,
        table: PathLike | None = None,
    ) -> None:
        """Writes the map, and also a GeoTIFF with a band a level, the connected areas as polygons, and a CSV of all
        segments, if named.
        """
        self._save_all(path, {"hierarchy": hierarchy, "segments": segments, "table": table}, SEGMENTS_LAYER)


def _cutting(session: Session, scene: Scene, amplitudes: Source, window: int, detail: float) -> Cutting:
    side = cell_side(window)
    windows = overview_of(session.runner, scene.source).windows(96 + side, 5)
    speckle = measure_speckle(session.runner.map(amplitudes.read, windows), side)
    # Where the probes hold no whole cell, it is taken to be that of single-look data under the window.
    return Cutting(speckle or Speckle(window, 5.6 / window), detail)


def _ids_in(segment_ids: str | Iterable[int]) -> set[int]:
    text = segment_ids if isinstance(segment_ids, str) else ", ".join(map(str, segment_ids))
    if not re.fullmatch(r"[\s,;]*([0-9]{1,9}[\s,;]+)*[0-9]{1,9}[\s,;]*", text):
        raise PolsarError(f"The segment ids are '{text}'. Give ids from an earlier run's legend, such as 8, 12.")
    return {int(word) for word in re.findall("[0-9]+", text)}


@declares(
    WINDOW,
    OneOf("decomposition", "What gives the three amplitudes.", tuple(DECOMPOSITIONS)),
    _LEVELS,
    OneOf(
        "divide",
        "Which segments are divided from level 3 on: by their share of the scene, their spread or their id.",
        tuple(CRITERIA),
    ),
    _MIN_FRACTION,
    Quantity(
        "min_spread",
        "By spread: the dominant amplitude's standard deviation over its mean must exceed this.",
        0.0,
        100.0,
    ),
    _DETAIL,
)
def divisive(
    scene: SceneLike,
    *,
    window: int = 5,
    decomposition: Choice = "pauli",
    levels: int = 3,
    divide: Choice = BY_SHARE,
    min_fraction: float = 0.1,
    min_spread: float = 0.25,
    segment_ids: str | Iterable[int] = "",
    detail: float = 1.0,
    scale: Choice = "",
    mask: MaskLike = None,
    mask_values: str | Sequence[float] = "",
    invert_mask: bool = False,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Segmentation:
    """Divides a quad-pol scene by dominant mechanism, by second mechanism, and then by brightness (Dabboor 2011).

    Parameters
    ----------
    segment_ids : sequence of int
        Ids from an earlier result's legend.

    Returns
    -------
    Segmentation

    Examples
    --------
    >>> methods.divisive(scene, decomposition="freeman").save("finest.tif", segments="segments.gpkg")
    """
    with session_for("divisive", locals()) as session:
        rule = str(divide)
        powers = str(decomposition)
        ids = _ids_in(segment_ids) if rule == BY_ID else set()

        def is_divided(segment: Segment, share: float, amplitudes: np.ndarray, _: np.ndarray) -> bool:
            dominant = amplitudes[segment.mechanisms[0]].astype(np.float64)
            is_spread = dominant.std() > min_spread * dominant.mean()
            return {BY_SHARE: share > min_fraction, BY_SPREAD: is_spread, BY_ID: segment.id in ids}[rule]

        scene = scene_within(
            session, averaged(session, open_input(session, scene, Needs.QUAD), window, incoherent=powers != "pauli")
        )
        amplitudes = Processed(scene.source, chain(DECOMPOSITIONS[powers](), AMPLITUDES))
        session.runner.expect(levels + 5)
        blocks = session.runner.blocks(amplitudes)
        tree = divide_by_mechanism(blocks, levels, is_divided, _cutting(session, scene, amplitudes, window, detail))
        session.info(f"C = {tree.significance:.3f}")
        if unused := sorted(ids - {segment.id for segment in tree.segments if segment.histograms}):
            session.warn(
                "These ids are no segments with pixels from level 2 to the last but one, so they were not divided: "
                f"{', '.join(map(str, unused))}."
            )
        return Segmentation(session, blocks, amplitudes, tree, levels, MECHANISMS)


@declares(
    WINDOW,
    OneOf("channels", "The sum and difference need phase, and suit HH and VV.", tuple(PAIRS)),
    _LEVELS,
    _MIN_FRACTION,
    _DETAIL,
)
def divisivedual(
    scene: SceneLike,
    *,
    window: int = 5,
    channels: Choice = PLAIN,
    levels: int = 4,
    min_fraction: float = 0.03,
    detail: float = 1.0,
    scale: Choice = "",
    mask: MaskLike = None,
    mask_values: str | Sequence[float] = "",
    invert_mask: bool = False,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Segmentation:
    """Divides a scene by the histograms of two channels; of quad-pol data, HH and VV (Dabboor 2011).

    Returns
    -------
    Segmentation

    Examples
    --------
    >>> methods.divisivedual(scene, channels="sum-difference").save("segments.tif", table="segments.csv")
    """
    with session_for("divisivedual", locals()) as session:
        combined = str(channels) == SUM_AND_DIFFERENCE
        scene = scene_within(
            session, averaged(session, open_input(session, scene, Needs.ANY), window, incoherent=False)
        )
        powers, names = pair_powers(scene.layout, sum_and_difference=combined)
        session.info(f"Segmenting the amplitudes of {names[0]} and {names[1]}")
        amplitudes = Processed(scene.source, chain(powers, AMPLITUDES))
        session.runner.expect(levels + 7)
        blocks = session.runner.blocks(amplitudes)
        tree = divide_by_channels(blocks, levels, min_fraction, _cutting(session, scene, amplitudes, window, detail))
        if len(tree.segments) == 2:
            session.warn(
                "Both histograms have one narrow mode, so the data supports only one segment. Filter more, or choose "
                "a larger window or more detail."
            )
        stored = CO_POL_PAIR if scene.layout.quad else scene.layout.channels
        # Sum and difference tell a mechanism only for HH and VV; plain HH and VV powers tell none.
        pair = Layout("T2") if combined and stored == CO_POL_PAIR else Layout("I2", CO_POL_PAIR if combined else stored)
        return Segmentation(session, blocks, amplitudes, tree, levels, names, pair)
