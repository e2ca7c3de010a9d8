"""Describes each pixel by features that do not reach across an edge. All rasters together find the edges."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...recycling import copied_planes, empty_planes
from ..documents import number_array
from . import constants
from .bonds import Bonds, pairs_in, squared_steps
from .measurements import Kind, Measurement
from .roughness import remove_ridges, roughness_of


class _Raster:
    """One raster while it is being averaged. Its no-data holds ones, which no bond carries anywhere."""

    def __init__(self, planes: np.ndarray, measurement: Measurement, room: np.ndarray, is_mapped: np.ndarray) -> None:
        has_data = is_mapped & ~np.isnan(planes[0])
        self.has_data = None if has_data.all() else has_data
        self.measurement = measurement
        self.means = copied_planes(planes)
        measurement.standardise(self.means)
        if self.has_data is not None:
            self.means[:, ~has_data] = 1
        self.features = room
        self.guide = measurement.features(self.means, room[: measurement.planes])

    def average(self, bonds: Bonds, *, is_last: bool) -> None:
        bonds.within(self.has_data).average(self.means)
        self.measurement.features(self.means, self.features if is_last else self.guide)

    def squared_steps(self, distance: int, *, is_speckled: bool) -> np.ndarray:
        """Blurs a speckled guide in place; the next averaging makes it anew."""
        if is_speckled:
            Bonds.even(constants.GUIDE_BLUR, self.guide.shape[1:]).within(self.has_data).average(self.guide)
        return squared_steps(self.guide, distance)


class _Rasters:
    """The rasters of one image. A pixel is mapped where the scene or another date has data."""

    def __init__(self, image: np.ndarray, kinds: Sequence[Kind], measurements: Sequence[Measurement]) -> None:
        parts = np.split(image, np.cumsum([kind.planes for kind in kinds])[:-1])
        self.is_mapped = np.any([~np.isnan(part[0]) for part, kind in zip(parts, kinds) if kind.is_date], axis=0)
        self.features = empty_planes((len(_owners(measurements)), *image.shape[1:]))
        rooms = np.split(self.features, np.cumsum([each.feature_count for each in measurements]))
        self.each = [_Raster(*own, self.is_mapped) for own in zip(parts, measurements, rooms)]
        self.dates = [raster for raster, kind in zip(self.each, kinds) if kind.is_date]

    def squared_steps(self, distance: int, *, is_speckled: bool = False) -> np.ndarray:
        """The sum over the rasters. Where one has a gap, the others count for more."""
        if len(self.each) == 1:
            total = self.each[0].squared_steps(distance, is_speckled=is_speckled)
            if self.each[0].has_data is not None:
                total[~pairs_in(self.is_mapped, distance)] = np.nan
            return total
        total = np.zeros((2, *self.is_mapped.shape), np.float32)
        counted: Any = np.float32(0)
        for raster in self.each:
            weight = np.float32(raster.measurement.edge_weight)
            if raster.has_data is not None:
                weight = weight * pairs_in(raster.has_data, distance)
            total += weight * raster.squared_steps(distance, is_speckled=is_speckled)
            counted = counted + weight * np.float32(raster.measurement.planes)
        with np.errstate(all="ignore"):
            return total * (np.float32(sum(_channels([raster.measurement for raster in self.each]))) / counted)

    def stage_steps(self, stage: int) -> np.ndarray:
        return self.squared_steps(constants.AVERAGING_DISTANCES[stage], is_speckled=stage == 0)

    def average(self, stage: int, squares: np.ndarray, scale: float) -> Bonds:
        bonds = Bonds.of(squares, scale, constants.AVERAGING_DISTANCES[stage])
        for raster in self.each:
            raster.average(bonds, is_last=stage == len(constants.AVERAGING_DISTANCES) - 1)
        return bonds

    def mean_over_dates(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """Takes an image for each date. It is finite also where none has data."""
        if len(values) == 1:
            return values[0]
        weights = [np.float32(1) if date.has_data is None else date.has_data.astype("f4") for date in self.dates]
        return np.asarray(sum(map(np.multiply, values, weights)) / np.maximum(sum(weights), np.float32(1)))

    def roughness(self) -> np.ndarray:
        return self.mean_over_dates(
            [roughness_of(date.features[: date.measurement.levels], date.has_data) for date in self.dates]
        )


def _owners(measurements: Sequence[Measurement]) -> np.ndarray:
    counts = [each.feature_count for each in measurements]
    return np.repeat([*range(len(counts)), 0], [*counts, measurements[0].planes + measurements[0].levels])


def _channels(measurements: Sequence[Measurement]) -> list[float]:
    """How many channels each raster counts for in finding edges."""
    return [each.edge_weight * each.planes for each in measurements]


@dataclass(frozen=True)
class Description:
    means: np.ndarray  # the averaged planes, over the dates; NaN where the pixel is not mapped
    features: np.ndarray  # NaN in a raster's gaps
    bonds: dict[int, Bonds]  # those of the Potts prior, by their distance

    @property
    def nbytes(self) -> int:
        return self.means.nbytes + self.features.nbytes + sum(each.shares.nbytes for each in self.bonds.values())

    def part(self, rows: slice, columns: slice) -> Description:
        bonds = {}
        for distance, whole in self.bonds.items():
            shares = copied_planes(whole.shares[:, rows, columns])
            shares[0, :, -distance:] = shares[1, -distance:] = 0
            bonds[distance] = Bonds(shares, distance)
        return Description(self.means[:, rows, columns], self.features[:, rows, columns], bonds)


@dataclass(frozen=True)
class Describer:
    """The rasters that are described, with the scene first, and the edge scale of each stage of their averaging.

    The features are each raster's own, then the mean of the scene's over the field around, and then the texture.
    """

    kinds: tuple[Kind, ...]
    measurements: tuple[Measurement, ...]
    scales: tuple[float, ...]

    @classmethod
    def measure(cls, kinds: Sequence[Kind], images: Sequence[np.ndarray]) -> Describer:
        """Measures the scales on samples. Many channels allow a tight one, since their speckle averages out."""
        ends = np.cumsum([kind.planes for kind in kinds])
        measurements = [
            kind.measurement.measure([image[end - kind.planes : end] for image in images])
            for kind, end in zip(kinds, ends)
        ]
        samples = [_Rasters(image, kinds, measurements) for image in images]
        tolerance = 1 + constants.EDGE_TOLERANCE / math.sqrt(sum(_channels(measurements)))
        scales: list[float] = []
        for stage in range(len(constants.AVERAGING_DISTANCES)):
            squares = [sample.stage_steps(stage) for sample in samples]
            known = np.concatenate([each[~np.isnan(each)] for each in squares])
            scale = tolerance * float(np.quantile(known, constants.TYPICAL_QUANTILE)) if known.size else 0
            # Among small fields most distant neighbours lie across an edge, and would pass for speckle.
            scale = min(scale, constants.SCALE_DECAY * scales[-1]) if scales else scale
            scales.append(float(f"{max(scale, 1e-6):.3g}"))
            for sample, own in zip(samples, squares):
                sample.average(stage, own, scales[-1])
        return cls(tuple(kinds), tuple(measurements), tuple(scales))

    @property
    def halo(self) -> int:
        return self.own_halo + sum(constants.FIELD_DISTANCES) + constants.SMALLEST_TEXTURE - 1

    @property
    def own_halo(self) -> int:
        return 1 + sum(constants.AVERAGING_DISTANCES)

    @property
    def speckle(self) -> float:
        """The typical squared difference of one channel between neighbours, before averaging."""
        channels = sum(_channels(self.measurements))
        return self.scales[0] / (channels + constants.EDGE_TOLERANCE * math.sqrt(channels))

    @property
    def owners(self) -> np.ndarray:
        """For each feature, the position of its raster."""
        return _owners(self.measurements)

    @property
    def own_count(self) -> int:
        """How many of the first features describe the pixel itself, and not its field."""
        return sum(each.feature_count for each in self.measurements)

    def own_features(self, image: np.ndarray, further: Sequence[int] = ()) -> tuple[np.ndarray, np.ndarray]:
        """Gives the features of the pixel itself, weighted as in finding edges, and which pixels are mapped.

        `further` are the distances of more stages, which stop only at the edge of a field.
        """
        rasters = _Rasters(image, self.kinds, self.measurements)
        for stage, scale in enumerate(self.scales):
            rasters.average(stage, rasters.stage_steps(stage), scale)
        scale = constants.FIELD_SCALE * sum(_channels(self.measurements))
        for stage, distance in enumerate(further, 1):
            bonds = Bonds.of(rasters.squared_steps(distance), scale, distance)
            for raster in rasters.each:
                raster.average(bonds, is_last=stage == len(further))
        for raster in rasters.each:
            raster.features *= np.float32(math.sqrt(raster.measurement.edge_weight))
            if raster.has_data is not None:
                raster.features[:, ~raster.has_data] = np.nan
        return rasters.features[: self.own_count], rasters.is_mapped

    def describe(self, image: np.ndarray) -> Description:
        """Describes the rasters' stacked planes. Within the halo of the edge, it is as if the scene ended there."""
        rasters = _Rasters(image, self.kinds, self.measurements)
        scene = rasters.each[0]
        features = rasters.features
        texture = features[-scene.measurement.levels :]
        for stage, scale in enumerate(self.scales):
            bonds = rasters.average(stage, rasters.stage_steps(stage), scale)
            if stage == 0:
                texture[:] = rasters.roughness()
            elif stage == 1:
                bonds.within(scene.has_data).average(texture)
        features[self.own_count : -len(texture)] = scene.guide
        channels = max(_channels(self.measurements))
        prior_bonds = {}
        for distance in constants.FIELD_DISTANCES:
            squares = rasters.squared_steps(distance)
            if distance in constants.PRIOR_STAGES:
                prior_bonds[distance] = Bonds.of(
                    copied_planes(squares), constants.PRIOR_STAGES[distance] * channels, distance
                )
            bonds = Bonds.of(squares, constants.FIELD_SCALE * channels, distance)
            bonds.within(scene.has_data).average(features[self.own_count :])
        for distance, scale in constants.PRIOR_STAGES.items():
            if distance not in prior_bonds:
                prior_bonds[distance] = Bonds.of(rasters.squared_steps(distance), scale * channels, distance)
        remove_ridges(texture)
        texture += np.float32(constants.ROUGHNESS_FLOOR)
        np.log(texture, out=texture)
        for position, raster in enumerate(rasters.each):
            if raster.has_data is not None:
                for row in np.flatnonzero(self.owners == position):
                    features[row, ~raster.has_data] = np.nan
        means = rasters.mean_over_dates([date.means for date in rasters.dates])
        means[:, ~rasters.is_mapped] = np.nan
        return Description(means, features, prior_bonds)

    def to_document(self) -> dict[str, Any]:
        return {"rasters": [each.to_document() for each in self.measurements], "scales": self.scales}

    @classmethod
    def from_document(cls, document: dict[str, Any], kinds: Sequence[Kind]) -> Describer:
        scales = number_array(document, "scales", len(constants.AVERAGING_DISTANCES))
        if (scales <= 0).any() or len(document["rasters"]) != len(kinds):
            raise ValueError("its scales or rasters make no sense")
        pairs = zip(kinds, document["rasters"])
        measurements = tuple(kind.measurement.from_document(entry, kind.planes) for kind, entry in pairs)
        return cls(tuple(kinds), measurements, tuple(scales.tolist()))
