"""The discriminants of versions 1 and 2, whose regression has a Gaussian kernel."""

from __future__ import annotations

import numpy as np

from ...numerics import clamp_below, softmax, worker_product
from ..discriminants import Discriminants

_RUN = 512


class GaussianDiscriminants(Discriminants):
    def probabilities(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        parts = self.origin, self.kept, self.linear, self.landmarks, self.coefficients
        origin, projection, linear, landmarks, coefficients = (part.astype(np.float32) for part in parts)
        points = worker_product(projection, (vectors - origin[:, None]).astype(np.float32))
        scores = np.empty((len(linear), points.shape[1]), np.float32)
        for run in (slice(start, start + _RUN) for start in range(0, points.shape[1], _RUN)):
            exponents = worker_product(2 * landmarks, points[:, run])
            exponents -= np.square(landmarks).sum(axis=1)[:, None]
            exponents -= np.square(points[:, run]).sum(axis=0)
            scores[:, run] = worker_product(coefficients, np.exp(clamp_below(exponents, -30), out=exponents))
        return softmax(worker_product(linear[:, :-1], points) + linear[:, -1:]), softmax(scores)
