"""How rough the ground is around each pixel. Its mean over the field is the texture."""

from __future__ import annotations

import itertools

import numpy as np

from ...kernels.jit import Kernel
from ...recycling import empty_planes
from ...steps import crop
from . import constants


@Kernel
def _least_loop(flat: np.ndarray, offset: int, least: np.ndarray) -> None:
    before, here, after, found = flat[: -2 * offset], flat[offset:], flat[2 * offset :], least[offset:]
    for i in range(len(before)):
        both = abs(here[i] - before[i]) + abs(after[i] - here[i])
        found[i] = both if both < found[i] or both != both else found[i]


def _least_steps(around: np.ndarray) -> np.ndarray:
    """The least sum of the differences from two opposite neighbours, flattened. NaN where any neighbour is."""
    flat = around.reshape(-1)
    least = flat + np.float32(np.inf)
    for offset in (down * around.shape[1] + right for down, right in constants.ROUGHNESS_OFFSETS):
        if not _least_loop.ran(flat, offset, least):
            steps = flat[offset:] - flat[:-offset]
            np.abs(steps, out=steps)
            np.minimum(least[offset:-offset], steps[offset:] + steps[:-offset], out=least[offset:-offset])
    return least


def roughness_of(levels: np.ndarray, has_data: np.ndarray | None) -> np.ndarray:
    """Each level's mean difference from two opposite neighbours, in the direction where that is least.

    That direction runs along an edge or a road, so neither passes for texture.
    """
    reach = max(map(max, constants.ROUGHNESS_OFFSETS))
    found = empty_planes(levels.shape)
    is_known = np.pad(np.ones(levels.shape[1:], bool) if has_data is None else has_data, reach)
    around = np.full(is_known.shape, np.nan, np.float32)
    most = np.full(levels.shape[2], 2 * constants.MOST_ROUGHNESS, np.float32)
    for level, roughness in zip(levels, found):
        np.copyto(crop(around, reach), level, where=True if has_data is None else has_data)
        least = _least_steps(around)
        # Beside no-data some directions are missing, and the least of the others would be too high.
        at_rim = np.flatnonzero(np.isnan(least) & is_known.reshape(-1))
        nearby = np.zeros(len(at_rim), np.float32)
        for down, right in itertools.product((-reach, reach, 0), repeat=2):  # the nearest come last, and win
            there = least[at_rim + down * around.shape[1] + right]
            np.copyto(nearby, there, where=~np.isnan(there))
        least[at_rim] = nearby
        np.fmin(crop(least.reshape(around.shape), reach), most, out=roughness)
        roughness *= np.float32(0.5)
    return found


def remove_ridges(texture: np.ndarray) -> None:
    """Lowers whatever is rough over less than `SMALLEST_TEXTURE` pixels to its surroundings, in place.

    The mixed pixels along an edge are such a ridge, and would be mapped as a ribbon of some rough class. This is a
    morphological opening, which leaves a step between two textures where it is.
    """
    reach = constants.SMALLEST_TEXTURE - 1
    shape = np.add(texture.shape[1:], 2 * reach)
    # Each shift doubles the pixels that have been compared, until they fill the window.
    shifts = [min(2**power, reach + 1 - 2**power) for power in range(reach.bit_length())]
    found, spare = empty_planes((2, shape.prod()))
    for plane in texture:
        found[:] = constants.MOST_ROUGHNESS  # as in no-data
        crop(found.reshape(shape), reach)[:] = plane
        count = len(found)
        for extreme, stride, shift in itertools.product((np.minimum, np.maximum), (1, shape[1]), shifts):
            count -= stride * shift
            extreme(found[:count], found[stride * shift :][:count], out=spare[:count])
            found, spare = spare, found
        plane[:] = found.reshape(shape)[: plane.shape[0], : plane.shape[1]]
