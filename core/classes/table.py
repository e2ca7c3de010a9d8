"""Turns the values of a class field into classes, and says what was merged or left out."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from ..errors import PolsarError
from ..limits import MAX_CLASS_VALUE, MAX_CLASSES

# What spreadsheets and R write for an empty cell. Not "none", which is a class of damage or of cover.
_BLANKS = {"na", "n/a", "#n/a", "<na>", "nan", "null", "<null>", "nodata", "?", "-"}
_LISTED_AT_MOST = 10


def listed(texts: Iterable[object]) -> str:
    every = [str(text) for text in texts]
    return ", ".join(every[:_LISTED_AT_MOST]) + " and others" * (len(every) > _LISTED_AT_MOST)


def name_key(name: str) -> str:
    """The same for names that differ only in case or spacing."""
    return re.sub(r"[\s_\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold())


def cell_text(value: object) -> str:
    """A whole number has one spelling, however it was stored."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    whole = re.fullmatch(r"([+-]?[0-9]{1,18})([.,]0{1,2}|\.0*)?", str(value).strip())
    return str(int(whole[1])) if whole else str(value)


def _is_id(text: str) -> bool:
    return bool(re.fullmatch("-?[0-9]+", text))


def _check_fractions(keys: Collection[str], where: str) -> list[str]:
    """Refuses a field of measurements. Gives a warning where fractions may be codes, such as 3.1."""
    fractions = [key for key in keys if re.fullmatch(r"-?[0-9]+[.,][0-9]+(e-?[0-9]+)?", key)]
    if 2 * len(fractions) <= len(keys):
        return []
    problem = f"{where} holds fractions ({listed(fractions)}), as a measurement does and a class seldom does."
    cure = "Choose the field with the classes' ids or names."
    if 2 * sum(bool(re.search("[.,][0-9]{4}", key)) for key in fractions) > len(fractions):
        raise PolsarError(f"{problem} {cure}")
    return [f"{problem} Each was taken as the name of a class. If that is a mistake: {cure[0].lower()}{cure[1:]}"]


@dataclass(frozen=True)
class Group:
    """One class: its value in a map, its text in the field, and the rows that have it."""

    value: int
    text: str
    rows: list[int]


@dataclass
class ClassTable:
    groups: list[Group] = field(default_factory=list)  # by rising value
    has_ids: bool = False  # if not, the values were given in the order of the names
    left_out: dict[str, list[int]] = field(default_factory=dict)  # rows, by the reason
    warnings: list[str] = field(default_factory=list)


def _check_ids(ids: Iterable[str], where: str, lowest: int) -> None:
    if wrong := [text for text in ids if not lowest <= int(text) <= MAX_CLASS_VALUE]:
        raise PolsarError(
            f"{where} holds the class {min(wrong)}, but ids run from 1 to {MAX_CLASS_VALUE:,} because 0 is no-data. "
            "Renumber it, or choose a text field."
        )


def read_class_table(cells: Sequence[object], where: str, *, lowest_id: int = 1) -> ClassTable:
    """Works out the classes from a field's values.

    `where` names the field in messages. Ids are kept if at least half of the different values are ids.
    """
    texts = [cell_text(cell) for cell in cells]
    table = ClassTable()
    rows: dict[str, list[int]] = {}
    for row, text in enumerate(texts):
        rows.setdefault(name_key(text), []).append(row)
    if len(rows) > MAX_CLASSES + ("" in rows):
        raise PolsarError(
            f"{where} has {len(rows)} values, above the limit of {MAX_CLASSES} classes. Choose the class field."
        )
    table.left_out["with no class"] = rows.pop("", [])
    ids = [key for key in rows if _is_id(key)]
    table.warnings += _check_fractions([key for key in rows if key not in _BLANKS], where)
    table.has_ids = 2 * len(ids) >= len(set(rows) - _BLANKS)
    strays = [key for key in rows if (key not in ids if table.has_ids else key in _BLANKS)]
    if strays:
        reason = f"whose class ({listed(texts[rows[key][0]] for key in strays)}) is {'no id' if ids else 'a blank'}"
        table.left_out[reason] = sorted(row for key in strays for row in rows.pop(key))
    if table.has_ids:
        _check_ids(ids, where, lowest_id)
        table.groups = [Group(int(key), key, rows[key]) for key in sorted(ids, key=int)]
        return table
    numbers = [key for key in rows if re.fullmatch(r"-?[0-9]+([.,][0-9]+)?", key)]
    if numbers and not table.warnings:
        table.warnings.append(f"{where} holds names or fractions, so {listed(numbers)} are taken as names, not as ids.")
    named = {}
    for members in rows.values():
        spellings = Counter(texts[row] for row in members)
        name = spellings.most_common(1)[0][0].strip()
        named[name] = members
        if len(spellings) > 1:
            table.warnings.append(
                f"{listed(map(repr, spellings))} differ only in case or spacing, and are taken as one class, {name}."
            )
    table.groups = [Group(value, name, named[name]) for value, name in enumerate(sorted(named), 1)]
    return table
