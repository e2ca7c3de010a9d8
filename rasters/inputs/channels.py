"""Decides which bands are radar data, which channels they are, and which of them belong together."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

from ...core.errors import PolsarError
from ...core.matrices import BANDS
from ...core.polarimetry.scales import POWER
from ..files import names
from ..files.acquisition import Acquisition
from ..files.times import time_in
from ..images.bands import ARRAY
from ..readers.product import CUBE, MATRIX_RASTER, Image, Product, common_grid, is_diagonal
from ..readers.raster import USE_CONVERT
from ..readers.selection import Entry, richest, with_bands
from ..scenes.scene import Scene
from .angles import with_own_angles
from .items import Item, Remarks, Role

_MOST_DATED_PLAIN_BANDS = 32  # more bands that are named only by their dates are a radar's


def refusal(item: Item) -> PolsarError:
    """Why a raster of plain bands is no scene."""
    product, count = item.product, len(item.product.images)
    element = names.parse(product.images[0][0]) if count == 1 else None
    cure = (
        "Choose the scene itself; for unnamed bands, such as Merge and Clip with an alpha band leave, state the kind "
        "in Import a scene; for a file a channel, use Import channels."
    )
    if item.layer.address == ARRAY:
        kind = next((kind for kind, bands in BANDS.items() if len(bands) == count and kind[0] != "I"), "T3")
        cure = f"Open it with open_scene(array, kind={kind!r}), or with channels=('VV', 'VH'), as fits."
    elif product.facts.format == CUBE:
        cure = "Store each channel as a variable of its own, named as VV or VH are. Or choose one variable as a layer."
    if element and (not product.made_by or product.facts.format == MATRIX_RASTER):
        return PolsarError(
            f"{item.layer} is not a polarimetric matrix, but only its element {element.name}. {USE_CONVERT}"
        )
    if count == 1 and product.images[0][1].is_complex:
        return PolsarError(
            f"{item.layer} is one complex band without a name. Give it to Import channels as its channel."
        )
    made_by = f", but a result of {product.made_by}" if product.made_by else ""
    return PolsarError(
        f"{item.layer} is not a polarimetric matrix{made_by}: its {count} band(s) are not named like "
        f"T11, C12_real or HH. {cure}"
    )


def _by_position(item: Item) -> Product:
    """Names unnamed bands for the kind that the user states. Complex matrix bands are the upper triangle."""
    product, pair = item.product, item.hints.channels
    count, is_complex = len(product.images), product.images[0][1].is_complex
    kind = item.hints.matrix or ("C2" if count == 4 and len(pair) == 2 else "S2" if is_complex else "intensities")
    if kind == "intensities":
        wanted = list(pair or BANDS[f"I{min(count, 3)}"])
    elif kind == "S2" and count < 4:
        wanted = ["HH", "HV", "VV"] if count == 3 else list(pair or ("HH", "HV"))
    elif kind in BANDS:
        wanted = (
            [name.removesuffix("_real") for name in BANDS[kind] if "imag" not in name]
            if is_complex
            else list(BANDS[kind])
        )
    else:
        raise PolsarError(f"'{kind}' is no kind for {item.layer}. Use intensities, or one of {', '.join(BANDS)}.")
    is_in_memory = item.layer.address == ARRAY
    fits = count == len(wanted) or (count > len(wanted) and kind == "intensities" and pair and not is_in_memory)
    if is_in_memory and not fits:
        raise PolsarError(
            f"The array has {count} planes, and {len(wanted)} were expected ({', '.join(wanted)}). Put the planes on "
            "the first axis, and check the kind and the channels."
        )
    if not fits or is_complex != {"S2": True, "intensities": False}.get(kind, is_complex):
        cure = ", and state its pair of channels" if kind == "intensities" else ""
        raise PolsarError(
            f"{item.layer} has {count} {'complex' if is_complex else 'real'} bands, "
            f"which do not make {kind} ({', '.join(wanted)}). Choose the kind that it holds{cure}."
        )
    product = replace(product, images=tuple(zip(wanted, (band for _, band in product.images))))
    warning = f"The bands of {item.layer} have no known names, and were taken in this order: {', '.join(wanted)}."
    if wanted == list(BANDS["I3"]):
        warning += " Those are |HH|², 2 |HV|² and |VV|². For two channels and another band, state the pair (CHANNELS)."
    if more := [name or f"band {number}" for number, (name, _) in enumerate(item.product.images, 1)][len(wanted) :]:
        warning += f" Left out: {', '.join(more)}."
    return product if is_in_memory or count == 1 else product.warning(warning)


def _named(item: Item) -> tuple[Product, Role]:
    """Gives radar bands the names that they lack: from the file's name, or from what the user stated."""
    product, hints = item.product, item.hints
    texts = [text for text, _ in product.images]
    if (
        not texts
        or hints.only_plain
        or product.is_class_map
        or (product.made_by and product.facts.format != MATRIX_RASTER)
    ):
        return product, Role.PLAIN
    of_file = names.words_of(names.stem_of(item.layer.address))
    of_file = of_file if of_file.name or not names.parse(item.name) else names.words_of(item.name)
    if any(map(names.parse, texts)):
        letter = next(filter(None, map(names.parse, texts))).name[0]
        if item.layer.address == ARRAY and hints.matrix[:1] in ("T", "C") and letter != hints.matrix[0]:
            raise PolsarError(f"The array's bands are named {', '.join(texts)}, not as {hints.matrix}. Give no kind.")
        return product, Role.RADAR
    is_dated = len(texts) > 1 and all(map(time_in, texts))
    if of_file.name and (len(texts) == 1 or is_dated):
        images = tuple((of_file.untagged + (f"_{text}" if is_dated else ""), band) for text, band in product.images)
        return replace(product, images=images), Role.RADAR
    if len(texts) == 1 and not product.images[0][1].is_complex and len(hints.channels) != 1:
        return replace(product, images=(("C11", product.images[0][1]),)), Role.UNNAMED
    if is_dated and not hints.matrix:
        role = Role.UNNAMED if len(texts) <= _MOST_DATED_PLAIN_BANDS else Role.RADAR
        return replace(product, images=tuple((f"C11_{text}", band) for text, band in product.images)), role
    return (_by_position(item), Role.RADAR) if hints.matrix or hints.channels else (product, Role.PLAIN)


