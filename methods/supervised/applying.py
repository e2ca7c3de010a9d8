"""The use of a trained model on another scene."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...core.classifiers.model import Model
from ...core.errors import PolsarError
from ...core.regression.regressor import Regressor
from ...rasters.files.text import read_bytes
from ..common.extra_files import Extras
from ..common.inputs import SceneLike
from ..common.keywords import Choice, declares
from ..common.masks import MaskLike
from ..common.options import Extent
from ..common.results import PathLike
from ..common.session import Progress, session_for
from ..common.shared_keywords import SMOOTHING, WINDOW
from ..quantities.maps import QuantityMap
from .maps import Classification
from .pairing import rasters_for
from .units import check_units


@declares(
    WINDOW.but(
        meaning="The odd size of Wishart's boxcar, or of the contextual majority filter. 0 takes the model's.",
        minimum=0,
    ),
    SMOOTHING,
)
def applymodel(
    scene: SceneLike,
    model: Model | PathLike,
    *,
    extra: Extras = None,
    window: int = 0,
    smoothing: float | None = None,
    extent: Extent | None = None,
    align: bool = True,
    scale: Choice = "",
    mask: MaskLike = None,
    mask_values: str | Sequence[float] = "",
    invert_mask: bool = False,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Classification | QuantityMap:
    """Maps a scene with the model of a supervised classifier, or of a regression.

    Parameters
    ----------
    scene : Scene or path
        With the channels and the calibration of the scene that trained the model.
    model : Model or path
        A supervised result's `model`, or the JSON file that it was saved to.
    extra : sequence of Scene or path
        If the model was trained with extra rasters, those of this scene. Dates are paired by their time of year and
        track, and other rasters by name or in the same order.
    extent : Window or (x min, y min, x max, y max)
        The part that is classified, in pixels or in the scene's CRS. Training uses the whole scene.

    Returns
    -------
    Classification, or for a regression QuantityMap

    Examples
    --------
    >>> model = methods.wishartsupervised(scene, training="areas.gpkg").model
    >>> methods.applymodel(scene, model, extent=Window(0, 0, 20, 30)).confidence.shape
    (20, 30)
    """
    with session_for("applymodel", locals()) as session:
        if not isinstance(model, (Model, str, os.PathLike)):
            raise PolsarError(f"{model!r:.60} is no model. Give a supervised result's model, or its JSON file.")
        if not isinstance(model, Model):
            session.reads([str(model)])
            model = Model.from_json(read_bytes(model), str(model))
        rasters = rasters_for(session, model, scene, extra)
        check_units(session, model, rasters)
        if isinstance(model.classifier, Regressor):
            if window or smoothing is not None:
                session.warn("A regression has no window and no smoothing, so those are not used.")
            return QuantityMap(session, rasters, model, model.classifier, extent)
        model = replace(
            model, window=window or model.window, smoothing=model.smoothing if smoothing is None else smoothing
        )
        return Classification(session, rasters, model, extent)
