"""Counts and selects a scene's pixels in the H/α plane."""

from __future__ import annotations

from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.classes.legend import MapClass
from ...core.classifiers.zones import Zones
from ...core.decompositions.density import BINS, inside, scene_density
from ...core.errors import PolsarError
from ...core.steps import labelling
from ...core.streaming import NO_VALID_PIXELS
from ...rasters.grids.grid import Grid
from ...rasters.labels.tables import Areas
from ...rasters.scenes.sources import Processed, Source
from ...rasters.writing.writer import ClassWriter
from ..common.averaging import averaged
from ..common.inputs import SceneLike, scene_or_mean
from ..common.keywords import Choice, Quantity, declares
from ..common.labelled import Fields, Training, read_training
from ..common.needs import Needs
from ..common.results import PathLike, Result
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import WINDOW
from ..unsupervised.zones import CONVENTION, conventional_zones, warn_of_noise_floor


class Plane(Result):
    """The `legend` is that of the selection, and `zones` is None for compact-pol data."""

    def __init__(
        self,
        session: Session,
        source: Source,
        box: tuple[float, float, float, float],
        zones: Zones | None,
        training: Training | None,
    ) -> None:
        super().__init__(session)
        self.zones = zones
        self.training = training
        self._source = source
        self.legend = [MapClass(1, "H {:.2f} to {:.2f}, α {:.0f}° to {:.0f}°".format(*box), "#ffff00")]
        self._selected = Processed(source, labelling(partial(inside, box)))
        self._pixels: int | None = None

    @cached_property
    def array(self) -> np.ndarray:
        """The pixels in cells of 1° by 0.01: 90 rows of falling α, and 100 columns of rising entropy."""
        self._session.check_unchanged()
        with self._session:
            counts = scene_density(self._session.runner.blocks(self._source, once=True))
        if not counts.any():
            raise PolsarError(NO_VALID_PIXELS)
        return counts

    @property
    def figures(self) -> dict[str, Any]:
        if self._pixels is None:
            self._session.check_unchanged()
            with self._session:
                self._pixels = sum(int(np.count_nonzero(tile)) for _, tile in self._session.runner.read(self._selected))
        return {"pixels": self._pixels}

    def write(self, path: Path) -> None:
        with self._session.band_writer(path, Grid(*BINS), ("pixels",)) as writer:
            writer.write(writer.grid.whole, self.array[None])

    def write_selection(self, path: Path) -> None:
        self._session.check_unchanged()
        self._pixels = 0
        with ClassWriter(path, self._source.grid, self.legend, self._session.provenance) as writer:
            for window, labels in self._session.runner.read(self._selected):
                writer.write(window, labels)
                self._pixels += int(np.count_nonzero(labels))

    def save(self, path: PathLike, *, selection: PathLike | None = None) -> None:
        """The counts as GeoTIFF; also a map that is 1 inside the box, if it is named."""
        with self._session.staging() as staging:
            self.write(staging.reserve(path))
            if selection:
                self.write_selection(staging.reserve(selection))


@declares(
    WINDOW,
    CONVENTION,
    Quantity("entropy_min", "A side of the box whose pixels are selected.", 0.0, 1.0),
    Quantity("entropy_max", "A side of the box whose pixels are selected.", 0.0, 1.0),
    Quantity("alpha_min", "A side of the box whose pixels are selected.", 0.0, 90.0),
    Quantity("alpha_max", "A side of the box whose pixels are selected.", 0.0, 90.0),
)
def halphaplane(
    scene: SceneLike,
    training: Areas | None = None,
    *,
    class_field: str = "class_id",
    name_field: str = "",
    window: int = 5,
    convention: Choice = "cloude-pottier",
    entropy_min: float = 0.0,
    entropy_max: float = 1.0,
    alpha_min: float = 0.0,
    alpha_max: float = 90.0,
    align: bool = True,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Plane:
    """Counts the pixels of a scene with phase in the H/α plane, and selects those in a box of it.

    Parameters
    ----------
    training : path or array
        Polygons or points in a file that OGR opens, in any CRS; or (rows, columns) of class ids, with 0 for none.
    class_field : str
        An integer or text field of the file. Integer ids become the map's values.
    name_field : str
        The field with the classes' names. Empty takes class_name if there is one.

    Returns
    -------
    Plane

    Examples
    --------
    >>> int(methods.halphaplane(scene).array.sum())
    19200
    """
    with session_for("halphaplane", locals()) as session:
        scene = averaged(session, scene_or_mean(session, scene, Needs.PHASE), window)
        zones = None if scene.layout.compact else conventional_zones(session, convention, scene.layout)
        session.runner.expect(10)
        if zones:
            warn_of_noise_floor(session, scene)
        session.runner.expect(1)
        learnt = None
        if training is not None:
            session.runner.expect(2)
            learnt = read_training(session, scene.source, training, Fields(class_field, name_field), fewest_classes=1)
        box = (entropy_min, entropy_max, alpha_min, alpha_max)
        return Plane(session, scene.source, box, zones, learnt)
