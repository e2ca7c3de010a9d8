"""Decides which class of a map each class of a reference stands for."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from ..errors import PolsarError
from .legend import Legend
from .table import listed, name_key


def is_name(text: str) -> bool:
    """Whether a text is a real name: not a number, nor what an unnamed class is called."""
    return not re.fullmatch(r"(class)?-?[0-9.]*", name_key(text))


def namesakes(legend: Legend) -> dict[int, int]:
    """For each class that has the name of an earlier one: that one's value."""
    firsts: dict[str, int] = {}
    named = ((entry.value, name_key(entry.name)) for entry in legend if is_name(entry.name))
    return {value: firsts[key] for value, key in named if firsts.setdefault(key, value) != value}


@dataclass(frozen=True)
class Matching:
    values: dict[int, int]  # the map's value for each reference value; a class that the map lacks gets an unused one
    warnings: list[str]


def _refuse_unmatched(names: Sequence[str], legend: Legend) -> PolsarError:
    return PolsarError(
        f"The validation classes are names ({listed(names)}), and the map has none of them: its classes are "
        f"{listed(entry.name for entry in legend)}. Choose a field with the map's ids, or rename the classes; for an "
        "unsupervised map, tick Give each cluster its majority class (MATCH)."
    )


def match_classes(
    reference: Mapping[int, Sequence[str]], legend: Legend, used: Collection[int], *, has_ids: bool
) -> Matching:
    """Pairs the classes of two legends by name where both sides have one, else by id.

    `reference` has each value's names, the one to show first. `used` are the values that the map holds.
    """
    names = {value: [name for name in each if is_name(name)] for value, each in reference.items()}
    shown = {value: each[0] if each else str(value) for value, each in reference.items()}
    if not has_ids and not legend:
        order = listed(f"{value} {name}" for value, name in shown.items())
        warning = f"The map has no class names, so the names were numbered as training does: {order}. Check that."
        return Matching({value: value for value in reference}, [warning])
    map_names = {entry.value: entry.name for entry in legend if is_name(entry.name)}
    by_key: dict[str, list[int]] = {}
    for entry in legend:
        by_key.setdefault(name_key(entry.name), []).append(entry.value)
    values = {}
    warnings = []
    for value in reference:
        keys = map(name_key, names[value] if has_ids else reference[value])
        if found := next(filter(None, map(by_key.get, keys)), None):
            values[value] = value if has_ids and value in found else found[0]
    if not has_ids and not values:
        raise _refuse_unmatched(list(shown.values()), legend)
    if moved := [value for value in values if has_ids and values[value] != value]:
        pairs = listed(f"{shown[value]} ({value} in the reference, {values[value]} in the map)" for value in moved)
        warnings.append(f"Classes were matched by name, although their ids differ: {pairs}.")
    by_id = [value for value in reference if has_ids and value not in values and value not in values.values()]
    if doubtful := [value for value in by_id if value in map_names and (names[value] or moved)]:
        pairs = listed(
            f"{value} ({shown[value]} in the reference, {map_names[value]} in the map)" for value in doubtful
        )
        warnings.append(
            f"These were matched by id, although their names differ: {pairs}. Check that they are the same."
        )
    values.update({value: value for value in by_id})
    if absent := [value for value in reference if value not in values]:
        first = max([0, *used, *(entry.value for entry in legend), *values.values()]) + 1
        values.update({value: first + index for index, value in enumerate(absent)})
        warnings.append(
            f"The map has no class named {listed(shown[value] for value in absent)}, so those count as wrong."
        )
    return Matching(values, warnings)
