"""The estimate of a quantity from a pixel's features, with its interval."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..classifiers.contextual import constants
from ..classifiers.contextual.description import Describer
from ..classifiers.contextual.familiarity import Familiarity
from ..classifiers.contextual.measurements import Kind, Measurement
from ..classifiers.documents import number_array
from .process import MOST_LANDMARKS, Process, spread_out

BANDS = ("estimate", "lower", "upper")
# The interval covers 90% of the map when it covers this much of the held-out plots. Those are estimated from fewer
# plots, and from further away.
HELD_OUT_COVERAGE = 0.88
# The distances of two more stages of averaging. A quantity varies smoothly, and needs less speckle than a class does.
FURTHER_STAGES = (1, 2)


class Plots(NamedTuple):
    """The plots that have data. Features are NaN where a raster has a gap."""

    values: np.ndarray
    places: np.ndarray  # (2, plots), rows and columns
    means: np.ndarray  # (features, plots)
    pixels: np.ndarray  # (features, pixels): a few of each plot
    owners: np.ndarray  # each of those pixels' plot

    def only(self, is_kept: np.ndarray) -> Plots:
        of_pixels = is_kept[self.owners]
        owners = (np.cumsum(is_kept) - 1)[self.owners[of_pixels]]
        return Plots(
            self.values[is_kept], self.places[:, is_kept], self.means[:, is_kept], self.pixels[:, of_pixels], owners
        )


def rows_of(describer: Describer) -> list[np.ndarray]:
    """The rows of each raster's features."""
    owners = describer.owners[: describer.own_count]
    return [np.flatnonzero(owners == position) for position in range(len(describer.kinds))]


def _dates_of(describer: Describer) -> np.ndarray:
    return np.array([rows for rows, kind in zip(rows_of(describer), describer.kinds) if kind.is_date])


def _groups(describer: Describer) -> list[np.ndarray]:
    """Matrices that give: the dates' mean powers, their mean coherences, their deviations, and each other raster."""
    identity = np.eye(describer.own_count)
    dates = identity[_dates_of(describer)]
    mean = dates.mean(axis=0)
    levels = describer.measurements[0].levels
    groups = [mean[:levels], mean[levels:], np.vstack(dates - mean)]
    groups += [identity[rows] for rows, kind in zip(rows_of(describer), describer.kinds) if not kind.is_date]
    return [group for group in groups if group.any()]


def centred(describer: Describer, origin: np.ndarray, features: np.ndarray) -> np.ndarray:
    """Takes the origin off. In its gap, a date deviates as the other dates do, and another raster not at all."""
    found = features - origin.astype(features.dtype)[:, None]
    if (lacking := np.flatnonzero(np.isnan(found[[rows[0] for rows in rows_of(describer)]]).any(axis=0))).size:
        own = found[:, lacking]
        dates = own[_dates_of(describer)]
        usual = np.nansum(dates, axis=0) / np.maximum(np.count_nonzero(~np.isnan(dates), axis=0), 1)
        own[_dates_of(describer)] = np.where(np.isnan(dates), usual, dates)
        found[:, lacking] = np.nan_to_num(own)
    return found


def origin_of(means: np.ndarray) -> np.ndarray:
    return np.nansum(means, axis=1) / np.maximum(np.count_nonzero(~np.isnan(means), axis=1), 1)


@dataclass(frozen=True)
class Curve:
    """From centred features to the quantity. One that is never negative is fitted by its square root."""

    process: Process
    is_rooted: bool
    gain: float = 1.0  # the mean of a square is more than the square of the mean

    def fitted_scale(self, values: np.ndarray) -> np.ndarray:
        return np.sqrt(values) if self.is_rooted else values

    def own_scale(self, fitted: np.ndarray) -> np.ndarray:
        return np.square(np.maximum(fitted, 0)) if self.is_rooted else fitted

    def estimate(self, fitted: np.ndarray) -> np.ndarray:
        return self.own_scale(fitted) * self.gain

    @classmethod
    def fit(cls, describer: Describer, features: np.ndarray, values: np.ndarray, *, is_rooted: bool) -> Curve:
        curve = cls(Process.fit(_groups(describer), features, np.sqrt(values) if is_rooted else values), is_rooted)
        mean = float(curve.estimate(curve.process(features)).mean())
        return replace(curve, gain=float(values.mean() / mean)) if is_rooted and mean else curve


