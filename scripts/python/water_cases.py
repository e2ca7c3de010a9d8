"""The real scenes on which the water map is measured, and real water that is laid into them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from polsar_toolbox import methods
from polsar_toolbox.rasters import open_scene

SIDE = 120  # of the smallest chips
_FIRST_TESTED = 6  # of a series' dates
_LAID_IN = np.s_[8:24, 8:24]


def _read(path: Path) -> np.ndarray:
    return np.asarray(gdal.Open(str(path)).ReadAsArray())


def water_map(
    today: np.ndarray, earlier: Sequence[np.ndarray] = (), channels: Sequence[str] = ("VV", "VH")
) -> np.ndarray:
    planes = [("VV", "VH").index(name) for name in channels]
    scene, *before = (open_scene(each[planes], channels=tuple(channels)) for each in (today, *earlier))
    return methods.water(scene, before=before).array


class Cases(NamedTuple):
    """Powers of VV and VH. In a flood's labels, 0 is unknown, 1 land and 2 water."""

    floods: dict[str, tuple[np.ndarray, np.ndarray]]
    dry: list[np.ndarray]
    seas: list[np.ndarray]
    dry_series: list[np.ndarray]

    @classmethod
    def read(cls, data: Path) -> Cases:
        def chip(name: str, part: str = "scene") -> np.ndarray:
            return _read(data / f"sentinel1_labelled/{name}/{part}.tif")

        def all_in(pattern: str) -> list[np.ndarray]:
            return list(map(_read, sorted(data.glob(pattern))))

        floods = {"Spain": (_read(data / "spain_flood/s1.tif"), _read(data / "spain_flood/labels.tif"))}
        floods |= {name.title(): (chip(name), chip(name, "labels")) for name in ("nigeria", "pakistan", "mekong")}
        cover = chip("coast", "labels")  # its class 1 is water
        floods["a coast"] = chip("coast"), np.where(cover == 1, 2, cover > 0)
        series = [
            np.array(all_in(f"series/{name}/dates/*.tif")[::step])
            for name, step in (("flanders_a", 1), ("flanders_b", 1), ("tanzania", 2))
        ]
        return cls(floods, [chip("ghana_dry"), *all_in("dry/*.tif")], [chip("sri_lanka"), *all_in("sea/*.tif")], series)

    @property
    def waters(self) -> tuple[np.ndarray, np.ndarray]:
        """Squares of 16 pixels of calm and of windy water."""
        return self.floods["Nigeria"][0][:, 14:30, 271:287], self.seas[0][:, 300:316, 300:316]

    def on_floods(self, channels: Sequence[str] = ("VV", "VH")) -> np.ndarray:
        """Each flood's IoU, and the share of its water that is at least possible."""
        found = []
        for powers, labels in self.floods.values():
            classes = water_map(powers, channels=channels)
            ours, truth = (classes == 2) & (labels > 0), labels == 2
            found.append(((ours & truth).sum() / (ours | truth).sum(), (classes > 1)[truth].mean()))
        return np.transpose(found)

    def on_series(self, most_dates: int = 99, step: int = 1) -> np.ndarray:
        """The share of false new water, and the shares that are found of a calm and a windy flood."""
        means = []
        for dates in self.dry_series:
            found = []
            for index in range(_FIRST_TESTED, len(dates), step):
                earlier = list(dates[:index][-most_dates:])
                found.append([(water_map(dates[index], earlier) == 2).mean()])
                for water in self.waters:
                    flooded = dates[index].copy()
                    flooded[(..., *_LAID_IN)] = water
                    found[-1].append((water_map(flooded, earlier) == 2)[_LAID_IN].mean())
            means.append(np.mean(found, axis=0))
        return np.mean(means, axis=0)

    def _with_lake_and_river(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        water = np.pad(self.waters[0], ((0, 0), (0, SIDE - 16), (0, SIDE - 16)), "symmetric")
        rows, columns = np.indices((SIDE, SIDE))
        for seed, powers in enumerate(self.dry):
            random = np.random.default_rng(seed)
            row, phase = random.uniform(30, 90), random.uniform(0, 6)
            lake = np.hypot(rows - row, columns - 80) < 13 + 3 * np.sin(
                3 * np.arctan2(rows - row, columns - 80) + phase
            )
            middle = 20 + 6 * np.sin(rows / 14 + phase)
            river = abs(columns - middle) < 1.5 * np.hypot(1, np.gradient(middle, axis=0))
            yield np.where(lake | river, water, powers[:, :SIDE, :SIDE]), lake, river

    def on_laid_in(self) -> np.ndarray:
        """Lays a lake and a river of three pixels into each dry scene. Gives their shares, and the land's, of water."""
        found = []
        for powers, lake, river in self._with_lake_and_river():
            is_water = water_map(powers) == 2
            found.append([is_water[part].mean() for part in (lake, river, ~lake & ~river)])
        return np.array(found)

    def in_a_mosaic(self, gap: int) -> np.ndarray:
        """The share of each chip that changes between water and not when all lie side by side, that far apart."""
        chips = [each[:, -SIDE:, -SIDE:] for each in (*self.dry, *self.seas)]
        chips += [powers[:, :SIDE, -SIDE:] for powers, _ in self.floods.values()]
        chips = [chips[index] for index in np.random.default_rng(0).permutation(len(chips))]
        across = int(np.ceil(len(chips) ** 0.5))
        places = [
            tuple(slice(at * (SIDE + gap), at * (SIDE + gap) + SIDE) for at in divmod(index, across))
            for index in range(len(chips))
        ]
        mosaic = np.full((2, *[across * (SIDE + gap)] * 2), np.nan, np.float32)
        for place, chip in zip(places, chips):
            mosaic[(..., *place)] = chip
        is_water = water_map(mosaic) == 2
        return np.array([(is_water[place] != (water_map(chip) == 2)).mean() for place, chip in zip(places, chips)])


def shares(scenes: Sequence[np.ndarray], channels: Sequence[str] = ("VV", "VH")) -> np.ndarray:
    """Of each scene, the share that is called water, and the share that is at least possible."""
    maps = (water_map(powers, channels=channels) for powers in scenes)
    return np.transpose([((each[each > 0] == 2).mean(), (each[each > 0] > 1).mean()) for each in maps])
