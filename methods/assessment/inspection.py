"""Methods that measure a scene or its training areas, and make no class map of it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from ...core.classes.legend import MapClass, distinct_colour
from ...core.classifiers.wishart.growing import grow
from ...core.classifiers.wishart.merging import bhattacharyya, chernoff
from ...core.classifiers.wishart.separability import CONFUSABLE, class_distances, error_bound, outliers
from ...core.classifiers.wishart.supervised import WishartClassifier
from ...core.classifiers.zones import Zones
from ...core.decompositions.density import BINS, inside, scene_density
from ...core.errors import PolsarError
from ...core.polarimetry.looks import looks_of_areas
from ...core.steps import Step, labelling
from ...core.streaming import NO_VALID_PIXELS
from ...rasters.grid import Grid, Window
from ...rasters.labels.tables import Areas, feature_table
from ...rasters.probes import estimate_looks
from ...rasters.sources import Processed, Source
from ...rasters.writing.vectors import TRAINING_FIELDS, mask_rings, polygon, write_features
from ...rasters.writing.writer import ClassWriter
from ..common.inputs import Needs, SceneLike, accepted, averaged
from ..common.labelled import Fields, Training, pixels_by_feature, read_training
from ..common.options import Choice, check_range, chosen
from ..common.results import PathLike, Result, TableResult
from ..common.session import Progress, Session, session_for
from ..unsupervised.zones import conventional_zones, warn_of_noise_floor

DISTANCES = {"chernoff": chernoff, "bhattacharyya": bhattacharyya}
REGION_LAYER = "region"


class Looks(TableResult):
    def __init__(self, session: Session, looks: float) -> None:
        super().__init__(session)
        self.looks = looks

    @property
    def figures(self) -> dict[str, Any]:
        return {"looks": self.looks}

    @property
    def array(self) -> np.ndarray:
        return np.array(self.looks)

    def table(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        return ["looks"], [[self.looks]]


def estimatelooks(
    scene: SceneLike,
    training: Areas | None = None,
    *,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Looks:
    """Measures the speckle as an equivalent number of looks (Anfinsen, Doulgeris and Eltoft 2009).

    Parameters
    ----------
    scene : Scene or path
        The scene, stored in any basis.
    training : path or array
        Polygons, or patches of labels, that each lie on one even surface. Without them, cells all over the scene.
    threads, executor, progress
        How the work runs; see `polsar_toolbox.methods`.

    Returns
    -------
    Looks

    Examples
    --------
    >>> round(methods.estimatelooks(scene, "areas.gpkg").figures["looks"])
    4
    """
    with session_for("estimatelooks", locals()) as session:
        scene = accepted(session, scene).canonical()
        if training is None:
            return Looks(session, estimate_looks(session.runner, scene))
        found = pixels_by_feature(session, scene.source, feature_table(training, scene.grid))
        return Looks(session, looks_of_areas(pixels for _, pixels in found))


class Separability(TableResult):
    """`array` has the distances between the legend's classes, and `bounds` their chances of being confused."""

    model: WishartClassifier

    def __init__(self, session: Session, training: Training, distance: str) -> None:
        super().__init__(session)
        self.training, self.legend = training, training.classes
        self.model = WishartClassifier.fit(training.samples)
        self._distances = class_distances(training.samples, DISTANCES[distance])
        self.bounds = error_bound(self._distances, self.model.looks)
        self.pairs = sorted(zip(*np.triu_indices(len(self.legend), 1)), key=lambda pair: self._distances[pair])
        self.confusable = [pair for pair in self.pairs if self.bounds[pair] > CONFUSABLE]
        self.outliers = outliers(training.samples, DISTANCES[distance], self.model.looks)

    @property
    def array(self) -> np.ndarray:
        return self._distances

    @property
    def figures(self) -> dict[str, Any]:
        least = float(self.array[self.pairs[0]])
        return {"least_distance": least, "confusable": len(self.confusable), "outlying": len(self.outliers)}

    def table(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        rows = ((self.legend[a].name, self.legend[b].name, self.array[a, b], self.bounds[a, b]) for a, b in self.pairs)
        return ("first", "second", "distance", "error_bound"), rows


def separability(
    scene: SceneLike,
    training: Areas,
    *,
    class_field: str = "class_id",
    name_field: str = "",
    window: int = 5,
    distance: Choice = "chernoff",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Separability:
    """Says which training classes will be confused, and which areas do not fit their class.

    Parameters
    ----------
    scene : Scene or path
        The scene, stored in any basis.
    training : path or array
        Polygons or points in a file that OGR opens, in any CRS; or (rows, columns) of class ids, with 0 for none.
    class_field : str
        An integer or text field of the file. Integer ids become the map's values.
    name_field : str
        The field with the classes' names. Empty takes class_name if there is one.
    window : int
        The odd side, in pixels, of a boxcar that is applied first; 1 is none.
    distance : {"chernoff", "bhattacharyya"}
        How far apart two classes are, for one look, from 0 up.
    threads, executor, progress
        How the work runs; see `polsar_toolbox.methods`.

    Returns
    -------
    Separability

    Examples
    --------
    >>> methods.separability(scene, training="areas.gpkg").figures["least_distance"] > 0
    True
    """
    with session_for("separability", locals()) as session:
        distance = chosen("distance", distance, DISTANCES)
        source = averaged(session, accepted(session, scene), window, incoherent=False).source
        return Separability(
            session, read_training(session, source, training, Fields(class_field, name_field)), distance
        )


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
        self.zones, self.training, self._source = zones, training, source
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
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Plane:
    """Counts the pixels of a scene with phase in the H/α plane, and selects those in a box of it.

    Parameters
    ----------
    scene : Scene or path
        The scene, stored in any basis.
    training : path or array
        Polygons or points in a file that OGR opens, in any CRS; or (rows, columns) of class ids, with 0 for none.
    class_field : str
        An integer or text field of the file. Integer ids become the map's values.
    name_field : str
        The field with the classes' names. Empty takes class_name if there is one.
    window : int
        The odd side, in pixels, of a boxcar that is applied first; 1 is none.
    convention : {"cloude-pottier", "polsarpro"}
        Whose boundaries and numbering the H/α zones have.
    entropy_min, entropy_max : float
        The box's sides in entropy, from 0 to 1.
    alpha_min, alpha_max : float
        Its sides in α, in degrees.
    threads, executor, progress
        How the work runs; see `polsar_toolbox.methods`.

    Returns
    -------
    Plane

    Examples
    --------
    >>> int(methods.halphaplane(scene).array.sum())
    19200
    """
    with session_for("halphaplane", locals()) as session:
        scene = averaged(session, accepted(session, scene, Needs.PHASE), window)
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


@runtime_checkable
class PlacedPoint(Protocol):
    def on(self, grid: Grid) -> Sequence[float]:
        """Its (x, y) in the grid's CRS."""


class Region(Result):
    """`array` is true inside the region, and covers the `window` of the scene."""

    legend = (MapClass(1, "Region", distinct_colour(0)),)

    def __init__(self, session: Session, grid: Grid, window: Window, mask: np.ndarray) -> None:
        super().__init__(session)
        self._grid, self.window, self._mask = grid, window, mask

    @property
    def array(self) -> np.ndarray:
        return self._mask

    @property
    def figures(self) -> dict[str, Any]:
        return {"pixels": int(self._mask.sum())}

    def write(self, path: Path, style: str = "") -> None:
        shape, (entry,) = (
            polygon(self._grid.to_map(ring + self.window[:2]) for ring in mask_rings(self._mask)),
            self.legend,
        )
        write_features(
            path, REGION_LAYER, self._grid.crs, TRAINING_FIELDS, [(shape, (1, entry.name, entry.colour))], style
        )

    def save(self, path: PathLike) -> None:
        """Its outline, as a GeoPackage, shapefile or GeoJSON."""
        with self._session.staging() as staging:
            self.write(staging.reserve(path, layer=REGION_LAYER))


def growregion(
    scene: SceneLike,
    point: Sequence[float] | PlacedPoint,
    *,
    window: int = 5,
    distance: float = 0.25,
    radius: int = 60,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Region:
    """Outlines the homogeneous area around a point, for use as a training polygon.

    Parameters
    ----------
    scene : Scene or path
        The scene, stored in any basis.
    point : (x, y)
        Where the region starts, in the scene's CRS.
    window : int
        The odd side, in pixels, of a boxcar that is applied first; 1 is none.
    distance : float
        The largest Wishart distance from the region's mean; 0.25 is about 1.7 dB for quad-pol data.
    radius : int
        The region stays within this many pixels of the point.
    threads, executor, progress
        How the work runs; see `polsar_toolbox.methods`.

    Returns
    -------
    Region

    Examples
    --------
    >>> methods.growregion(scene, point=(450_200, 6_099_800)).save("region.gpkg")
    """
    with session_for("growregion", locals()) as session:
        check_range("radius", radius, 2, 300)
        scene = averaged(session, accepted(session, scene), window)
        grid = scene.grid
        row, column = grid.to_pixels(np.array([point.on(grid) if isinstance(point, PlacedPoint) else point], float))[0]
        if not (0 <= row < grid.rows and 0 <= column < grid.columns):
            raise PolsarError("The point lies outside the scene. Choose one on it, and check its CRS.")
        reach = Window(int(row), int(column), 1, 1).grown(radius).overlap(grid.whole) or grid.whole
        region = partial(grow, seed=(int(row) - reach.row, int(column) - reach.column), tolerance=distance)
        (mask,) = session.runner.map(Processed(scene.source, Step(region)).read, [reach])
        return Region(session, grid, reach, mask)