class Margin(NamedTuple):
    """Half the interval on the fitted scale. It runs from one width to another between two estimates."""

    low: float
    high: float
    at_low: float
    at_high: float

    def at(self, fitted: np.ndarray) -> np.ndarray:
        share = np.clip((fitted - self.low) / max(self.high - self.low, 1e-30), 0, 1)
        return self.at_low + (self.at_high - self.at_low) * share

    @classmethod
    def fit(cls, fitted: np.ndarray, errors: np.ndarray, weights: np.ndarray) -> Margin:
        """Takes held-out pixels, weighted so that each plot counts once (conformal prediction; Lei et al. 2018)."""
        low, high = np.quantile(fitted, (0.05, 0.95)).tolist()
        share = cls(low, high, 0.0, 1.0).at(fitted)
        sizes = np.minimum(abs(errors), 5 * np.median(abs(errors))) + 1e-30
        ends = np.linalg.lstsq(
            np.column_stack([1 - share, share]) * np.sqrt(weights)[:, None], sizes * np.sqrt(weights), rcond=None
        )[0]
        shape = cls(low, high, *np.maximum(ends, 0.4 * np.average(sizes, weights=weights)).tolist())
        ratios = abs(errors) / shape.at(fitted)
        order = np.argsort(ratios)
        covered = HELD_OUT_COVERAGE * (weights.sum() + 1)  # the next plot counts too
        factor = float(np.interp(covered, np.cumsum(weights[order]), ratios[order]))
        return cls(low, high, factor * shape.at_low, factor * shape.at_high)


def familiarity_of(describer: Describer, origin: np.ndarray, plots: Plots) -> Familiarity:
    means, pixels = (centred(describer, origin, each) + origin[:, None] for each in (plots.means, plots.pixels))
    return Familiarity.around(describer, means[:, spread_out(means, constants.EXAMPLES)].T, pixels)


@dataclass(frozen=True)
class Regressor:
    method: ClassVar[str] = "regression"
    version: ClassVar[int] = 4
    rejects: ClassVar[bool] = False
    takes_extras: ClassVar[bool] = True
    fills_gaps: ClassVar[bool] = True

    quantity: str  # the name of the plots' field
    describer: Describer
    origin: np.ndarray
    curve: Curve
    margin: Margin
    familiarity: Familiarity

    @property
    def weights(self) -> tuple[float, ...]:
        return (1.0,) * len(self.describer.kinds)

    def measurement(self, position: int) -> Measurement:
        return self.describer.measurements[position]

    def class_powers(self, channels: int, position: int = 0) -> np.ndarray:
        """The powers of some plots, by which another scene's calibration is checked."""
        rows = rows_of(self.describer)[position][: self.measurement(position).levels]
        return np.exp(self.familiarity.examples[:, rows])

    def estimates(self, features: np.ndarray) -> np.ndarray:
        """Gives the `BANDS` and then 1 where the ground is unlike every plot, for (features, pixels)."""
        strangeness = self.familiarity.strangeness_despite_gaps(features, self.describer.owners)
        fitted = self.curve.process(centred(self.describer, self.origin, features))
        estimate, margin = self.curve.estimate(fitted), self.margin.at(fitted)
        lower, upper = self.curve.own_scale(fitted - margin), self.curve.own_scale(fitted + margin)
        return np.array(
            [estimate, np.minimum(lower, estimate), np.maximum(upper, estimate), strangeness > 1], np.float32
        )

    def to_document(self) -> dict[str, Any]:
        process = self.curve.process
        return {
            "quantity": self.quantity,
            **self.describer.to_document(),
            "origin": self.origin.tolist(),
            **{name: getattr(process, name).tolist() for name in ("projection", "landmarks", "coefficients")},
            "mean": process.mean,
            "is_rooted": self.curve.is_rooted,
            "gain": self.curve.gain,
            "margin": self.margin,
            **self.familiarity.to_document(),
        }

    @classmethod
    def from_document(cls, document: dict[str, Any], classes: int, kinds: Sequence[Kind]) -> Regressor:
        describer = Describer.from_document(document, kinds)
        size = describer.own_count
        projection = number_array(document, "projection", -1, size)
        landmarks = number_array(document, "landmarks", len(projection), -1)
        coefficients = number_array(document, "coefficients", landmarks.shape[1])
        mean, gain = (float(number_array(document, key)) for key in ("mean", "gain"))
        margin = Margin(*number_array(document, "margin", 4).tolist())
        if (
            len(coefficients) > MOST_LANDMARKS
            or min(gain, *margin[2:]) < 0
            or not isinstance(document["is_rooted"], bool)
        ):
            raise ValueError("its landmarks, gain or margin are out of range")
        curve = Curve(Process(projection, landmarks, coefficients, mean), document["is_rooted"], gain)
        origin = number_array(document, "origin", size)
        return cls(
            str(document["quantity"]), describer, origin, curve, margin, Familiarity.from_document(document, size)
        )
