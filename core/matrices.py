"""Matrix kinds, and Hermitian matrices as real planes in PolSARpro's order."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .errors import PolsarError
from .kernels.formula import flat
from .kernels.jit import Kernel

QUAD_CHANNELS = ("HH", "HV", "VH", "VV")
CO_POL_PAIR = ("HH", "VV")


def element_names(letter: str, size: int) -> tuple[str, ...]:
    names: list[str] = []
    for row in range(1, size + 1):
        names.append(f"{letter}{row}{row}")
        for column in range(row + 1, size + 1):
            names += [f"{letter}{row}{column}_real", f"{letter}{row}{column}_imag"]
    return tuple(names)


BANDS = {
    "S2": QUAD_CHANNELS,
    "T3": element_names("T", 3),
    "C3": element_names("C", 3),
    "T2": element_names("T", 2),
    "C2": element_names("C", 2),
    "I3": ("C11", "C22", "C33"),
    "I2": ("C11", "C22"),
    "I1": ("C11",),
}

# The planes that hold powers, by the number of planes.
DIAGONAL = {1: (0,), 2: (0, 1), 3: (0, 1, 2), 4: (0, 3), 9: (0, 5, 8), 16: (0, 7, 12, 15)}


@dataclass(frozen=True)
class Layout:
    """What a stack of planes means.

    `kind` is a key of BANDS. I2 and I3 are the diagonals of C2 and C3: intensities without phase. I1 is
    one channel's power. S2 has eight planes, the real and imaginary parts of its channels. `channels` is empty
    where it is unknown.
    """

    kind: str
    channels: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.kind not in BANDS:
            raise PolsarError(f"'{self.kind}' is no matrix kind. Use one of {', '.join(BANDS)}.")
        implied = QUAD_CHANNELS if self.quad else CO_POL_PAIR if self.kind == "T2" else tuple(self.channels)
        object.__setattr__(self, "channels", implied)

    @property
    def bands(self) -> tuple[str, ...]:
        return BANDS[self.kind]

    @property
    def planes(self) -> int:
        return 8 if self.kind == "S2" else len(self.bands)

    @property
    def quad(self) -> bool:
        return self.kind in ("S2", "T3", "C3", "I3")

    @property
    def has_phase(self) -> bool:
        return self.kind[0] != "I"

    @property
    def size(self) -> int:
        """The number of powers: the side of the matrix."""
        return 3 if self.quad else int(self.kind[1])

    @property
    def compact(self) -> bool:
        """Circular transmission with H and V reception."""
        return len(self.channels) == 2 and self.channels[0][0] in "RL"

    @property
    def incoherent(self) -> Layout:
        """The layout that can be averaged: T3 for S2, else this one."""
        return Layout("T3") if self.kind == "S2" else self

    @property
    def canonical(self) -> Layout:
        """The layout that methods work in, so that storage does not change a result: Pauli where it exists."""
        if not self.has_phase:
            return self
        return Layout("T3") if self.quad else Layout("T2") if self.channels == CO_POL_PAIR else self

    @property
    def lexicographic(self) -> Layout:
        return Layout("C3" if self.quad else "C2", self.channels) if self.has_phase else self

    def __str__(self) -> str:
        if self.size == 1:
            return f"a single channel ({self.channels[0] if self.channels else 'not named'})"
        name = self.kind if self.has_phase else "intensities without phase"
        return f"{name} ({'quad-pol' if self.quad else '/'.join(self.channels) or 'dual-pol'})"


def to_matrices(planes: np.ndarray) -> np.ndarray:
    """Turns real planes into complex matrices, as `numpy.linalg` takes them.

    Parameters
    ----------
    planes : ndarray
        (q², ...), in PolSARpro's order: 11, 12 real, 12 imaginary, and so on along the upper triangle.

    Returns
    -------
    ndarray
        Complex (..., q, q), in the same unit.

    Examples
    --------
    >>> to_matrices(scene.read()).shape
    (120, 160, 3, 3)
    """
    size = math.isqrt(len(planes))
    matrices = np.empty((*np.shape(planes)[1:], size, size), np.complex128)
    remaining = iter(planes)
    for row in range(size):
        matrices[..., row, row] = next(remaining)
        for column in range(row + 1, size):
            matrices[..., row, column] = next(remaining) + 1j * next(remaining)
            matrices[..., column, row] = matrices[..., row, column].conj()
    return matrices


def to_planes(matrices: np.ndarray) -> np.ndarray:
    """Turns Hermitian matrices into real planes.

    Parameters
    ----------
    matrices : ndarray
        (..., q, q). Only the upper triangle is read.

    Returns
    -------
    ndarray
        (q², ...), in PolSARpro's order and in the same unit.

    Examples
    --------
    >>> to_planes(np.array([[2, 1j], [-1j, 3]])).tolist()
    [2.0, 0.0, 1.0, 3.0]
    """
    size = matrices.shape[-1]
    planes = []
    for row in range(size):
        planes.append(matrices[..., row, row].real)
        for column in range(row + 1, size):
            planes += [matrices[..., row, column].real, matrices[..., row, column].imag]
    return np.stack(planes)


def span(planes: np.ndarray) -> np.ndarray:
    """The total power, which is the trace.

    Parameters
    ----------
    planes : ndarray
        (q², ...), in linear power.

    Returns
    -------
    ndarray
        (...), in linear power.

    Examples
    --------
    >>> float(span(to_planes(np.diag([1.0, 2.0, 4.0]))))
    7.0
    """
    first, *others = DIAGONAL[len(planes)]
    return sum((planes[plane] for plane in others), planes[first])


def powers_of(planes: np.ndarray) -> np.ndarray:
    """A copy of the diagonal."""
    return planes[list(DIAGONAL[len(planes)])]


@Kernel
def _mark_no_data_loop(planes: np.ndarray, powers: np.ndarray) -> None:
    total = np.empty(1024, np.float32)
    for start in range(0, planes.shape[1], 1024):
        count = min(1024, planes.shape[1] - start)
        total[:] = 0
        for plane in range(len(planes)):
            run = planes[plane, start : start + count]
            weight = powers[plane]
            for i in range(count):
                total[i] += weight * run[i]  # zero times NaN or infinity is NaN
        good = 0
        for i in range(count):
            good += (total[i] > 0) & (total[i] < np.inf)
        if good < count:
            for plane in range(len(planes)):
                run = planes[plane, start : start + count]
                for i in range(count):
                    run[i] = run[i] if (total[i] > 0) & (total[i] < np.inf) else np.float32(np.nan)


def mark_no_data(planes: np.ndarray) -> np.ndarray:
    """Sets every plane to NaN where one is not finite or the pixel has no power. Works in place if it can."""
    pixels = flat(planes)
    scattering = len(pixels) == 8
    is_power = np.isin(np.arange(len(pixels)), DIAGONAL.get(len(pixels), ())).astype(np.float32)
    if scattering or not _mark_no_data_loop.ran(pixels, is_power):
        with np.errstate(all="ignore"):
            powered = pixels.any(axis=0) if scattering else span(pixels) > 0
            valid = powered & np.isfinite(pixels.sum(axis=0))
        if not valid.all():
            np.copyto(pixels, np.float32(np.nan), where=~valid)
    return pixels.reshape(planes.shape)
