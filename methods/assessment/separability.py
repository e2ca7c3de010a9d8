"""Says which training classes will be confused."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...core.classifiers.wishart.merging import bhattacharyya, chernoff
from ...core.classifiers.wishart.separability import CONFUSABLE, class_distances, error_bound, outliers
from ...core.classifiers.wishart.supervised import WishartClassifier
from ...rasters.labels.tables import Areas
from ..common.averaging import averaged
from ..common.inputs import SceneLike, scene_or_mean
from ..common.keywords import Choice, OneOf, declares
from ..common.labelled import Fields, Training, read_training
from ..common.results import TableResult
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import WINDOW

DISTANCES = {"chernoff": chernoff, "bhattacharyya": bhattacharyya}


class Separability(TableResult):
    """How well classes can be told apart.

    `array` has the distances between the legend's classes, and `bounds` their chances of being confused.
    """

    model: WishartClassifier

    def __init__(self, session: Session, training: Training, distance: str) -> None:
        super().__init__(session)
        self.training = training
        self.legend = training.classes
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


@declares(WINDOW, OneOf("distance", "How far apart two classes are.", tuple(DISTANCES)))
def separability(
    scene: SceneLike,
    training: Areas,
    *,
    class_field: str = "class_id",
    name_field: str = "",
    window: int = 5,
    distance: Choice = "chernoff",
    align: bool = True,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Separability:
    """Says which training classes will be confused, and which areas do not fit their class.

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
    Separability

    Examples
    --------
    >>> methods.separability(scene, training="areas.gpkg").figures["least_distance"] > 0
    True
    """
    with session_for("separability", locals()) as session:
        distance = str(distance)
        source = averaged(session, scene_or_mean(session, scene), window, incoherent=False).source
        return Separability(
            session, read_training(session, source, training, Fields(class_field, name_field)), distance
        )
