"""Lists every acquisition in some layers: each product in a folder, each part of a stack, each step of a cube.

A frame is what one file or part holds. Several frames may be one date, as the bursts of one pass are.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ...core.cancelling import stop_if_cancelled
from ...core.classes.table import listed
from ...core.errors import PolsarError
from ...core.limits import MAX_DATES, MAX_FRAMES
from ..files.acquisition import Acquisition
from ..files.band_names import CHANNEL, SEPARATORS
from ..files.gdal_calls import datasets_kept_open
from ..files.paths import as_path
from ..images import metadata
from ..images.contents import contents_remembered, raster_name, read_contents
from ..images.layers import Layer
from ..scenes.scene import Scene
from . import read_product, scene_of
from .arrays import is_array, open_array, time_steps
from .candidates import RASTER_SUFFIXES, Hints, Several, files_at
from .product import Product
from .selection import is_swath

_BY_WORD = r"(?i)(?<![a-z0-9])({})(?![a-z0-9])"
_AUXILIARY = re.compile(
    _BY_WORD.format("mask|bordermask|angle|incidence|inc|lia|layover|shadow|ls_map|dem|anf|number_of_looks")
    + r"|(?<=_[0-9A-F]{4})_(area|rgb)$"  # after HyP3's product id; elsewhere an area may be the user's own
)
_STATISTIC = re.compile(
    _BY_WORD.format(r"mean|avg|average|median|std|stddev|stdev|var|variance|cv|min|max|sum|count|ratio|p\d\d?")
)
_ONE_CHANNEL = re.compile(_BY_WORD.format(CHANNEL))

Warn = Callable[[str], None]
Choice = TypeVar("Choice", tuple[Layer, str], tuple[Layer, str, int])  # a layer and a part of it


@dataclass(frozen=True)
class Frame:
    name: str
    tag: str  # the part of the name that is its own, and may tell its date
    scene: Scene
    is_order_known: bool = True  # it was listed by the user, and not found among others in a file or folder
    place: int = 0  # of its input in the list

    @property
    def acquired(self) -> Acquisition:
        return self.scene.facts.acquired.or_named(self.tag)


class _Read(NamedTuple):
    """A frame before its scene is made."""

    name: str
    tag: str
    layer: Layer
    found: Product | Scene
    is_order_known: bool
    place: int = 0


def numbers_in_order(name: str) -> list[Any]:
    """A key that sorts date_2 before date_10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", name.lower()))]


def _layer_name(layer: Layer) -> str:
    """What the user calls it, unless that is only its file's name, which may be the same for every date."""
    return layer.title if layer.title and layer.title != Path(layer.address).stem else raster_name(layer.address)


def _is_auxiliary(layer: Layer, part: str) -> bool:
    """Whether it is a mask, an angle or the like, as they lie beside the dates."""
    if part or not _AUXILIARY.search(raster_name(layer.address)):
        return bool(_AUXILIARY.search(part))
    with suppress(PolsarError):
        return len(read_contents(layer).bands) == 1
    return False


def _without_auxiliaries(choices: list[Choice], warn: Warn) -> list[Choice]:
    is_auxiliary = [_is_auxiliary(*choice[:2]) for choice in choices]
    if all(is_auxiliary) or not any(is_auxiliary):
        return choices
    names = [part or _layer_name(layer) for (layer, part, *_), is_one in zip(choices, is_auxiliary) if is_one]
    warn(f"By their names these are masks, angles or heights, and no dates. They were left out: {listed(names)}.")
    return [choice for choice, is_one in zip(choices, is_auxiliary) if not is_one]


def _choices(layer: Layer, error: PolsarError) -> list[tuple[Layer, str]]:
    """The products or parts of a layer that did not open as one. Empty if it is not for that reason."""
    path = as_path(layer.address)
    is_folder = path is not None and path.is_dir()
    if isinstance(error, Several):
        choices = [(Layer(own) if own and own != layer.address else layer, part) for own, part in error.choices]
    elif path and is_folder and "holds no polarimetric product" in str(error):  # such as a file a date, of one channel
        choices = [(Layer(str(file)), "") for file in files_at(path) if file.suffix.lower() in RASTER_SUFFIXES]
    else:
        return []
    if (layer, "") in choices or any(is_swath(part) for _, part in choices):
        return []
    return sorted(choices, key=lambda each: numbers_in_order(f"{each[0]} {each[1]}")) if is_folder else choices


def holds_dates(layer: Layer) -> bool:
    """Whether a layer holds several frames, such as a stack or a folder does."""
    try:
        read_product(layer, Hints(in_series=True))
    except PolsarError as error:
        return len(_choices(layer, error)) > 1
    return False


def _is_our_series(layer: Layer) -> bool:
    with suppress(PolsarError):
        return metadata.DATES in read_contents(layer).items
    return False


def _read(layer: Layer, part: str, is_order_known: bool, warn: Warn) -> Iterator[_Read]:
    stop_if_cancelled()
    try:
        found = read_product(layer, Hints(part=part, in_series=True))
    except PolsarError as error:
        choices = [] if part else _choices(layer, error)
        if not choices:
            raise
    else:
        name = _layer_name(layer)
        yield _Read(f"{name} {part}".strip(), part or name, layer, found, is_order_known)
        return
    if len(choices) > MAX_FRAMES:
        raise PolsarError(f"{layer} holds {len(choices):,} images. Choose at most {MAX_DATES} dates.")
    is_order_known = _is_our_series(layer)
    for choice in _without_auxiliaries(choices, warn):
        yield from _read(*choice, is_order_known, warn)


