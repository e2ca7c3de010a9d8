"""Opens the rasters that are given beside a scene, so that every band of them is used."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Union, cast

import numpy as np

from ...core.classifiers.contextual.extras import MAX_BANDS, MOST_PLAIN_BANDS, Extra, band_budgets
from ...core.classifiers.contextual.plain_bands import Components, fill_in, without_fill
from ...core.classifiers.fall_off import FallOff
from ...core.classifiers.origin import Visit
from ...core.steps import Step
from ...core.tiles import Window
from ...rasters.files import names
from ...rasters.files.acquisition import Acquisition
from ...rasters.inputs.catalogue import Catalogue
from ...rasters.inputs.items import Item, Role
from ...rasters.inputs.passes import on_one_grid, passes_of
from ...rasters.inputs.series import Date, Series, usable
from ...rasters.inputs.values import plain_source
from ...rasters.running.probes import strips_of, valid_pixels
from ...rasters.scenes.scene import Facts, Scene
from ...rasters.scenes.sources import Processed, Source
from .inputs import SceneLike
from .session import Session

Extras = Union[SceneLike, Sequence[SceneLike], None]


def visit_of(name: str, acquired: Acquisition) -> Visit:
    return Visit(name, acquired.time, acquired.direction, acquired.track)


def acquisition_of(visit: Visit) -> Acquisition:
    return Acquisition(visit.time, visit.direction, visit.track)


@dataclass(frozen=True)
class OpenExtra:
    record: Extra
    source: Source
    is_class_map: bool = False
    is_remainder: bool = False  # the plain bands of a raster that holds radar data too
    visits: tuple[Visit, ...] = ()  # one; or several, if it is their mean
    facts: Facts = field(default_factory=Facts)
    place: int = 0  # of its input in the list
    repeats: str = ""  # the name of an earlier raster that has the same pixels
    is_missing: bool = False  # it stands for a date that a model knows and was not given, and is all no-data

    @classmethod
    def of(cls, date: Date, place: int = 0) -> OpenExtra:
        scene = date.scene
        visits = (visit_of(date.name, date.acquired),)
        return cls(Extra(date.name, scene.layout), scene.source, visits=visits, facts=scene.facts, place=place)

    @property
    def acquired(self) -> Acquisition:
        return acquisition_of(self.visits[0]) if self.visits else Acquisition()

    @property
    def is_angles(self) -> bool:
        """Whether it is only the incidence angles of a date. As a feature, they would tell the place and no class."""
        return self.is_remainder and all(map(names.ANGLE.search, self.record.bands))

    def reduced(self, components: Components | None) -> OpenExtra:
        if components is None:
            return self
        record = replace(self.record, components=components)
        return replace(self, record=record, source=Processed(self.source, Step(components)))


@dataclass(frozen=True)
class Opened:
    """The inputs of a contextual method, each on its own grid."""

    series: Series  # of one date, if a scene was given
    extras: tuple[OpenExtra, ...] = ()
    fall_off: FallOff | None = None  # where the incidence angles are known

    @property
    def dates(self) -> list[OpenExtra]:
        return [OpenExtra.of(replace(d, scene=replace(d.scene, layout=self.series.layout))) for d in self.series.dates]


def _thinned(source: Source, strip: Window) -> np.ndarray:
    """A strip, or of a long one every eighth stretch, so that a large raster's sample stays small."""
    planes = source.read(strip)
    return planes[..., np.arange(strip.columns) // 16 % 8 == 0] if source.grid.pixels > 2**24 else planes


def _strips(session: Session, source: Source) -> list[np.ndarray]:
    return list(session.runner.map(partial(_thinned, source), strips_of(source.grid), is_light=True))


def without_undeclared_fill(session: Session, source: Source, name: str) -> Source:
    """Makes no-data of a fill value that plain bands hold and do not declare, and says so. One light pass."""
    fill = fill_in(_strips(session, source))
    if fill is None:
        return source
    session.warn(
        f"{name} has solid patches of {fill:g}, as a cloud mask or a gap leaves them, but does not declare that as its "
        "no-data value. They were taken as no-data. If they are data, add a small number to the raster."
    )
    return Processed(source, without_fill(fill))


def is_unnamed(name: str, names_its_channel: bool) -> bool:
    """As a scene, one unnamed band would be a channel. Beside a scene, it may as well be a DEM."""
    return not names_its_channel


def radar_extras(catalogue: Catalogue) -> list[tuple[int, Date]]:
    """One date for each pass, with the place of its input. Frames of unknown time stay apart."""
    frames = usable(catalogue.frames, catalogue.remarks)
    dates = []
    for layout in dict.fromkeys(frame.scene.layout.canonical for frame in frames):
        # Two frequencies may be seconds apart, so here only frames of other ground are joined.
        for own in passes_of([frame for frame in frames if frame.scene.layout.canonical == layout], sure_seconds=0):
            scene = (
                on_one_grid([own], own[0], 1, None, catalogue.remarks)[0][0] if own[1:] else own[0].scene.canonical()
            )
            dates.append((own[0].place, Date(own[0].name, cast(Scene, scene), own[0].acquired)))
    return dates


def plain_extras(session: Session, item: Item) -> list[OpenExtra]:
    """The plain bands of one raster. Those that remain beside its radar data may give several."""
    images = item.product.images
    is_remainder = item.role is Role.REMAINDER
    parts = (
        [images[start : start + MAX_BANDS] for start in range(0, len(images), MAX_BANDS)] if is_remainder else [images]
    )
    is_class_map = item.product.is_class_map or bool(item.layer.class_band)
    extras = []
    for number, part in enumerate(parts, 1):
        name = f"{item.name} (other bands{f' {number}' if parts[1:] else ''})" if is_remainder else item.name
        source = plain_source(item.product, part, MAX_BANDS)
        if is_class_map:
            session.warn(
                f"{name} is a map of classes. Its numbers are taken as a quantity, in which 1 is nearer to 2 than to 3."
            )
        else:
            source = without_undeclared_fill(session, source, name)
        record = Extra(name, None, tuple(text for text, _ in part))
        visits = (visit_of(name, item.acquired),)
        extras.append(OpenExtra(record, source, is_class_map, is_remainder, visits=visits, place=item.place))
    return extras


def within_budget(session: Session, extras: Sequence[OpenExtra]) -> list[OpenExtra]:
    """Replaces plain bands by their leading principal components, where all together are too many, and says so."""
    plain = [index for index, extra in enumerate(extras) if not extra.record.layout]
    counts = [len(extras[index].record.bands) for index in plain]
    reduced = list(extras)
    budgets = band_budgets(counts)
    for index, count, budget in zip(plain, counts, budgets):
        if budget < count:
            pixels = valid_pixels(_strips(session, extras[index].source))
            pixels = pixels if pixels.size else np.eye(count)  # a raster without data gets its own error later
            reduced[index] = extras[index].reduced(Components.of(pixels, budget))
    if budgets != counts:
        session.warn(
            f"The extra rasters have {sum(counts):,} plain bands, and {MOST_PLAIN_BANDS} are used. So each raster is "
            f"reduced to its first {max(budgets)} principal components. To keep every band, choose fewer."
        )
    return reduced
