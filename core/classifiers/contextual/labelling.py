"""From the classes' probabilities to a label for each pixel."""

from __future__ import annotations

import math

import numpy as np

from ...kernels.jit import Kernel
from ...recycling import empty_planes
from ...steps import crop
from ...windows import box_sum
from ..potts import LEAST_PROBABILITY
from . import constants
from .bonds import Bonds

_SQUARINGS = 4
_RUN = 4096  # the loops wait for the memory, which is read fastest in long runs
_VALUES_AT_ONCE = 2**17  # for NumPy


def prior_halo(smoothing: float) -> int:
    return sum(constants.PRIOR_STAGES) if smoothing else 0


@Kernel
def _update_loop(votes: np.ndarray, evidence: np.ndarray, least: float, slope: float) -> None:
    total = np.empty(_RUN, np.float32)
    offset, factor, floor = np.float32(least), np.float32(slope), np.float32(LEAST_PROBABILITY)
    for start in range(0, votes.shape[1], _RUN):
        total[:] = 0
        for row in range(len(votes)):
            vote, own = votes[row, start : start + _RUN], evidence[row, start : start + _RUN]
            for i in range(len(vote)):
                odds = vote[i] * factor + offset
                for _ in range(_SQUARINGS):
                    odds = odds * odds
                vote[i] = odds * (own[i] + floor)
                total[i] += vote[i]
        for i in range(_RUN):
            total[i] = np.float32(1) / total[i]
        for row in range(len(votes)):
            vote = votes[row, start : start + _RUN]
            for i in range(len(vote)):
                vote[i] *= total[i]


def _update(votes: np.ndarray, evidence: np.ndarray, least: float, slope: float) -> None:
    """One mean-field update: turns the neighbours' mean posterior into each pixel's own, in place."""
    votes, evidence = votes.reshape(len(votes), -1), evidence.reshape(len(votes), -1)
    if not _update_loop.ran(votes, evidence, least, slope):
        step = max(_VALUES_AT_ONCE // len(votes), 256)
        for run in (slice(start, start + step) for start in range(0, votes.shape[1], step)):
            odds = votes[:, run] * np.float32(slope)
            odds += np.float32(least)
            for _ in range(_SQUARINGS):
                np.square(odds, out=odds)
            odds *= evidence[:, run] + np.float32(LEAST_PROBABILITY)
            np.multiply(odds, np.float32(1) / odds.sum(axis=0), out=votes[:, run])


@Kernel
def _best_loop(posterior: np.ndarray, labels: np.ndarray) -> None:
    for start in range(0, len(labels), _RUN):
        best, chosen = posterior[0, start : start + _RUN].copy(), labels[start : start + _RUN]
        for label in range(1, len(posterior)):
            own = posterior[label, start : start + _RUN]
            for i in range(len(own)):
                chosen[i] = max(chosen[i], np.uint16(label if own[i] > best[i] else 0))
                best[i] = own[i] if own[i] > best[i] else best[i]


def _most_probable(posterior: np.ndarray) -> np.ndarray:
    """Each pixel's most probable class from 0. It is much faster than argmax along the first axis."""
    labels = np.zeros(posterior.shape[1:], np.uint16)
    if not _best_loop.ran(posterior.reshape(len(posterior), -1), labels.reshape(-1)):
        best = posterior[0].copy()
        for label, plane in enumerate(posterior[1:], 1):
            np.maximum(labels, (plane > best) * np.uint16(label), out=labels)
            np.maximum(best, plane, out=best)
    return labels


def labels_of(evidence: np.ndarray, bonds: dict[int, Bonds], smoothing: float) -> np.ndarray:
    """Each pixel's most probable class from 0, under a Potts prior that is weak across edges.

    The neighbours' mean posterior q multiplies a class's odds by (least + slope · q)¹⁶. That rises by the same factor
    as exp(strength · q) does, and costs a third of it.
    """
    if not smoothing:
        return _most_probable(evidence)
    least = math.exp(-smoothing * constants.PRIOR_STRENGTH / 2 / 2**_SQUARINGS)
    slope = 1 / least - least
    posterior, room = evidence, empty_planes(evidence.shape)
    for distance in constants.PRIOR_STAGES:
        posterior = bonds[distance].average(posterior, room)
        _update(posterior, evidence, least, slope)
    return _most_probable(posterior)


def majority(labels: np.ndarray, window: int) -> np.ndarray:
    """The most frequent label around each pixel that has one; its own in a tie. Consumes half the window."""
    own = crop(labels, window // 2)
    kind = np.min_scalar_type(2 * window**2 + 1)
    best = own.copy()
    votes = np.zeros(own.shape, kind)
    for label in np.flatnonzero(np.bincount(labels.ravel())[1:]) + 1:
        is_label = (labels == labels.dtype.type(label)).view(np.uint8).astype(kind, copy=False)
        count = box_sum(is_label, window)
        count += count + crop(is_label, window // 2)
        np.copyto(best, labels.dtype.type(label), where=count > votes)
        np.maximum(votes, count, out=votes)
    return best * (own > 0)
