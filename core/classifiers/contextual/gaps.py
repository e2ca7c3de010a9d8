"""Pixels that some rasters lack, as under a cloud or beside a frame. Their features there are NaN."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..numerics import blas_product

_MOST_DONORS = 3000
_RUN = 1024
_FAR = 1e4  # beyond any mean squared difference of features


def by_gaps(vectors: np.ndarray, owners: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray | slice]]:
    """Groups (features, pixels) by the rasters that they lack. Gives which features are missing, and the pixels."""
    lacks = np.isnan(vectors[np.unique(owners, return_index=True)[1]])
    if not lacks.any():
        yield np.zeros(len(vectors), bool), slice(None)
        return
    codes = (lacks * (np.uint64(1) << np.arange(len(lacks), dtype=np.uint64))[:, None]).sum(axis=0)
    order = np.argsort(codes, kind="stable")
    for pixels in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        if not lacks[:, pixels[0]].all():
            yield lacks[owners, pixels[0]], pixels


def filled(vectors: np.ndarray, owners: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Fills each gap from the pixel that is most alike in the other rasters (hot-deck imputation).

    A labelled pixel draws on its own class if it can, and else on the unlabelled ones, whose label is 0.
    """
    is_known = ~np.isnan(vectors)
    if is_known.all():
        return vectors
    donors = np.random.default_rng(0).permutation(len(labels))[:_MOST_DONORS]
    result = np.nan_to_num(vectors)
    terms = np.vstack([is_known[:, donors], -2 * result[:, donors], np.square(result[:, donors])]).astype(np.float32)
    lacking = np.flatnonzero(~is_known.all(axis=0))
    for pixels in (lacking[start : start + _RUN] for start in range(0, len(lacking), _RUN)):
        known = is_known[:, pixels].astype(np.float32)
        own = np.vstack([np.square(result[:, pixels]), result[:, pixels], known]).astype(np.float32)
        shared = blas_product(known.T, terms[: len(known)])
        distances = np.where(shared > 0, blas_product(own.T, terms) / np.maximum(shared, 1), _FAR)
        is_other = (labels[pixels, None] != labels[donors]) & (labels[pixels, None] > 0)
        distances = distances + is_other * np.where(labels[donors] > 0, 4 * _FAR, 2 * _FAR)
        for rows in (np.flatnonzero(owners == owner) for owner in np.unique(owners)):
            takers = np.flatnonzero(~is_known[rows[0], pixels])
            givers = np.flatnonzero(is_known[rows[0], donors])
            if len(takers) and len(givers):
                nearest = donors[givers[distances[np.ix_(takers, givers)].argmin(axis=1)]]
                result[np.ix_(rows, pixels[takers])] = vectors[np.ix_(rows, nearest)]
    return result


def log_likelihoods(
    projection: np.ndarray, centred: np.ndarray, is_missing: np.ndarray, centres: np.ndarray
) -> np.ndarray:
    """Gives (centres, pixels): minus half the squared distance in the known features, less a constant for each pixel.

    `projection` whitens all features, and the centres lie in its first dimensions. Leaving features out of a Gaussian
    is the same as ignoring the directions in which they move a whitened point.
    """
    from scipy.linalg import qr

    kept = centres.shape[1]
    ignored = qr(projection[:, is_missing], mode="economic")[0]
    seen = np.eye(kept, len(projection)) - blas_product(ignored[:kept], ignored.T)
    seen_centres = blas_product(centres, seen)
    weights = blas_product(seen_centres, projection[:, ~is_missing]).astype(np.float32)
    offsets = -0.5 * (seen_centres[:, :kept] * centres).sum(axis=1, keepdims=True)
    return blas_product(weights, np.ascontiguousarray(centred[~is_missing], np.float32)) + offsets.astype(np.float32)
