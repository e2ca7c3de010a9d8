"""Measures a scene's equivalent number of looks."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...core.polarimetry.looks import looks_of_areas
from ...rasters.labels.tables import Areas, feature_table
from ...rasters.running.probes import estimate_looks
from ..common.inputs import SceneLike, open_input
from ..common.keywords import Choice, declares
from ..common.labelled import pixels_by_feature
from ..common.results import TableResult
from ..common.session import Progress, Session, session_for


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


@declares()
def estimatelooks(
    scene: SceneLike,
    training: Areas | None = None,
    *,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Looks:
    """Measures the speckle as an equivalent number of looks (Anfinsen, Doulgeris and Eltoft 2009).

    Parameters
    ----------
    training : path or array
        Polygons, or patches of labels, that each lie on one even surface. Without them, cells all over the scene.

    Returns
    -------
    Looks

    Examples
    --------
    >>> round(methods.estimatelooks(scene, "areas.gpkg").figures["looks"])
    4
    """
    with session_for("estimatelooks", locals()) as session:
        scene = open_input(session, scene).canonical()
        if training is None:
            return Looks(session, estimate_looks(session.runner, scene))
        found = pixels_by_feature(session, scene.source, feature_table(training, scene.grid))
        return Looks(session, looks_of_areas(pixels for _, pixels in found))