def _acquired(item: Item, own: str, is_one_of_several: bool) -> Acquisition:
    """When one part of a file was taken. The time of a stack, and that in its name, are of one part at most."""
    product = item.product
    stated = product.facts.acquired
    if is_one_of_several and not time_in(own) and not product.dates:
        stated = replace(stated, time="")
    stated = product.dates.get(own) or stated.of_part(own).or_named(product.part)
    for name in (names.raster_name(product.path), item.name):
        stated = stated.with_orbit_of(name) if is_one_of_several else stated.or_named(name)
    return stated


def split(item: Item, is_one_of_several: bool, remarks: Remarks) -> list[Item]:
    """Sorts a raster's bands: an item for each date or swath, and one for the bands that are no radar data."""
    if isinstance(item.found, Scene):
        return [replace(item, acquired=item.found.facts.acquired.or_named(item.name))]
    item = replace(item, part=item.product.part)
    if item.product.bands:
        return [replace(item, acquired=_acquired(item, "", False))]
    product, role = _named(item)
    entries = richest(product.images)
    is_one_channel = len({entry.name.name for entry in entries}) == 1 and product.facts.format != MATRIX_RASTER
    is_plain = item.hints.is_plain
    if role is Role.PLAIN or not entries or (is_one_channel and is_plain and is_plain(item.name, role is Role.RADAR)):
        name = f"{item.name} {item.part}".strip()
        return [replace(item, name=name, role=Role.PLAIN, acquired=_acquired(item, "", is_one_of_several))]
    parts: dict[str, list[Image]] = {}
    for entry in entries:
        parts.setdefault(entry.name.part, []).extend(entry.images)
    is_one_of_several = is_one_of_several or sum(not names.SWATH.fullmatch(own) for own in parts) > 1
    items = []
    for own, images in parts.items():
        is_told = len(parts) > 1 or names.SWATH.fullmatch(own) or (is_one_of_several and not item.part)
        part = "_".join(filter(None, (item.part, own))) or "0" if is_told else item.part
        found = with_own_angles(replace(product, images=tuple(images), part=part), product, own)
        acquired = _acquired(item, own, is_one_of_several)
        items.append(
            replace(item, name=f"{item.name} {part}".strip(), found=found, role=role, part=part, acquired=acquired)
        )
    used = {id(image) for entry in entries for image in entry.images}
    unused = [
        (image[0] or f"band {number}", image) for number, image in enumerate(product.images, 1) if id(image) not in used
    ]
    others = tuple(
        image for _, image in unused if is_plain and item.is_listed and not item.part and not names.parse(image[0])
    )
    unsaid = [name for name, image in unused if image not in others]
    remarks.leave_out(unsaid, "These bands are no radar data, or repeat others.", warn=False)
    remainder = replace(item, found=replace(product, images=others), role=Role.REMAINDER)
    return [*items, remainder] if others else items


