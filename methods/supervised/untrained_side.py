"""Warns where the power falls off across a swath of unknown angles, and the training areas lie on one side of it."""

from __future__ import annotations

import numpy as np

from ...core.classifiers.radiometry import common_shift
from ...rasters.running.probes import overview_of
from ...rasters.scenes.scene import Scene
from ..common.session import Session

_SIDES = (("top", "bottom"), ("left", "right"))
_NOTABLE_DB = 2.0


def warn_of_fall_off(session: Session, scene: Scene, trained_at: np.ndarray) -> None:
    """Compares each outer third of the scene that has no training pixels with the opposite one."""
    sizes = np.array(scene.grid.whole[2:])[:, None]
    trained_thirds = (3 * trained_at // sizes).astype(int)
    untrained = [
        (axis, third)
        for axis in (0, 1)
        for third in (0, 2)
        if third not in trained_thirds[axis] and 2 - third in trained_thirds[axis]
    ]
    overview = overview_of(session.runner, scene.source)
    thirds = 3 * overview.places.T // sizes
    for axis, third in untrained:
        near, *others = (overview.spans[thirds[axis] == own] for own in (2 - third, 1, third))
        halfway, shift = (common_shift(near, each) for each in others)
        # A fall-off is gradual, unlike a coast.
        if abs(shift) >= _NOTABLE_DB and 0.05 < halfway / shift < 0.95:
            session.warn(
                f"The {_SIDES[axis][third // 2]} third of the scene has no training areas, and is about "
                f"{abs(shift):.0f} dB {'brighter' if shift > 0 else 'darker'} than the opposite third. If the power "
                "falls off with the range, classes there are wrong, however high their confidence. Draw areas of each "
                "class there too, or give a scene that has its angle band or its orbit."
            )
