"""Removes the orientation angle."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.decompositions import orientation
from ...core.polarimetry.basis import conversion
from ...core.steps import chain, stack
from ...rasters.scenes.scene import Scene
from ...rasters.scenes.sources import Processed
from ..common.averaging import averaged
from ..common.images import BandsResult, SceneResult
from ..common.inputs import SceneLike, open_input
from ..common.keywords import Choice, declares
from ..common.needs import Needs
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import WINDOW


class Deoriented(SceneResult):
    """The rotated scene. `angle` is the orientation angle that was removed, in degrees."""

    def __init__(self, session: Session, coherency: Scene, stored: Scene, looks: float | None) -> None:
        layout = stored.layout.incoherent
        rotation = chain(orientation.deorient(), conversion(coherency.layout, layout))
        super().__init__(session, replace(coherency.filtered(rotation), layout=layout, looks=looks))
        self.angle = BandsResult.of(session, coherency, orientation.orientation_angle())
        self._with_angle = Processed(coherency.source, stack(rotation, orientation.orientation_angle()))

    def write_with_angle(self, path: Path, angle: Path) -> None:
        self._write_matrix(path, self._with_angle, self._session.band_writer(angle, self.grid, self.angle.bands))


@declares(WINDOW)
def deorient(
    scene: SceneLike,
    *,
    window: int = 1,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Deoriented:
    """Rotates each quad-pol matrix about the line of sight so that its cross-pol power is least (An et al. 2010).

    Examples
    --------
    >>> bool(abs(methods.deorient(scene, window=5).angle.array).max() <= 45)
    True
    """
    with session_for("deorient", locals()) as session:
        stored = open_input(session, scene, Needs.QUAD)
        coherency = averaged(session, stored, window, incoherent=False)
        return Deoriented(session, coherency, stored, stored.looks if window == 1 else None)
