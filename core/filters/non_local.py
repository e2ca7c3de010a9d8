"""Non-local means with the Wishart likelihood ratio as similarity (Chen, Chen, An, Cui and Yang 2011)."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..decompositions.eigen import determinant
from ..kernels.formula import evaluate
from ..kernels.jit import inline
from ..kernels.ops import Values, log, maximum
from ..matrices import DIAGONAL, span
from ..simulation.landscape import wishart_speckle
from ..steps import Step, crop, shifted
from ..windows import box_mean, check_window
from .neighbours import neighbour_filter, weighted_means
from .weighted import check_looks


@inline
def _log_determinant3(t: Values) -> Values:
    total = t[0] + t[5] + t[8]
    return (log(maximum(determinant(t), 1e-9 * total * total * total)),)


@inline
def _log_determinant2(c: Values) -> Values:
    return (log(maximum(c[0] * c[3] - c[1] * c[1] - c[2] * c[2], 1e-9 * (c[0] + c[3]) * (c[0] + c[3]))),)


def _log_determinant(planes: np.ndarray) -> np.ndarray:
    if len(planes) < 4:  # intensities
        with np.errstate(invalid="ignore"):
            return np.log(np.maximum(planes, np.float32(1e-9) * span(planes))).sum(axis=0)
    return evaluate(_log_determinant3 if len(planes) == 9 else _log_determinant2, planes)[0]


def _loaded(planes: np.ndarray, looks: float) -> np.ndarray:
    """The matrices with part of the span added to the diagonal, since matrices of few looks are singular or
    nearly so.
    """
    loaded = planes.copy()
    loaded[list(DIAGONAL[len(planes)])] += np.float32(0.1 / max(looks, 1)) * span(planes)
    return loaded


def _dissimilarity(loaded: np.ndarray, own: np.ndarray, margin: int, down: int, right: int, patch: int) -> np.ndarray:
    """The patch mean of ln|(A + B)/2| - (ln|A| + ln|B|)/2."""
    joint = _log_determinant(crop(loaded, margin) + shifted(loaded, margin, down, right))
    ratio = joint - (crop(own, margin) + shifted(own, margin, down, right)) / 2
    return box_mean(ratio[None], patch)[0] - np.float32(len(DIAGONAL[len(loaded)]) * np.log(2))


def _filter(halo: int, patch: int, looks: float, usual: float, spread: float, planes: np.ndarray) -> np.ndarray:
    loaded = _loaded(planes, looks)
    own = _log_determinant(loaded)

    def weights_at(down: int, right: int) -> np.ndarray:
        excess = np.maximum(_dissimilarity(loaded, own, halo, down, right, patch) - np.float32(usual), 0)
        return np.exp(np.fmax(excess * np.float32(-1 / spread), np.float32(-30)))

    return weighted_means(crop(planes, patch // 2), halo, weights_at)


def non_local(window: int = 7, *, looks: float, patch: int = 3, channels: int = 3, phase: bool = True) -> Step:
    """Patches as similar as most of one surface's are get full weight. That level is found on simulated speckle."""
    check_window(window, smallest=3, largest=31)
    check_window(patch, largest=9)
    check_looks(looks)
    flat_area = np.broadcast_to(np.diag([1, 0.5, 0.25][:channels]), (96, 96, channels, channels))
    speckle = wishart_speckle(flat_area, max(round(looks), 1), np.random.default_rng(0))
    loaded = _loaded(speckle if phase else speckle[list(DIAGONAL[len(speckle)])], looks)
    null = _dissimilarity(loaded, _log_determinant(loaded), patch, 0, patch, patch)
    usual = float(null.mean() + null.std())
    spread = float(null.std())
    return neighbour_filter(partial(_filter, window // 2, patch, looks, usual, spread), window // 2 + patch // 2)
