"""What the two ways of finding changes take and give."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from .legends import BRIGHTER, DARKER, IN_KIND, UNCHANGED

# One window's planes on a date, which counts from 0. They are asked for as needed, so that few are held at once.
ReadDate = Callable[[int], np.ndarray]


class Wanted(NamedTuple):
    """The outputs that are asked for, besides the first change."""

    kinds: bool = False
    p_values: bool = False
    magnitudes: bool = False


class Found(NamedTuple):
    """What a detector finds in one window. 0 is a pixel that was not judged."""

    first: np.ndarray  # uint8: the date, from 1, on which each pixel first differed; 1 if on none
    kinds: np.ndarray | None = None  # uint8 (intervals, rows, columns)
    p_values: np.ndarray | None = None
    singular: int = 0  # pixels that have data, and yet could not be judged
    magnitudes: np.ndarray | None = None  # decibels, (intervals, rows, columns)

    def within(self, inside: np.ndarray) -> Found:
        """With no-data at all other pixels."""
        kinds = None if self.kinds is None else self.kinds * inside
        p_values, magnitudes = (
            None if each is None else np.where(inside, each, np.float32(np.nan))
            for each in (self.p_values, self.magnitudes)
        )
        return Found(self.first * inside, kinds, p_values, self.singular, magnitudes)


def first_of(kinds: np.ndarray) -> np.ndarray:
    """The date of each pixel's first change, from its kind of change in every interval."""
    first = np.minimum(kinds.max(axis=0), np.uint8(UNCHANGED))
    for date in range(len(kinds) + 1, 1, -1):
        first[kinds[date - 2] > UNCHANGED] = date
    return first


class Detector(Protocol):
    @property
    def halo(self) -> int: ...

    def depth(self, planes: int) -> int:
        """About how many planes it holds at once, if a date has that many."""

    def __call__(self, read: ReadDate, wanted: Wanted) -> Found: ...


def kinds_of(in_span: np.ndarray, in_all: np.ndarray, is_brighter: np.ndarray) -> np.ndarray:
    """Names each change as brighter, darker or in kind, from its squared size in the span and in all.

    A change is one in kind if the span makes up less than half of its size.
    """
    return np.where(in_span < in_all / 4, IN_KIND, np.where(is_brighter, BRIGHTER, DARKER)).astype(np.uint8)


def lacks_speckle(planes: np.ndarray) -> bool:
    """Whether nearly every pixel equals its neighbour, as in a drawn scene."""
    steps = np.diff(planes[0])
    return bool(np.count_nonzero(steps == 0) > 0.9 * np.count_nonzero(~np.isnan(steps)))
