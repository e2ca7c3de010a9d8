"""The catalogue of some inputs: their frames of radar data, their plain bands, and what is left out."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from ...core.classes.table import listed
from ...core.errors import PolsarError
from ...core.limits import MAX_DATES, MAX_FRAMES
from ..files import names
from ..files.gdal_calls import datasets_kept_open
from ..files.paths import as_path, folder_entries, on_disk
from ..files.remembered import remembering
from ..files.servers import is_remote
from ..files.times import time_in
from ..readers.candidates import Hints
from ..readers.product import Product
from .angles import with_angles_beside
from .channels import joined, refusal, split, with_named_bands
from .items import Item, Remarks, Role
from .listing import list_input
from .sample import Sample
from .values import states_scale

_RADAR = (Role.RADAR, Role.UNNAMED)


@dataclass(frozen=True)
class Catalogue:
    frames: list[Item]
    plain: list[Item]  # only where the hints take plain bands
    remarks: Remarks


@contextmanager
def opening() -> Iterator[None]:
    """Within this block, each file is opened and listed once."""
    with datasets_kept_open(), remembering():
        yield


def _told_apart(items: list[Item]) -> list[Item]:
    """Files of one name in several folders are named by those too, where that tells their date, track or channel."""
    folders: dict[str, set[tuple[str, ...]]] = {}
    for item in items:
        folders.setdefault(item.name, set()).add(tuple(names.folders_of(item.layer.address)))
    told = []
    for item in items:
        differ = [len(set(level)) > 1 for level in zip(*folders[item.name])]
        own = " ".join(name for name, differs in zip(names.folders_of(item.layer.address), differ) if differs)
        tells = time_in(own) or names.DIRECTION.search(own) or names.parse(own)
        is_telling = tells or names.parse(item.name) or not item.is_listed
        told.append(replace(item, name=f"{own} {item.name}") if own and is_telling else item)
    return told


def _without(items: list[Item], is_left_out: Callable[[Item], object], reason: str, remarks: Remarks) -> list[Item]:
    """Leaves some out, unless no radar data would remain. It warns of those that the user may have meant."""
    flags = [bool(is_left_out(item)) for item in items]
    kept = [item for item, flag in zip(items, flags) if not flag]
    if not any(item.role in _RADAR for item in kept):
        return items
    left_out = [item for item, flag in zip(items, flags) if flag]
    warn = any(item.is_listed or item.role is Role.RADAR for item in left_out)
    remarks.leave_out([item.name for item in left_out], reason, warn=warn)
    return kept


def _without_companions(items: list[Item], hints: Hints, remarks: Remarks) -> list[Item]:
    """Leaves out what lies beside the dates: other rasters of a folder, our own outputs, masks, angles and noise.

    A name alone drops no layer. It must also have no speckle, or the channels of its date must be there.
    """
    theirs = [item for item in items if item.role is Role.RADAR and not getattr(item.found, "made_by", "")]
    places = {item.place for item in items if item.role is Role.RADAR}
    times = {item.acquired.time[:10] for item in theirs if not names.AUXILIARY.search(item.tag)}

    def is_other(item: Item) -> bool:
        is_found = not item.is_listed or counts[item.place] > 1
        is_beside = item.place in places or (item.role is Role.PLAIN and not hints.is_plain)
        return is_found and item.role in (Role.PLAIN, Role.UNNAMED) and is_beside

    def is_output(item: Item) -> bool:
        is_ours = getattr(item.found, "made_by", "") and not item.is_listed
        return bool(is_ours and theirs and item.acquired.time[:10] in {"", *times})

    def is_auxiliary(item: Item) -> bool:
        if not names.AUXILIARY.search(item.tag) or not getattr(item.found, "images", ()) or item.product.made_by:
            return False
        if item.role not in _RADAR:
            return item.role is Role.PLAIN and not hints.is_plain
        is_chosen = item.is_listed and not item.part
        has_channels = item.acquired.time[:10] in times and (item.acquired.time or not is_chosen)
        if has_channels and not (is_chosen and item.role is Role.RADAR):
            return True
        return not Sample.of(replace(item.product, bands={"C11": item.product.images[0][1]})).has_speckle

    counts = Counter(item.place for item in items)
    items = _without(items, is_other, "These name no radar channel.", remarks)
    items = _without(items, is_output, "These are outputs of PolSAR Toolbox, beside the data of their folder.", remarks)
    return _without(items, is_auxiliary, "These are masks, angles, heights or noise.", remarks) if items[1:] else items


def _dated_by_folders(frames: list[Item]) -> list[Item]:
    """Gives a frame the date in the name of a folder that holds nothing else but its tiles.

    A folder that is named after a direction gives that to all that it holds.
    """
    holders: dict[tuple[object, ...], set[str]] = {}
    for frame in frames:
        for level in range(len(frame.folders)):
            holders.setdefault((frame.place, *frame.folders[level:]), set()).add(names.without_tile(frame.name))
    dated = []
    for frame in frames:
        own = [
            name for level, name in enumerate(frame.folders) if len(holders[(frame.place, *frame.folders[level:])]) == 1
        ]
        acquired = frame.acquired.or_named(" ".join(own)) if own else frame.acquired
        around = frame.folders or names.folders_of(frame.layer.address)[:1]
        dated.append(
            replace(frame, acquired=acquired.with_orbit_of(" ".join(filter(names.DIRECTION.fullmatch, around))))
        )
    return dated


def _with_part(frames: list[Item], wanted: str) -> list[Item]:
    """The frames that PART names: by their label, by a piece of it, or by their day."""

    def plain(text: str) -> str:
        return re.sub(names.SEPARATORS, "_", text.lower())

    day = time_in(wanted)
    tests: tuple[Callable[[Item], object], ...] = (
        lambda frame: plain(wanted) in (plain(frame.label), plain(frame.part)),
        lambda frame: plain(wanted) in plain(frame.label),
        lambda frame: day and frame.acquired.time.startswith(day),
    )
    if chosen := next(filter(None, (list(filter(test, frames)) for test in tests)), None):
        return chosen
    if len(frames) > 1:
        raise several_parts(frames)
    if getattr(frames[0].found, "images", ()) and wanted != "0":  # any other reader has chosen the part itself
        raise PolsarError(
            f"{frames[0].layer} has no part '{wanted}', nor any other. Leave the swath, date or frequency empty."
        )
    return frames


def several_parts(frames: Sequence[Item]) -> PolsarError:
    """The refusal of frames that are not one scene. It lists the choices."""
    addresses = list(dict.fromkeys(str(frame.layer) for frame in frames))
    source = frames[0].given if len({frame.place for frame in frames}) == 1 else "The input"
    if len(addresses) == len(frames) and not any(getattr(frame.found, "images", ()) for frame in frames):
        return PolsarError(
            f"{source} holds {len(frames)} products. Choose one of these files: {'; '.join(addresses[:24])}"
        )
    labels = sorted(dict.fromkeys(frame.label for frame in frames))
    shown = ", ".join(labels[:24]) + (f" and {len(labels) - 24} more" if labels[24:] else "")
    untagged = " (0 is the bands without a suffix)" if "0" in labels else ""
    composite = "" if all(map(names.SWATH.fullmatch, labels)) else " Composite makes one scene of several dates."
    return PolsarError(
        f"{source} holds the parts {shown}. Name one of them as the swath, date or frequency (PART) in Import a "
        f"scene{untagged}.{composite}"
    )


def _warn_of_other_channels(frame: Item, remarks: Remarks) -> None:
    """Warns where one channel's file was chosen, and those of the other channels lie beside it."""
    path = None if is_remote(frame.layer.address) else as_path(frame.layer.address)
    own = names.parse(path.stem) if path else None
    if path and own and path.is_file() and os.access(on_disk(str(path.parent)), os.R_OK):
        beside = {
            file.name: names.words_of(file.stem) for file in folder_entries(path.parent) if file.suffix == path.suffix
        }
        others = {
            file: name.name for file, name in beside.items() if name.name not in ("", own.name) and name[1:] == own[1:]
        }
        if others:
            remarks.warnings.append(
                f"{path.name} holds {own.name} alone. Beside it, and not read, lies {' and '.join(others.values())} "
                f"({listed(others)}). To use all channels, choose their folder, or the files in Import channels."
            )


