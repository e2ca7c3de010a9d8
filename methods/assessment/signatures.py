"""The polarisation signatures of points and polygons."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...core.classes.legend import Legend, MapClass, distinct_colour
from ...core.decompositions.signatures import ELLIPTICITIES, ORIENTATIONS, most_alike, signatures
from ...core.errors import PolsarError
from ...core.matrices import to_matrices
from ...rasters.labels.tables import Areas, feature_table
from ...rasters.scenes.sources import Source
from ..common.averaging import averaged
from ..common.inputs import SceneLike, open_input
from ..common.keywords import Choice, declares
from ..common.labelled import Fields, pixels_by_feature, read_training
from ..common.needs import Needs
from ..common.results import TableResult
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import WINDOW

MOST_TARGETS = 40


class Signatures(TableResult):
    """Polarisation signatures.

    `array` is linear power: (targets, co and cross, ellipticity from -45° by 1°, orientation from -90° by 2°).

    The `legend` names the targets, and `model` has their mean T3 matrices.
    """

    model: np.ndarray

    def __init__(self, session: Session, legend: Legend, pixels: Sequence[np.ndarray]) -> None:
        super().__init__(session)
        self.legend = legend
        self.pixels = [each.shape[1] for each in pixels]
        self.model = to_matrices(np.array([each.mean(axis=1, dtype=np.float64) for each in pixels]).T)
        self._powers = np.array([signatures(matrix) for matrix in self.model])

    @property
    def array(self) -> np.ndarray:
        return self._powers

    @property
    def figures(self) -> dict[str, Any]:
        co_pol = self.array[:, 0]
        pedestals = co_pol.min(axis=(1, 2)) / co_pol.max(axis=(1, 2))
        return {"pedestal": pedestals.tolist(), "most_alike": list(map(most_alike, self.model))}

    def table(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        rows = (
            (entry.name, float(ORIENTATIONS[across]), float(ELLIPTICITIES[up]), *powers[:, up, across].tolist())
            for entry, powers in zip(self.legend, self.array)
            for up, across in np.ndindex(powers.shape[1:])
        )
        return ("target", "orientation", "ellipticity", "co_pol", "cross_pol"), rows


def _by_feature(session: Session, source: Source, areas: Areas) -> tuple[Legend, list[np.ndarray]]:
    table = feature_table(areas, source.grid)
    found = pixels_by_feature(session, source, table)
    if not found:
        raise PolsarError(f"No feature of {table.name} has usable pixels. Draw on valid data, and check the CRS.")
    legend = [
        MapClass(i + 1, f"Feature {feature.id}" if feature.id >= 0 else f"Unsaved feature {i + 1}", distinct_colour(i))
        for i, (feature, _) in enumerate(found)
    ]
    return legend, [pixels for _, pixels in found]


@declares(WINDOW.but(meaning="The odd size of a boxcar that is applied first. Keep 1 for a point target."))
def signature(
    scene: SceneLike,
    training: Areas,
    *,
    class_field: str = "",
    name_field: str = "",
    window: int = 1,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Signatures:
    """The co- and cross-polarised signatures of places in a quad-pol scene (van Zyl, Zebker and Elachi 1987).

    Parameters
    ----------
    training : path or array
        Points or polygons that OGR opens, or labels on the scene's grid with 0 for none.
    class_field : str
        The field whose classes each get one signature. Empty gives each feature its own.
    name_field : str
        The field that names those classes.

    Returns
    -------
    Signatures

    Examples
    --------
    >>> methods.signature(scene, "areas.gpkg", class_field="class_id").figures["most_alike"][0][0]
    'Trihedral or sphere'
    """
    with session_for("signature", locals()) as session:
        source = averaged(session, open_input(session, scene, Needs.QUAD), window, incoherent=False).source
        legend: Legend
        if class_field:
            learnt = read_training(session, source, training, Fields(class_field, name_field), fewest_classes=1)
            legend = learnt.classes
            pixels = learnt.samples.by_class()
        else:
            legend, pixels = _by_feature(session, source, training)
        if len(legend) > MOST_TARGETS:
            session.warn(
                f"Only the first {MOST_TARGETS} of {len(legend)} signatures are given. Select fewer features, or group "
                "them by a class field."
            )
        return Signatures(session, legend[:MOST_TARGETS], pixels[:MOST_TARGETS])
