"""Tests a regression on plots that are held out in spatial blocks, and fits the final one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..classifiers.contextual.clusters import k_means
from ..classifiers.contextual.description import Describer
from .regressor import Curve, Margin, Plots, Regressor, centred, familiarity_of, origin_of, rows_of

FEWEST_PLOTS = 15

_BLOCKS = 20
_BUFFER = 5  # pixels around a held-out plot in which none trains, since their features share pixels
_OUTLYING = 4.0  # standard deviations


class Errors(NamedTuple):
    rmse: float
    bias: float  # estimated less measured
    r2: float

    @classmethod
    def of(cls, estimates: np.ndarray, values: np.ndarray) -> Errors:
        square = float(np.mean(np.square(estimates - values)))
        return cls(square**0.5, float(np.mean(estimates - values)), 1 - square / float(values.var()))


class HeldOut(NamedTuple):
    """For each plot, what a fit without its block gave."""

    values: np.ndarray
    estimates: np.ndarray
    by_mean: np.ndarray
    by_line: np.ndarray  # on the cross-pol power in decibels
    outlying: np.ndarray  # the indices of the plots that fit worst
    importances: np.ndarray  # for each raster, the share by which the RMSE grows if it is shuffled among the plots

    @property
    def errors(self) -> Errors:
        return Errors.of(self.estimates, self.values)


def spatial_folds(places: np.ndarray) -> np.ndarray:
    """Each plot's fold. Plots that lie close together form a block, which stays in one fold."""
    count = places.shape[1]
    blocks = k_means(places - places.mean(axis=1, keepdims=True), min(_BLOCKS, count), 0, 0)
    return np.unique(blocks, return_inverse=True)[1] % (10 if count < 100 else 5)


def _trains(places: np.ndarray, held: np.ndarray) -> np.ndarray:
    from scipy.spatial import cKDTree

    is_far = cKDTree(places[:, held].T).query(places.T)[0] > _BUFFER
    return is_far if 2 * is_far.sum() >= (~held).sum() else ~held


def _cross_pol(describer: Describer, features: np.ndarray) -> np.ndarray:
    """The mean over the dates of the last power, which is the cross-pol one where there is one."""
    kind = describer.kinds[0]
    row = 1 if kind.planes == 3 else describer.measurements[0].levels - 1
    return np.mean(
        [features[rows[row]] for rows, own in zip(rows_of(describer), describer.kinds) if own.is_date], axis=0
    )


def _signed_roots(values: np.ndarray) -> np.ndarray:
    return np.sign(values) * np.sqrt(abs(values))


def _in_deviations(errors: np.ndarray) -> np.ndarray:
    """Their sizes in standard deviations, which are measured by the median."""
    return abs(errors) / max(1.4826 * float(np.median(abs(errors))), 1e-30)


def _fitted(
    quantity: str, describer: Describer, plots: Plots, values: np.ndarray
) -> tuple[Regressor, HeldOut, np.ndarray]:
    """Fits those values. Also gives the held-out error of each plot's own value, in standard deviations."""
    origin = origin_of(plots.means)
    means, pixels = (centred(describer, origin, each) for each in (plots.means, plots.pixels))
    is_rooted = bool(values.min() >= 0)
    power = _cross_pol(describer, means)
    fitted, estimates, by_mean, by_line = np.zeros((4, len(values)))
    of_pixels = np.zeros(pixels.shape[1])
    shuffled = np.zeros((len(describer.kinds), len(values)))
    others = np.random.default_rng(0).permutation(len(values))
    folds = spatial_folds(plots.places)
    for held in (folds == fold for fold in np.unique(folds)):
        trains = _trains(plots.places, held)
        curve = Curve.fit(describer, means[:, trains], values[trains], is_rooted=is_rooted)
        fitted[held] = curve.process(means[:, held])
        estimates[held] = curve.estimate(fitted[held])
        of_pixels[held[plots.owners]] = curve.process(pixels[:, held[plots.owners]])
        by_mean[held] = values[trains].mean()
        offsets = power - power[trains].mean()
        slope = offsets[trains] @ values[trains] / max(offsets[trains] @ offsets[trains], 1e-30)
        by_line[held] = np.maximum(by_mean[held] + slope * offsets[held], 0 if is_rooted else -np.inf)
        for position, rows in enumerate(rows_of(describer)):
            mixed = means[:, held].copy()
            mixed[rows] = means[np.ix_(rows, others[held])]
            shuffled[position, held] = curve.estimate(curve.process(mixed))

    curve = Curve.fit(describer, means, values, is_rooted=is_rooted)
    measured = curve.fitted_scale(values)
    margin = Margin.fit(of_pixels, of_pixels - measured[plots.owners], 1 / np.bincount(plots.owners)[plots.owners])
    misfits = _in_deviations((fitted - measured) / margin.at(fitted))
    outlying = np.flatnonzero(misfits > _OUTLYING)
    rmse = Errors.of(estimates, values).rmse
    importances = np.array([Errors.of(own, values).rmse / max(rmse, 1e-30) - 1 for own in shuffled])
    held_out = HeldOut(values, estimates, by_mean, by_line, outlying[np.argsort(-misfits[outlying])], importances)
    regressor = Regressor(quantity, describer, origin, curve, margin, familiarity_of(describer, origin, plots))
    own = _signed_roots(plots.values) if is_rooted else plots.values  # one may be negative
    return regressor, held_out, _in_deviations(fitted - own)


def fit_regressor(quantity: str, describer: Describer, plots: Plots) -> tuple[Regressor, HeldOut, np.ndarray]:
    """Fits the plots without their gross errors. Also says which were kept; the `HeldOut` has only those.

    An error is gross if the value lies far beyond those of the other plots, and the radar does not explain that.
    """
    low, high = np.quantile(_signed_roots(np.unique(plots.values)), (0.1, 0.9))  # roots, since biomass has a long tail
    limits = np.array([2 * low - high, 2 * high - low])
    # A first fit sees no extreme value, since that would spoil the estimates by which it is to be found.
    tamed = plots.values.clip(*limits * abs(limits))
    regressor, held_out, misfits = _fitted(quantity, describer, plots, tamed)
    is_kept = (misfits < _OUTLYING) | (tamed == plots.values)
    if (tamed != plots.values).any():
        kept = plots.only(is_kept)
        regressor, held_out, _ = _fitted(quantity, describer, kept, kept.values)
    return regressor, held_out, is_kept