def _without_channel(name: str) -> str:
    return re.sub(f"^{SEPARATORS}|{SEPARATORS}$|(?<=[_ ])[_ ]", "", _ONE_CHANNEL.sub("", name))


def _lone_channel(frame: _Read) -> str:
    names = list(frame.found.bands) if isinstance(frame.found, Product) else []
    return names[0] if len(names) == 1 and re.fullmatch(CHANNEL, names[0]) else ""


def _joined(first: _Read, other: _Read) -> _Read | None:
    """One frame of two that hold different channels on one grid."""
    one, two = first.found, other.found
    if not isinstance(one, Product) or not isinstance(two, Product):
        return None
    if _lone_channel(other) in one.bands or not one.grid.aligned_with(two.grid):
        return None
    product = replace(
        one.noting(*two.facts.notes).warning(*two.facts.warnings),
        bands={**one.bands, **two.bands},
        scales={**one.scales, **two.scales},
        masks=(*one.masks, *two.masks),
        metadata_files=(*one.metadata_files, *two.metadata_files),
        size=0,
    )
    return first._replace(name=_without_channel(first.name) or first.name, found=product)


def _with_channels_joined(frames: Sequence[_Read]) -> list[_Read]:
    """Makes one frame of the layers of one channel each that share their time, or their name but for the channel."""
    joined: list[_Read] = []
    positions: dict[str, list[int]] = {}
    for frame in frames:
        if not _lone_channel(frame):
            joined.append(frame)
            continue
        name = _without_channel(frame.name)
        alike = positions.setdefault(frame.found.facts.acquired.or_named(frame.tag).time or name, [])
        for position in sorted(alike, key=lambda position: _without_channel(joined[position].name) != name):
            if both := _joined(joined[position], frame):
                joined[position] = both
                break
        else:
            alike.append(len(joined))
            joined.append(frame)
    return joined


def _in_memory(given: Any, number: int, scale: str) -> list[Frame]:
    if isinstance(given, Scene):
        name = raster_name(given.files[0]) if given.files else f"scene {number}"
        return [Frame(name, name, given, place=number - 1)]
    steps = time_steps(given) or [given]
    names = [f"scene {number}" + f", step {step}" * (len(steps) > 1) for step in range(1, len(steps) + 1)]
    return [
        Frame(name, "", open_array(step, Hints(in_series=True), scale), place=number - 1)
        for name, step in zip(names, steps)
    ]


def read_frames(inputs: Sequence[Any], scale: str, warn: Warn, *, join_channels: bool = True) -> list[Frame]:
    """Opens all frames in these layers, scenes or arrays. Masks and angles are left out, with a warning."""
    if not inputs:
        return []
    if len(inputs) > MAX_FRAMES:
        raise PolsarError(f"There are {len(inputs):,} layers. Choose at most {MAX_DATES} dates.")
    frames: list[Frame] = []
    is_in_memory = [isinstance(each, Scene) or is_array(each) for each in inputs]
    with datasets_kept_open(), contents_remembered():
        for in_memory, run in itertools.groupby(enumerate(inputs), lambda each: is_in_memory[each[0]]):
            if in_memory:
                frames += [frame for index, each in run for frame in _in_memory(each, index + 1, scale)]
                continue
            layers = [(Layer.of(each), "", index) for index, each in run]
            found = [
                frame._replace(place=index)
                for layer, _, index in _without_auxiliaries(layers, warn)
                for frame in _read(layer, "", True, warn)
            ]
            for frame in _with_channels_joined(found) if join_channels else found:
                stop_if_cancelled()
                scene = scene_of(frame.found, frame.layer, Hints(in_series=True), scale)
                frames.append(Frame(frame.name, frame.tag, scene, frame.is_order_known, frame.place))
    return frames


def only_dates(frames: Sequence[Frame], warn: Warn) -> list[Frame]:
    """Leaves out the statistics among some frames, and refuses a stack of nothing but statistics or orbits."""
    words = [{word.lower() for word in _STATISTIC.findall(frame.tag)} for frame in frames]
    is_undated = [not frame.acquired.time for frame in frames]
    is_in_stack = [not frame.is_order_known for frame in frames]
    directions = {frame.acquired.direction for frame in frames}
    names = listed(frame.name for frame in frames)
    cure = "Choose the dates that they were made from. A classifier takes them as Extra rasters."
    if len(frames) == 2 and all(is_undated) and all(is_in_stack) and directions == {"ascending", "descending"}:
        raise PolsarError(f"{names} are two orbits, and no dates. {cure}")
    if all(own == words[0] for own in words):  # such as a median of each month
        return list(frames)
    if all(words) and all(is_undated) and all(is_in_stack):
        raise PolsarError(f"By their names, {names} are statistics, and no dates. {cure}")
    has_dates = not all(is_undated)
    is_left_out = [
        bool(own) and not all(words) and (in_stack or (undated and has_dates))
        for own, undated, in_stack in zip(words, is_undated, is_in_stack)
    ]
    if left_out := [frame.name for frame, is_one in zip(frames, is_left_out) if is_one]:
        warn(f"By their names these are statistics, and no dates. They were left out: {listed(left_out)}.")
    return [frame for frame, is_one in zip(frames, is_left_out) if not is_one]
