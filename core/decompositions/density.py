"""Where pixels lie in the H/α plane."""

from __future__ import annotations

import numpy as np

from ..streaming import Block, Blocks, total
from .haalpha import haalpha_of

BINS = (90, 100)  # α from 90° down to 0°, by entropy from 0 to 1: as the plane is drawn

Box = tuple[float, float, float, float]  # least and greatest entropy, least and greatest α


def density(planes: np.ndarray) -> np.ndarray:
    entropy, _, alpha = haalpha_of(planes)
    valid = ~np.isnan(entropy)
    rows = np.clip((90 - alpha[valid]) * (BINS[0] / 90), 0, BINS[0] - 1).astype(np.intp)
    columns = np.clip(entropy[valid] * BINS[1], 0, BINS[1] - 1).astype(np.intp)
    return np.bincount(rows * BINS[1] + columns, minlength=BINS[0] * BINS[1]).reshape(BINS)


def _of_block(block: Block) -> np.ndarray:
    return density(block.pixels)


def scene_density(blocks: Blocks) -> np.ndarray:
    return total(blocks, _of_block)


def inside(box: Box, planes: np.ndarray) -> np.ndarray:
    entropy, _, alpha = haalpha_of(planes)
    entropy = np.clip(entropy, 0, 1)
    alpha = np.clip(alpha, 0, 90)
    return ((entropy >= box[0]) & (entropy <= box[1]) & (alpha >= box[2]) & (alpha <= box[3])).astype(np.uint8)
