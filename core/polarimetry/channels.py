"""Channel powers and amplitudes."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..errors import PolsarError
from ..matrices import DIAGONAL, Layout
from ..steps import Step, chain
from .basis import conversion, mix


def channel_names(layout: Layout) -> tuple[str, ...]:
    return ("HH", "HV", "VV") if layout.quad else layout.channels or ("C11", "C22")


def _at_least_zero(planes: np.ndarray) -> np.ndarray:
    return np.maximum(planes, np.float32(0))


def _combined(layout: Layout, weights: np.ndarray) -> Step:
    return chain(conversion(layout, layout.lexicographic), Step(partial(mix, weights)), Step(_at_least_zero))


def channel_powers(layout: Layout) -> Step:
    """|HH|², |HV|² and |VV|², or the powers of a pair."""
    planes = layout.lexicographic.planes
    weights = np.eye(planes)[list(DIAGONAL[planes])]
    return _combined(layout, weights * [[1], [0.5], [1]] if layout.quad else weights)


def pair_powers(layout: Layout, *, sum_and_difference: bool) -> tuple[Step, tuple[str, str]]:
    """The powers of two channels a and b, or |a + b|²/2 and |a - b|²/2, and their names. Quad-pol gives HH and VV."""
    planes = layout.lexicographic.planes
    unit = np.eye(planes)
    names = channel_names(layout)
    first = unit[0]
    second = unit[-1]
    if not sum_and_difference:
        return _combined(layout, np.array([first, second])), (names[0], names[-1])
    if not layout.has_phase:
        raise PolsarError(
            f"The sum and difference need the channels' phase, and the input lacks C1{len(names)}_real. "
            "Choose the two channels themselves."
        )
    mean = (first + second) / 2
    cross = unit[3 if layout.quad else 1]
    return _combined(layout, np.array([mean + cross, mean - cross])), (
        f"{names[0]}+{names[-1]}",
        f"{names[0]}−{names[-1]}",
    )


def _floored_decibels(share: float, powers: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return 10 * np.log10(powers + np.float32(share) * powers.sum(axis=0))


def floored_decibels(share: float) -> Step:
    """dB after adding that share of the total to each power, so that exact zeros form no spike."""
    return Step(partial(_floored_decibels, share))


AMPLITUDES = Step(np.sqrt)
