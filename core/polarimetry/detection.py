"""From stored samples to sums of products over cells, and the removal of thermal noise from their means."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..kernels.jit import Kernel

KEPT_SHARE = 0.01  # of a power that is below the noise, so that dark ground does not become no-data

_NUMPY_RUN = 2**16  # samples whose temporaries stay in the processor's cache


@Kernel
def _pair_sums_loop(first: np.ndarray, second: np.ndarray, down: int, across: int, sums: np.ndarray) -> None:
    width = first.shape[1] // 2
    lines = np.empty((5, width), np.float32)
    c11 = lines[0]
    real = lines[1]
    imaginary = lines[2]
    c22 = lines[3]
    count = lines[4]
    for row in range(sums.shape[1]):
        lines[:] = 0
        for line in range(row * down, (row + 1) * down):
            one = first[line]
            other = second[line]
            for i in range(width):
                a = np.float32(one[2 * i])
                b = np.float32(one[2 * i + 1])
                c = np.float32(other[2 * i])
                d = np.float32(other[2 * i + 1])
                p = a * a + b * b
                q = c * c + d * d
                c11[i] += p
                real[i] += a * c + b * d
                imaginary[i] += b * c - a * d
                c22[i] += q
                count[i] += np.float32(1) if p + q > 0 else np.float32(0)
        for plane in range(5):
            summed = lines[plane]
            cells = sums[plane, row]
            for cell in range(len(cells)):
                total = np.float32(0)
                for i in range(across):
                    total += summed[np.uint64(cell * across + i)]
                cells[cell] = total


def _summed(values: np.ndarray, down: int, across: int) -> np.ndarray:
    lines = values if down == 1 else values.reshape(-1, down, values.shape[1]).sum(axis=1, dtype=np.float32)
    if across > 3:
        return np.einsum("rcn->rc", lines.reshape(len(lines), -1, across))
    return sum((lines[:, offset::across] for offset in range(1, across)), lines[:, ::across])


def _products(channels: Sequence[np.ndarray], is_complex: bool) -> tuple[list[np.ndarray], np.ndarray]:
    """Gives the channels' products, and also where a sample is not zero."""
    if is_complex:
        parts = [(each[:, ::2].astype(np.float32), each[:, 1::2].astype(np.float32)) for each in channels]
        powers = [real * real + imaginary * imaginary for real, imaginary in parts]
    else:
        powers = [np.square(each, dtype=np.float32) for each in channels]
    present = sum(powers[1:], powers[0]) > 0
    if is_complex and len(channels) == 2:
        (a, b), (c, d) = parts
        powers[1:1] = a * c + b * d, b * c - a * d
    return powers, present


def product_sums(channels: Sequence[np.ndarray], is_complex: bool, down: int, across: int) -> np.ndarray:
    """The planes of C2 or the powers, summed over whole cells; and last, how many samples are not zero.

    A row of complex samples alternates between their real and imaginary parts.
    """
    rows, columns = len(channels[0]) // down, channels[0].shape[1] // (across * (1 + is_complex))
    is_pair = is_complex and len(channels) == 2
    sums = np.empty((5 if is_pair else len(channels) + 1, rows, columns), np.float32)
    if is_pair and _pair_sums_loop.ran(*channels, down, across, sums):
        return sums
    step = max(_NUMPY_RUN // (columns * down * across), 1)
    for top in range(0, rows, step):
        products, present = _products([each[top * down : (top + step) * down] for each in channels], is_complex)
        for plane, values in zip(sums, products):
            plane[top : top + step] = _summed(values, down, across)
        sums[-1, top : top + step] = (
            down * across if present.all() else _summed(present.astype(np.float32), down, across)
        )
    return sums


def remove_noise(planes: np.ndarray, noise: Sequence[np.ndarray]) -> None:
    """Subtracts thermal noise from the powers of C2 or of intensities, in place.

    The channels' noises are independent, so C12 holds none. It shrinks only where it would leave a negative
    eigenvalue, and keeps its phase.
    """
    powers = planes[::3] if len(planes) == 4 else planes
    with np.errstate(all="ignore"):
        for power, floor in zip(powers, noise):
            np.maximum(power - floor, np.float32(KEPT_SHARE) * power, out=power)
        if len(planes) == 4:
            most = np.sqrt(powers[0]) * np.sqrt(powers[1]) * np.float32(1 - 1e-6)  # less what rounding may add
            planes[1:3] *= np.fmin(most / np.sqrt(planes[1] ** 2 + planes[2] ** 2), np.float32(1))