def _entry(item: Item) -> Entry | None:
    """The band of an item that is one named channel, or one part of a matrix."""
    images = item.product.images if item.role is Role.RADAR and isinstance(item.found, Product) else ()
    name = names.parse(images[0][0]) if len(images) == 1 else None
    return Entry(images, name, images[0][1]) if name and (name.name != "C11" or not item.product.made_by) else None


def merged(items: Sequence[Item]) -> Item:
    """One frame of several files on one grid."""
    first, products = items[0], [item.product for item in items]
    if len(items) == 1:
        return first
    product = replace(
        first.product,
        grid=common_grid({str(item.layer): item.grid for item in items}),
        images=tuple(image for each in products for image in each.images),
        channels=(),
        masks=tuple(mask for each in products for mask in each.masks),
        metadata_files=tuple(file for each in products for file in each.files),
    )
    product = product.warning(*(text for each in products[1:] for text in each.facts.warnings))
    return replace(first, name=names.without_channel(first.name) or first.name, found=product)


def _merged_by(items: Sequence[Item], key: Callable[[Item, Entry], Hashable]) -> list[Item]:
    """Merges the single channels that have the same key. A channel that comes again starts another frame."""
    groups: dict[Hashable, list[Item]] = {}
    seen: Counter[Hashable] = Counter()
    for position, item in enumerate(items):
        entry = _entry(item)
        if entry and (own := key(item, entry)):
            seen[own, entry.name.name, entry.rank] += 1
            # The layers that the user listed are all read, so σ⁰ and γ⁰ stay apart.
            own = own, seen[own, entry.name.name, entry.rank], item.is_listed and entry.name.quantity
        groups.setdefault(own if entry and own else position, []).append(item)
    return list(map(merged, groups.values()))


def joined(items: Sequence[Item]) -> list[Item]:
    """Makes one frame of single channels that share their name but for the channel, or else their time and place."""
    items = _merged_by(items, lambda item, _: (names.words_of(item.name).part, item.acquired.time[:10]))
    return _merged_by(
        items, lambda item, _: item.acquired.time and (item.acquired.time, item.grid.whole, item.grid.transform)
    )


def with_named_bands(item: Item, remarks: Remarks) -> Item:
    """Gives a frame its bands. One element of a matrix is a plain band."""
    if item.role in (Role.PLAIN, Role.REMAINDER) or isinstance(item.found, Scene) or item.product.bands:
        return item
    # Joined files may differ in their tags, which no longer matter.
    is_joined = len(item.product.files) > 1
    images = [(names.words_of(text).untagged if is_joined else text, band) for text, band in item.product.images]
    entries = richest(images)
    used = {id(image) for entry in entries for image in entry.images}
    unused = [names.stem_of(image[1].path) for image in images if id(image) not in used]
    remarks.leave_out(unused, "These bands repeat others.", warn=False)
    (name, *others) = {entry.name.name for entry in entries}
    if not others and not (re.fullmatch(f"{names.CHANNEL}|C11", name) or (len(name) == 4 and is_diagonal(name))):
        return replace(item, role=Role.PLAIN)
    product = with_bands(item.product, entries)
    scales = dict.fromkeys(product.bands, POWER) if product.facts.format == MATRIX_RASTER else product.scales
    calibration = product.facts.calibration or names.words_of(names.stem_of(product.path)).quantity
    facts = replace(product.facts, calibration=calibration)
    return replace(item, found=replace(product, scales=scales, facts=facts, size=product.size if others else 1))
