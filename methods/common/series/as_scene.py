"""A series where a method takes a scene. Its mean stands for it."""

from __future__ import annotations

from functools import partial

from ....core.errors import PolsarError
from ....rasters import open_scene
from ....rasters.images.layers import Layer
from ....rasters.readers.arrays import is_array
from ....rasters.readers.candidates import Several
from ....rasters.readers.frames import holds_dates
from ....rasters.scenes.scene import Scene
from ..inputs import SceneLike
from ..results import Result
from ..session import Session
from .checks import check_metadata
from .dates import Series
from .opening import as_list, open_series
from .through_time import as_one_scene


def series_in(session: Session, scene: SceneLike, scale: str = "") -> Scene | Series:
    """Opens what was given as a scene: one scene, or a series if it holds several dates."""
    if isinstance(scene, Scene):
        return scene
    if not scale and not isinstance(scene, (list, tuple, Result)) and not is_array(scene):
        try:
            return session.opening([scene], partial(open_scene, Layer.of(scene)))
        except PolsarError as error:
            if not isinstance(error, Several) and not holds_dates(Layer.of(scene)):
                raise
    series = open_series(session, as_list(scene), scale, fewest_dates=1)
    check_metadata(session, series.dates)
    return series if len(series.dates) > 1 else as_one_scene(series)


def scene_or_mean(session: Session, scene: SceneLike, scale: str = "") -> Scene:
    """The scene itself, or the mean of a series."""
    found = series_in(session, scene, scale)
    if isinstance(found, Scene):
        return found
    session.warn(f"The input is a series, and this method uses the mean of its {len(found.dates)} dates.")
    return as_one_scene(found)
