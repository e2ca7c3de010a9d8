"""Changes of basis and of channels. On planes, each is one real linear map."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ..errors import PolsarError
from ..kernels.formula import NUMPY_RUN, flat
from ..kernels.jit import Kernel, inline
from ..kernels.ops import Value, Values
from ..matrices import Layout, to_matrices, to_planes
from ..steps import UNCHANGED, Step, chain, per_pixel

_HALF_ROOT = math.sqrt(0.5)

# Each channel as a combination of HH, HV and VV. Right circular is (H - jV)/√2.
_CHANNELS = {
    "HH": (1, 0, 0),
    "HV": (0, 1, 0),
    "VH": (0, 1, 0),
    "VV": (0, 0, 1),
    "RH": (_HALF_ROOT, -1j * _HALF_ROOT, 0),
    "RV": (0, _HALF_ROOT, -1j * _HALF_ROOT),
    "LH": (_HALF_ROOT, 1j * _HALF_ROOT, 0),
    "LV": (0, _HALF_ROOT, 1j * _HALF_ROOT),
}


def target_vector(layout: Layout) -> np.ndarray:
    """The layout's target vector as combinations of HH, HV and VV."""
    if layout.kind[0] == "T":
        return _HALF_ROOT * np.array([[1, 0, 1], [1, 0, -1], [0, 2, 0]])[: int(layout.kind[1])]
    if layout.kind == "C3":
        return np.diag([1, math.sqrt(2), 1])
    return np.array([_CHANNELS[channel] for channel in layout.channels])


def plane_map(transform: np.ndarray) -> np.ndarray:
    """The real matrix that takes the planes of M to those of A M Aᴴ, for A = `transform`."""
    units = to_matrices(np.eye(transform.shape[1] ** 2))
    weights = to_planes(transform @ units @ transform.conj().T)
    return np.where(abs(weights) < 1e-12, 0.0, weights)


@Kernel
def _mix_loop(weights: np.ndarray, source: np.ndarray, target: np.ndarray) -> None:
    total = np.empty(1024, np.float64)
    for start in range(0, source.shape[1], 1024):
        count = min(1024, source.shape[1] - start)
        for band in range(len(target)):
            total[:] = 0
            for plane in range(len(source)):
                weight = weights[band, plane]
                run = source[plane, start : start + count]
                if weight != 0:
                    for i in range(count):
                        total[i] += weight * run[i]
            written = target[band, start : start + count]
            for i in range(count):
                written[i] = total[i]


def mix(weights: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """Linear combinations of planes, one for each row of `weights`, summed in float64."""
    source = flat(planes)
    weights = np.ascontiguousarray(weights, np.float64)
    target = np.empty((len(weights), source.shape[1]), np.float32)
    if not _mix_loop.ran(weights, source, target):
        with np.errstate(all="ignore"):
            for start in range(0, source.shape[1], NUMPY_RUN):
                run = source[:, start : start + NUMPY_RUN].astype(np.float64)
                for written, row in zip(target, weights):
                    written[start : start + NUMPY_RUN] = sum(row[i] * run[i] for i in np.flatnonzero(row))
    return target.reshape(len(weights), *planes.shape[1:])


@inline
def times_conjugate(a_real: Value, a_imag: Value, b_real: Value, b_imag: Value) -> Values:
    return a_real * b_real + a_imag * b_imag, a_imag * b_real - a_real * b_imag


@inline
def pauli_vector(s: Values) -> Values:
    """Real and imaginary parts of [HH + VV, HH - VV, HV + VH] / √2."""
    hh_r, hh_i, hv_r, hv_i, vh_r, vh_i, vv_r, vv_i = s
    k = _HALF_ROOT
    return (
        k * (hh_r + vv_r), k * (hh_i + vv_i),
        k * (hh_r - vv_r), k * (hh_i - vv_i),
        k * (hv_r + vh_r), k * (hv_i + vh_i),
    )  # fmt: skip


@inline
def _coherency(s: Values) -> Values:
    ar, ai, br, bi, cr, ci = pauli_vector(s)
    t12r, t12i = times_conjugate(ar, ai, br, bi)
    t13r, t13i = times_conjugate(ar, ai, cr, ci)
    t23r, t23i = times_conjugate(br, bi, cr, ci)
    return ar * ar + ai * ai, t12r, t12i, t13r, t13i, br * br + bi * bi, t23r, t23i, cr * cr + ci * ci


@inline
def pair_covariance(channels: Values) -> Values:
    """C2 from the real and imaginary parts of two channels."""
    ar, ai, br, bi = channels
    c12r, c12i = times_conjugate(ar, ai, br, bi)
    return ar * ar + ai * ai, c12r, c12i, br * br + bi * bi


@inline
def squared_modulus(channel: Values) -> Values:
    return (channel[0] * channel[0] + channel[1] * channel[1],)


def conversion(source: Layout, target: Layout) -> Step:
    """The step that turns one layout into another, or an error if the target holds more than the source."""
    if source == target:
        return UNCHANGED
    if source.kind == "S2":
        return chain(replace(per_pixel(_coherency), takes=("S2",)), conversion(source.incoherent, target))
    if source.has_phase and target.has_phase and target.kind != "S2" and source.channels and target.channels:
        have = target_vector(source)
        want = target_vector(target)
        transform = want @ np.linalg.pinv(have)
        if np.allclose(transform @ have, want):
            return Step(partial(mix, plane_map(transform)), takes=(source.kind,))
    raise PolsarError(
        f"{target} cannot be computed from {source}, which lacks the channels or phases that it needs. "
        "Keep the input's own matrix and channels, or start from quad-pol data."
    )


def convert(planes: np.ndarray, source: Layout, target: Layout) -> np.ndarray:
    return conversion(source, target)(planes)