def _catalogue(inputs: Sequence[Any], hints: Hints) -> Catalogue:
    if len(inputs) > MAX_FRAMES:
        raise PolsarError(f"There are {len(inputs):,} layers. Choose at most {MAX_DATES} dates.")
    remarks = Remarks()
    found = _told_apart(
        [item for place, given in enumerate(inputs) for item in list_input(given, place, hints, remarks)]
    )
    counts = Counter((item.place, item.layer.address) for item in found)
    items = [each for item in found for each in split(item, counts[item.place, item.layer.address] > 1, remarks)]
    items = with_angles_beside(_without_companions(items, hints, remarks), items)
    items = [with_named_bands(item, remarks) for item in (joined(items) if hints.joins_channels else items)]
    frames = _dated_by_folders([item for item in items if item.role in _RADAR])
    plain = [item for item in items if item.role not in _RADAR]
    if plain and not hints.is_plain:
        raise refusal(plain[0])
    if len(frames) == 1 and not hints.is_plain and isinstance(frames[0].found, Product) and frames[0].product.size == 1:
        _warn_of_other_channels(frames[0], remarks)
    return Catalogue(_with_part(frames, hints.part) if hints.part and frames else frames, plain, remarks)


def catalogues(*requests: tuple[Sequence[Any], Hints]) -> list[Catalogue]:
    """Lists each of a job's lists of inputs, such as the scene and the earlier dates.

    The user's scale is for the files that state none. Only if all of the job's files state theirs does it override.
    """
    found = [_catalogue(*request) for request in requests]
    if all(states_scale(frame.found) for each in found for frame in each.frames if frame.hints.scale):
        return found
    return [
        replace(each, frames=[replace(one, hints=replace(one.hints, scale_overrides=False)) for one in each.frames])
        for each in found
    ]
