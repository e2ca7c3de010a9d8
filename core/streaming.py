"""How methods that need the whole scene see it: as a source of blocks that can be swept again and again."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from .cancelling import stop_if_cancelled
from .errors import PolsarError
from .kernels.formula import flat

Item = TypeVar("Item")
Result = TypeVar("Result")

NO_VALID_PIXELS = (
    "The input has no valid pixels: each is no-data, zero or not a number. Choose a scene or an extent that holds data."
)


@dataclass
class Block:
    """One tile. A sweep may replace `labels`, and the next sweep finds them here."""

    planes: np.ndarray
    row: int
    column: int
    labels: np.ndarray

    @property
    def pixels(self) -> np.ndarray:
        return flat(self.planes)


class Blocks(Protocol):
    def sweep(self, function: Callable[[Block], Result]) -> Iterator[Result]:
        """The function's result for each block, always in the same order. It must be picklable."""

    def compute(self, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """Other heavy work, spread over the same workers and as easy to cancel."""


def no_labels(planes: np.ndarray) -> np.ndarray:
    return np.zeros(planes[0].size, np.uint16)


class ArrayBlocks:
    """An image in memory, as one block."""

    def __init__(self, planes: np.ndarray) -> None:
        self._block = Block(np.ascontiguousarray(planes, np.float32), 0, 0, no_labels(planes))

    def sweep(self, function: Callable[[Block], Result]) -> Iterator[Result]:
        stop_if_cancelled()
        yield function(self._block)

    def compute(self, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        return map(function, items)


def total(blocks: Blocks, function: Callable[[Block], np.ndarray]) -> np.ndarray:
    """The sum of the blocks' results, added in block order so that the thread count changes nothing."""
    results = blocks.sweep(function)
    return sum(results, next(results))


def pixel_keys(rows: np.ndarray, columns: np.ndarray, seed: int) -> np.ndarray:
    """A random number from 0 to 1 that depends only on a pixel's place and the seed."""
    keys = (rows.astype(np.uint64) << np.uint64(32)) + columns.astype(np.uint64)
    keys += np.uint64((seed + 1) * 0x9E3779B97F4A7C15 % 2**64)
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        keys ^= keys >> np.uint64(31)
        keys *= np.uint64(multiplier)
    return (keys >> np.uint64(11)).astype(np.int64) * 2.0**-53


def smallest_keys(keys: np.ndarray, labels: np.ndarray, most: int | np.ndarray) -> np.ndarray:
    """The indices of each label's `most` smallest keys: a random draw that no tiling changes.

    `most` is one number for all, or one beside each label.
    """
    order = np.lexsort((keys, labels))
    ordered = labels[order]
    ranks = np.arange(len(order)) - np.searchsorted(ordered, ordered)
    return order[ranks < (most[order] if isinstance(most, np.ndarray) else most)]


def _count_valid(block: Block) -> np.ndarray:
    return np.array(np.count_nonzero(~np.isnan(block.planes[0])))


def count_valid(blocks: Blocks) -> int:
    count = int(total(blocks, _count_valid))
    if count == 0:
        raise PolsarError(NO_VALID_PIXELS)
    return count


def _draw(share: float, seed: int, block: Block) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = np.ogrid[: block.planes.shape[1], : block.planes.shape[2]]
    keys = pixel_keys(rows + block.row, columns + block.column, seed).ravel()
    chosen = np.flatnonzero((keys < share) & ~np.isnan(block.pixels[0]))
    return keys[chosen], block.pixels[:, chosen]


def sample(blocks: Blocks, size: int, seed: int = 0) -> np.ndarray:
    """About `size` valid pixels in random order, as (planes, pixels); the same on any tiling. Two sweeps."""
    keys, pixels = zip(*blocks.sweep(partial(_draw, size / count_valid(blocks), seed)))
    return flat(np.concatenate(pixels, axis=1)[:, np.argsort(np.concatenate(keys), kind="stable")])
