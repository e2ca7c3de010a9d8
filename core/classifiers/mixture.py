"""Gaussian mixtures with full covariances, by EM in log space (Bishop 2006, section 9.2).

A Gaussian's log-density is linear in the monomials 1, xᵢ and xᵢxⱼ, and their weighted sums are all that
the M step needs. So one pass over the pixels is two matrix products.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from ..kernels.formula import flat
from ..kernels.jit import summing_kernel
from ..kernels.ops import exp, log
from ..streaming import Block, Blocks, sample, total
from .wishart.clustering import Stopping

MAX_FEATURES = 32

_RIDGE = 1e-4  # added to each variance, in units of the scene's; no component can collapse below it
_SAMPLE_PIXELS = 20_000
_STARTS = 6
_RUN = 256


@summing_kernel
def _expectation_loop(
    pixels: np.ndarray, origin: np.ndarray, unit: np.ndarray, weights: np.ndarray, labels: np.ndarray, sums: np.ndarray
) -> float:
    size = len(pixels)
    (classes, terms) = weights.shape
    monomials = np.zeros((terms, _RUN))
    shares = np.zeros((classes, _RUN))
    best = np.empty(_RUN)
    winner = np.empty(_RUN)
    norm = np.empty(_RUN)
    likelihood = 0.0
    for start in range(0, pixels.shape[1], _RUN):
        count = min(_RUN, pixels.shape[1] - start)
        valid = monomials[0]
        valid[:] = 0
        for a in range(size):
            read = pixels[a, start : start + count]
            x = monomials[1 + a]
            shift = origin[a]
            scale = 1 / unit[a]
            for i in range(count):
                valid[i] = read[i] == read[i]
                x[i] = (read[i] - shift) * scale if read[i] == read[i] else 0.0
        term = 1 + size
        for a in range(size):
            for b in range(a, size):
                x = monomials[1 + a]
                y = monomials[1 + b]
                product = monomials[term]
                for i in range(_RUN):
                    product[i] = x[i] * y[i]
                term += 1
        best[:] = -np.inf
        norm[:] = 0
        for k in range(classes):
            share = shares[k]
            share[:] = 0
            for term in range(terms):
                weight = weights[k, term]
                x = monomials[term]
                for i in range(_RUN):
                    share[i] += weight * x[i]
            for i in range(_RUN):
                winner[i] = k + 1.0 if share[i] > best[i] else winner[i]
                best[i] = share[i] if share[i] > best[i] else best[i]
        for k in range(classes):
            share = shares[k]
            for i in range(_RUN):
                share[i] = exp(max(share[i] - best[i], -200.0))
                norm[i] += share[i]
        for i in range(_RUN):
            likelihood += valid[i] * (best[i] + log(norm[i]))
            norm[i] = valid[i] / norm[i]
        for k in range(classes):
            share = shares[k]
            for i in range(_RUN):
                share[i] *= norm[i]
            for term in range(terms):
                x = monomials[term]
                dot = 0.0
                for i in range(_RUN):
                    dot += share[i] * x[i]
                sums[k, term] += dot
        written = labels[start : start + count]
        for i in range(count):
            written[i] = np.int32(winner[i] * valid[i])
    return likelihood


def _monomials(x: np.ndarray) -> np.ndarray:
    first, second = np.triu_indices(len(x))
    return np.concatenate([np.ones((1, x.shape[1])), x, x[first] * x[second]])


def _expectation_arrays(
    pixels: np.ndarray, origin: np.ndarray, unit: np.ndarray, weights: np.ndarray, labels: np.ndarray, sums: np.ndarray
) -> float:
    likelihood = 0.0
    run = max(2**18 // weights.size, 256)
    labels[:] = 0
    valid = np.flatnonzero(~np.isnan(pixels[0]))
    for start in range(0, len(valid), run):
        chosen = valid[start : start + run]
        monomials = _monomials((pixels.take(chosen, axis=1) - origin[:, None]) / unit[:, None])
        shares = weights @ monomials
        best = shares.max(axis=0)
        labels[chosen] = shares.argmax(axis=0) + 1
        shares = np.exp(np.maximum(shares - best, -200))
        norm = shares.sum(axis=0)
        sums += (shares / norm) @ monomials.T
        likelihood += float((best + np.log(norm)).sum())
    return likelihood


@dataclass(frozen=True)
class Mixture:
    """Means and covariances are those of (x - origin) / unit."""

    origin: np.ndarray
    unit: np.ndarray
    shares: np.ndarray
    means: np.ndarray
    covariances: np.ndarray
    changes: list[float] = field(default_factory=list)

    @property
    def centres(self) -> np.ndarray:
        return self.origin + self.unit * self.means

    def subset(self, indices: np.ndarray) -> Mixture:
        return replace(
            self, shares=self.shares[indices], means=self.means[indices], covariances=self.covariances[indices]
        )

    @cached_property
    def _weights(self) -> np.ndarray:
        values, vectors = np.linalg.eigh(self.covariances)  # `inv` would wake BLAS's threads
        precision = np.einsum("kij,kj,klj->kil", vectors, 1 / values, vectors)
        linear = np.einsum("kij,kj->ki", precision, self.means)
        spread = np.log(2 * np.pi * values).sum(axis=1)
        constant = np.log(self.shares) - 0.5 * (spread + (linear * self.means).sum(axis=1))
        first, second = np.triu_indices(len(self.origin))
        quadratic = precision[:, first, second] * np.where(first == second, -0.5, -1.0)
        return np.ascontiguousarray(np.column_stack([constant, linear, quadratic]))

    def expect(self, planes: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The E step: labels, each component's sums of monomials, and the log-likelihood."""
        pixels = flat(planes)
        weights = self._weights
        labels = np.empty(pixels.shape[1], np.uint16)
        sums = np.zeros(weights.shape)
        arguments = pixels, self.origin, self.unit, weights, labels, sums
        expectation = _expectation_loop if _expectation_loop.takes(*arguments) else _expectation_arrays
        return labels, sums, expectation(*arguments)

    def label(self, planes: np.ndarray) -> np.ndarray:
        return self.expect(planes)[0]

    def posteriors(self, planes: np.ndarray) -> np.ndarray:
        """Each component's probability, (components, pixels); NaN for no-data."""
        pixels = flat(planes)
        run = max(2**18 // self._weights.size, 256)
        result = np.empty((len(self.shares), pixels.shape[1]), np.float32)
        for start in range(0, pixels.shape[1], run):
            logs = self._weights @ _monomials(
                (pixels[:, start : start + run] - self.origin[:, None]) / self.unit[:, None]
            )
            shares = np.exp(np.maximum(logs - logs.max(axis=0), -80))
            result[:, start : start + run] = shares / shares.sum(axis=0)
        return result

    def maximised(self, sums: np.ndarray) -> Mixture:
        """The M step. A component that holds less than half a pixel is dropped."""
        sums = sums[sums[:, 0] > 0.5]
        size = len(self.origin)
        moments = sums / sums[:, :1]
        means = moments[:, 1 : size + 1]
        squares = np.empty((len(sums), size, size))
        first, second = np.triu_indices(size)
        squares[:, first, second] = squares[:, second, first] = moments[:, size + 1 :]
        covariances = squares - means[:, :, None] * means[:, None] + _RIDGE * np.eye(size)
        return replace(self, shares=sums[:, 0] / sums[:, 0].sum(), means=means, covariances=covariances)


def _trial(pixels: np.ndarray, classes: int, seed: tuple[int, int]) -> tuple[float, Mixture]:
    """EM to convergence on a sample, from k-means++ seeds."""
    generator = np.random.default_rng(seed)
    origin = pixels.mean(axis=1, dtype=np.float64)
    unit = pixels.std(axis=1, dtype=np.float64)
    unit = np.where(unit > 1e-5 * abs(origin), unit, abs(origin) + (origin == 0))  # a constant band
    x = (pixels - origin[:, None]) / unit[:, None]
    seeds = [int(generator.integers(x.shape[1]))]
    gaps = np.full(x.shape[1], np.inf)
    while len(seeds) < classes:
        gaps = np.minimum(gaps, np.square(x - x[:, seeds[-1:]]).sum(axis=0))
        if gaps.max() < _RIDGE:
            break
        seeds.append(int(generator.choice(len(gaps), p=gaps / gaps.sum())))
    narrow = np.tile(np.eye(len(x)) * 0.05, (len(seeds), 1, 1))
    mixture = Mixture(origin, unit, np.full(len(seeds), 1 / len(seeds)), x.T[seeds], narrow)
    previous = -np.inf
    for _ in range(150):
        _, sums, likelihood = mixture.expect(pixels)
        mixture = mixture.maximised(sums)
        if abs(likelihood - previous) < 1e-4 * x.shape[1]:
            break
        previous = likelihood
    return round(likelihood / x.shape[1], 3), mixture


def _expect_block(mixture: Mixture, block: Block) -> np.ndarray:
    labels, sums, likelihood = mixture.expect(block.pixels)
    changed = np.count_nonzero(labels != block.labels)
    block.labels = labels
    return np.append(sums, (likelihood, changed))


def fit_mixture(blocks: Blocks, classes: int, stopping: Stopping, seed: int = 0, least_gain: float = 0.0) -> Mixture:
    """The best of several starts on a sample, refined on every pixel until the mean log-likelihood gains too little."""
    trial = partial(_trial, sample(blocks, _SAMPLE_PIXELS, seed), classes)
    _, mixture = max(blocks.compute(trial, [(seed, start) for start in range(_STARTS)]), key=lambda pair: pair[0])
    previous = -np.inf
    for _ in range(stopping.iterations):
        packed = total(blocks, partial(_expect_block, mixture))
        sums = packed[:-2].reshape(len(mixture.shares), -1)
        likelihood, changed = packed[-2:] * (1, 100) / sums[:, 0].sum()
        mixture = replace(mixture.maximised(sums), changes=[*mixture.changes, changed])
        if changed < stopping.tolerance or abs(likelihood - previous) < least_gain:
            break
        previous = likelihood
    return mixture
