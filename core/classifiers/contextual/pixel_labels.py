"""Turns the superpixels' probabilities into a label and a confidence for each pixel."""

from __future__ import annotations

import numpy as np

from ...steps import crop, shifted
from ...windows import box_sum
from .confidence import ConfidenceCurve
from .superpixels import NEIGHBOURS, as_image, shares_in

_CELLS_AT_ONCE = 1024


def pixel_classes(
    pixels: np.ndarray,
    terms: np.ndarray,
    posterior: np.ndarray,
    evidence: np.ndarray,
    confidence_curve: ConfidenceCurve,
) -> np.ndarray:
    """Gives each pixel's label from 1, or 0 for no-data, and its confidence.

    A pixel mixes the probabilities of the nine cells around it, by its memberships. `evidence` and `posterior` are
    the cells' probabilities before and after the prior.
    """
    labels = posterior.argmax(axis=0)
    around = np.pad(labels, 1, "edge")
    agreement = np.sum([shifted(around, 1, *offset) == labels for offset in NEIGHBOURS], axis=0, dtype=np.float32) / 9
    after, before = (np.take_along_axis(each, labels[None], 0)[0] for each in (posterior, evidence))
    found = np.empty((2, *pixels.shape[1:]), np.float32)
    found[0] = labels + 1
    found[1] = confidence_curve.confidence(before, after, agreement)

    # Inside a field all the cells agree, so only the others need memberships.
    rows, columns = np.nonzero((agreement < 1) | np.isnan(terms[-1]))
    width = around.shape[1]
    posterior, evidence = (np.pad(p, ((0, 0), (1, 1), (1, 1))).reshape(len(p), -1) for p in (posterior, evidence))
    shares = shares_in(pixels, terms, rows, columns)
    for run in (slice(start, start + _CELLS_AT_ONCE) for start in range(0, len(rows), _CELLS_AT_ONCE)):
        down, across = rows[run], columns[run]
        share = np.ascontiguousarray(shares[:, :, run])
        nearby = np.array([(down + 1 + row) * width + across + 1 + column for row, column in NEIGHBOURS])
        mixed = np.einsum("nic,knc->kic", share, posterior.take(nearby, axis=1))
        chosen = mixed.argmax(axis=0)
        before = (share * evidence.take(chosen * evidence.shape[1] + nearby[:, None])).sum(axis=0)
        found[0][:, down, across] = chosen + 1
        found[1][:, down, across] = confidence_curve.confidence(before, mixed.max(axis=0), agreement[down, across])
    missing = pixels[-1] == 0
    found[0, missing] = 0
    found[1, missing] = np.nan
    return np.array([as_image(plane) for plane in found])


def majority(labels: np.ndarray, window: int) -> np.ndarray:
    """The most frequent label around each pixel that has one; its own in a tie. Consumes half the window."""
    own = crop(labels, window // 2)
    kind = np.min_scalar_type(2 * window**2 + 1)
    best = own.copy()
    votes = np.zeros(own.shape, kind)
    for label in np.flatnonzero(np.bincount(labels.ravel())[1:]) + 1:
        count = 2 * box_sum((labels == label).astype(kind), window) + (own == label)
        np.copyto(best, labels.dtype.type(label), where=count > votes)
        np.maximum(votes, count, out=votes)
    return best * (own > 0)
