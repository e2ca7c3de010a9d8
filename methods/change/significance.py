"""Sets up the omnibus test for a series: its looks, and whether they are enough."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...core.change.omnibus.averaged_looks import Looks, WindowPairs, averaged_looks, window_pairs
from ...core.change.omnibus.sequence import Omnibus
from ...core.errors import PolsarError
from ...core.limits import MAX_LOOKS
from ...core.matrices import CO_POL_PAIR
from ...core.tiles import Window
from ...rasters.inputs.series import Series
from ...rasters.scenes.sources import Source
from ..common.series.through_time import reader
from ..common.session import Session

ALL_SINGULAR = (
    "No pixel can be tested: on some date its matrix is singular, or a channel has no power. Choose a larger window, "
    "or leave out an empty channel with Convert, multilook or clip."
)


def _window_pairs(sources: Sequence[Source], probed: int, window: int, first_power: bool, probe: Window) -> WindowPairs:
    read = reader(sources, probe.grown(window // 2))
    return window_pairs(lambda date: read(date)[: 1 if first_power else None], len(sources), window, probed)


def _measured_looks(session: Session, series: Series, window: int, *, first_power: bool = False) -> Looks:
    probed = sum(probe.rows * probe.columns for probe in series.probes)
    probes = list(
        session.runner.map(partial(_window_pairs, series.sources, probed, window, first_power), series.probes)
    )
    return averaged_looks(probes, 1 if first_power else series.layout.planes)


def _looks_after_averaging(session: Session, series: Series, window: int, looks: float) -> Looks:
    count = len(series.dates)
    if not looks:
        found = _measured_looks(session, series, window)
        if np.isnan(found.each).any():
            raise PolsarError(
                f"The looks cannot be estimated. {ALL_SINGULAR} If the scene is tiny or has no speckle, give the looks."
            )
        return found._replace(each=np.minimum(found.each, MAX_LOOKS * window**2))
    if window == 1:
        return Looks(np.full(count, float(looks)))
    # Correlated pixels gain less from averaging than their number.
    averaged, single = (_measured_looks(session, series, side, first_power=True) for side in (window, 1))
    gain = np.mean(averaged.each / single.each)
    if np.isnan(gain):
        session.info("The speckle's correlation cannot be measured, so pixels are taken to be independent.")
        return Looks(np.full(count, float(looks * window**2)))
    return Looks(np.full(count, looks * np.clip(gain, 1, window**2)), averaged.unevenness)


def is_the_papers(window: int, looks: float) -> bool:
    """Whether the test is exactly the paper's: on the values as they are, and with its rule for the dates."""
    return window == 1 and bool(looks)


def omnibus_for(session: Session, series: Series, window: int, looks: float, significance: float) -> Omnibus:
    layout = series.layout
    (found, unevenness, pair_gain) = _looks_after_averaging(session, series, window, looks)
    size = layout.size if layout.has_phase else 1
    fewest = found.min()
    each = f"{fewest:.1f}" if fewest == found.max() else ", ".join(f"{own:.1f}" for own in found)
    session.info(f"Looks after averaging: {each}")
    if fewest < 0.9 * size:
        raise PolsarError(
            f"After averaging there are {fewest:.1f} looks, and the test needs {size}. Choose a larger window."
        )
    if fewest < 3 * size - 1:
        session.warn(f"With only {fewest:.1f} looks after averaging, the test misses changes. Choose a larger window.")
    if not layout.has_phase and set(CO_POL_PAIR) <= set(layout.channels):
        session.warn(
            "Without their phase, HH and VV are taken as independent. They are not, so there are up to twice the "
            "stated false alarms, and more over water."
        )
    return Omnibus(tuple(found.tolist()), window, significance, unevenness, pair_gain, not is_the_papers(window, looks))
