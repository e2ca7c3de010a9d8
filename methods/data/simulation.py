"""A made landscape, to learn on and to test with."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ...core.change.by_track import consecutive
from ...core.change.legends import first_change_legend, numbered_dates
from ...core.limits import MAX_DATES
from ...core.simulation.countryside import Countryside
from ...core.simulation.landscape import LEGEND, Landscape
from ...core.steps import UNCHANGED
from ...rasters.readers.simulated import TrueLabels, simulated_scene
from ...rasters.scenes.scene import Scene
from ...rasters.writing.saving import matrix_writer, stream
from ...rasters.writing.vectors import TRAINING_FIELDS, TRAINING_ITEMS, TRAINING_LAYER, polygon, write_features
from ..common.keywords import Flag, Quantity, declares
from ..common.results import MapResult, PathLike, Result
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import LOOKS, SEED

_SQUARE = np.array([[0, 0], [0, 1], [1, 1], [1, 0], [0, 0]])


class Simulation(Result):
    """A simulated landscape.

    `scene` is the T3 scene, and `truth` the map of its classes, and `changes` that of when they first changed.
    """

    scene: Scene

    legend = LEGEND

    def __init__(self, session: Session, landscape: Landscape) -> None:
        super().__init__(session)
        self.model = landscape
        self.scene = simulated_scene(landscape)
        self.truth = MapResult(session, TrueLabels(landscape.truth, self.scene.grid), UNCHANGED, LEGEND)
        when = first_change_legend(numbered_dates(landscape.date), consecutive([tuple(range(landscape.date))]))
        self.changes = MapResult(session, TrueLabels(landscape.first_changes, self.scene.grid), UNCHANGED, when)

    @property
    def array(self) -> np.ndarray:
        """The scene's planes."""
        return self.scene.read()

    def write(self, path: Path) -> None:
        stream(self._session.runner, self.scene.source, matrix_writer(path, self.scene, self._session.provenance))

    def write_training(self, path: Path, style: str = "") -> None:
        grid = self.scene.grid
        features = [
            (polygon([grid.to_map(side * _SQUARE + (row, column))]), (entry.value, entry.name, entry.colour))
            for entry, row, column, side in self.model.training_squares()
        ]
        write_features(path, TRAINING_LAYER, grid.crs, TRAINING_FIELDS, features, style, TRAINING_ITEMS)

    def save(
        self,
        path: PathLike,
        *,
        truth: PathLike | None = None,
        training: PathLike | None = None,
        changes: PathLike | None = None,
    ) -> None:
        """The scene as a matrix raster; also its two maps and up to three squares a class, if they are named."""
        with self._session.staging() as staging:
            self.write(staging.reserve(path))
            for result, name in ((self.truth, truth), (self.changes, changes)):
                if name:
                    result.write(staging.reserve(name))
            if training:
                self.write_training(staging.reserve(training, layer=TRAINING_LAYER))


@declares(
    Quantity("rows", "The scene's height in pixels of 10 m.", 16, 100_000),
    Quantity("columns", "The scene's width in pixels of 10 m.", 16, 100_000),
    LOOKS.but(meaning="More looks give less speckle.", minimum=1),
    Flag(
        "realistic",
        "Irregular fields that differ within and between them, streets, hills, and speckle that is correlated between "
        "neighbours (up to 16 looks). Without it, the parcels are rectangles of pure Wishart speckle.",
    ),
    SEED,
    Quantity(
        "date",
        "From 2 on, a later date of the same landscape. Keep the other settings as they were for date 1.",
        1,
        MAX_DATES,
    ),
    Quantity(
        "change",
        "The share of the fields and woods that change from each date to the next. With 0, only the speckle does.",
        0.0,
        100.0,
    ),
    Quantity(
        "texture",
        "0 is pure Wishart speckle. At 1, parcels differ by up to ±2 dB and pixels have gamma-distributed texture.",
        0.0,
        1.0,
    ),
    Quantity("trend", "Imitates a growing incidence angle from the first column to the last.", -30.0, 30.0),
)
def simulate(
    *,
    rows: int = 512,
    columns: int = 512,
    looks: int = 4,
    seed: int = 0,
    texture: float = 0.0,
    trend: float = 0.0,
    realistic: bool = False,
    date: int = 1,
    change: float = 15.0,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Simulation:
    """Makes a quad-pol landscape of fields, water, forest and town, with its true classes.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> methods.simulate(rows=50, columns=60).truth.array.shape
    (50, 60)
    """
    with session_for("simulate", locals()) as session:
        kind = Countryside if realistic else Landscape
        return Simulation(session, kind(rows, columns, looks, seed, texture, trend, date, change / 100))
