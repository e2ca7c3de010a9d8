"""What a model records of the rasters beside its scene, and which of the rasters that it is given stands for which."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ...errors import PolsarError
from ...matrices import Layout
from .measurements import Kind
from .plain_bands import Components

MAX_EXTRAS = 32
MAX_BANDS = 32
# Of all extra rasters together. A fit's time grows with the cube of this, so more are reduced to it.
MOST_PLAIN_BANDS = 96


def word(value: object) -> str:
    return str(value).strip().lower()


def read_layout(document: dict[str, Any]) -> Layout:
    channels = tuple(word(channel).upper() for channel in document["channels"])
    try:
        layout = Layout(word(document["matrix"]).upper(), channels)
    except PolsarError as error:
        raise ValueError(str(error).split(". ")[0]) from None
    if layout != layout.canonical or not all(re.fullmatch("[HVRL][HV]", channel) for channel in channels):
        raise ValueError("its matrix or channels make no sense")
    return layout


def same_data(first: Layout, second: Layout) -> bool:
    """Whether two canonical layouts hold the same kind of data.

    HV stands for VH, and unknown channels for any.
    """
    channels = [[channel.replace("VH", "HV") for channel in each.channels] for each in (first, second)]
    return first.kind == second.kind and (not all(channels) or channels[0] == channels[1])


def _letters(name: str) -> str:
    return re.sub(r"[\W\d_]+", "", name.casefold())


def _band_keys(bands: Sequence[str]) -> tuple[str, ...]:
    """The bands' names without what differs between like rasters: dates, case, separators and leading zeros."""
    undated = (re.sub(r"(19|20)\d\d([-_]?\d\d){0,2}(t\d+)?", "", band.casefold()) for band in bands)
    return tuple(re.sub(r"[\W_]+|(?<!\d)0+(?=\d)", "", band) for band in undated)


@dataclass(frozen=True)
class Extra:
    """Radar data has a canonical `layout`, and anything else the names of its `bands`, which may be empty."""

    name: str
    layout: Layout | None = None
    bands: tuple[str, ...] = ()
    components: Components | None = None  # which stand for the bands where all rasters together have too many

    @property
    def kind(self) -> Kind:
        if self.layout:
            return Kind(self.layout.planes, True)
        return Kind(len(self.components.weights if self.components else self.bands), False)

    @property
    def content(self) -> str:
        named = f": {', '.join(self.bands)}" * all(self.bands)
        return str(self.layout) if self.layout else f"{len(self.bands)} plain band{'s' * (len(self.bands) > 1)}{named}"

    @property
    def series_key(self) -> object:
        """The same for the dates of one series. Plain ones are named alike but for their numbers, unlike a DEM."""
        if self.layout:
            return self.layout
        return len(self.bands), _band_keys(self.bands) if all(self.bands) else _letters(self.name)

    def __str__(self) -> str:
        return f"{self.name} [{self.content}]"

    def is_like(self, other: Extra) -> bool:
        if self.layout and other.layout:
            return same_data(self.layout, other.layout)
        return self.layout == other.layout and len(self.bands) == len(other.bands)

    def band_order(self, given: Extra) -> list[int]:
        """Which of a like raster's bands stands for each of these. It refuses bands that have other names."""
        wanted, offered = _band_keys(self.bands), _band_keys(given.bands)
        if len(wanted) < 2 or wanted == offered or not all((*self.bands, *given.bands)):
            return list(range(len(wanted)))
        if sorted(wanted) != sorted(offered) or len(set(wanted)) < len(wanted):
            raise PolsarError(
                f"The model was trained on {self}, but got {given}. Give a raster with the same bands. If these are "
                "the same under other names, rename them."
            )
        return [offered.index(key) for key in wanted]

    def to_document(self) -> dict[str, Any]:
        if self.layout:
            return {"name": self.name, "matrix": self.layout.kind, "channels": self.layout.channels}
        return {
            "name": self.name,
            "bands": self.bands,
            **({"components": asdict(self.components)} if self.components else {}),
        }

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> Extra:
        if "matrix" in document:
            return cls(str(document["name"]), read_layout(document))
        if not isinstance(document["bands"], list) or not 1 <= len(document["bands"]) <= MAX_BANDS:
            raise ValueError(f"an extra raster needs 1 to {MAX_BANDS} bands")
        bands = tuple(map(str, document["bands"]))
        components = Components.from_document(document["components"], len(bands)) if "components" in document else None
        return cls(str(document["name"]), None, bands, components)


def band_budgets(counts: Sequence[int]) -> list[int]:
    """How many components each raster of that many plain bands keeps: all, or as many as its equal share allows."""
    most = max(
        each
        for each in range(1, MAX_BANDS + 1)
        if sum(min(count, each) for count in counts) <= max(MOST_PLAIN_BANDS, len(counts))
    )
    return [min(count, most) for count in counts]


def _only(candidates: list[int]) -> list[int]:
    return candidates if len(candidates) == 1 else []


def paired(recorded: Sequence[Extra], needed: Sequence[bool], given: Sequence[Extra]) -> dict[int, int]:
    """Finds, for positions in `recorded`, those in `given`: by their names or their bands', and then in order.

    Rasters that are not needed may be left out, all together.
    """
    pairs: dict[int, int] = {}

    def free(extra: Extra) -> list[int]:
        return [index for index, other in enumerate(given) if index not in pairs.values() and extra.is_like(other)]

    for key in (lambda extra: extra.name, lambda extra: _letters(extra.name), lambda extra: extra.series_key):
        for position, extra in enumerate(recorded):
            if position not in pairs and [key(each) for each in recorded].count(key(extra)) == 1:
                pairs.update((position, i) for i in _only([i for i in free(extra) if key(given[i]) == key(extra)]))
    for position, extra in enumerate(recorded):
        waiting = [p for p, other in enumerate(recorded) if p not in pairs and extra.is_like(other)]
        if position in waiting and free(extra) and (needed[position] or len(free(extra)) >= len(waiting)):
            pairs[position] = free(extra)[0]
    missing = [str(extra) for position, extra in enumerate(recorded) if needed[position] and position not in pairs]
    spare = "; ".join(str(extra) for index, extra in enumerate(given) if index not in pairs.values())
    if missing:
        raise PolsarError(
            f"The model also needs {'; '.join(missing)}. Add the like for this scene under Extra rasters (EXTRA), in "
            "the order of training." + f" These were given, but are of another kind: {spare}." * bool(spare)
        )
    if spare:
        known = (
            f"It was trained with {'; '.join(map(str, recorded))}" if recorded else "It was trained on a scene alone"
        )
        raise PolsarError(f"The model has no use for {spare}. {known}. Take that out of Extra rasters (EXTRA).")
    return pairs


def kinds_of(layout: Layout, extras: Sequence[Extra]) -> list[Kind]:
    """What the scene and each extra raster hold."""
    scene = Extra("", layout)
    return [each.kind._replace(is_date=each.is_like(scene)) for each in (scene, *extras)]
