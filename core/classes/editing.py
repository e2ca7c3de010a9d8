"""Renames, recolours and merges the classes of a legend."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from ..errors import PolsarError
from .legend import Legend, MapClass
from .matching import namesakes
from .table import cell_text, listed

_FORM = "Give rows of a value, a name and a colour; a blank keeps what was."
_NAMED_COLOURS = {  # as in CSS and in QGIS
    "black": "#000000",
    "blue": "#0000ff",
    "brown": "#a52a2a",
    "cyan": "#00ffff",
    "green": "#008000",
    "grey": "#808080",
    "magenta": "#ff00ff",
    "orange": "#ffa500",
    "pink": "#ffc0cb",
    "purple": "#800080",
    "red": "#ff0000",
    "white": "#ffffff",
    "yellow": "#ffff00",
}


def _colour(cell: object, value: str) -> str:
    text = "" if cell is None else str(cell).strip().lower()
    text = _NAMED_COLOURS.get(text.replace("gray", "grey"), text)
    if re.fullmatch("#?[0-9a-f]{6}|#[0-9a-f]{3}", text):
        digits = text.lstrip("#")
        return "#" + (digits if len(digits) == 6 else "".join(2 * digit for digit in digits))
    parts = re.fullmatch(r"([0-9]{1,3}), *([0-9]{1,3}), *([0-9]{1,3})(?:, *[0-9]{1,3})?", text)
    if parts and max(map(int, parts.groups())) < 256:
        return "#" + bytes(map(int, parts.groups())).hex()
    if text:
        raise PolsarError(f"The colour of class {value} is '{cell}'. Write it as #2b6fd1, as 43,111,209 or as blue.")
    return ""


def read_edits(table: Sequence[object]) -> list[MapClass]:
    """Reads rows of (value, name, colour), or their cells in one list. What a row leaves blank is empty."""
    if isinstance(table, str) or not isinstance(table, (list, tuple)):
        raise PolsarError(f"The table of classes is {table!r}. {_FORM}")
    rows = [[*row, "", ""][: max(len(row), 3)] for row in table if isinstance(row, (list, tuple))]
    if not rows and any(map(cell_text, table)):
        rows = [list(table[start : start + 3]) for start in range(0, len(table), 3)]
    edits: dict[int, MapClass] = {}
    for row in (row for row in rows if any(cell_text(cell).strip() for cell in row)):
        value = cell_text(row[0])
        if len(row) != 3 or not re.fullmatch("[0-9]+", value):
            raise PolsarError(f"The table of classes has the row {listed(map(repr, row))}. {_FORM}")
        edit = MapClass(int(value), "" if row[1] is None else str(row[1]).strip(), _colour(row[2], value))
        if edits.setdefault(edit.value, edit) != edit:
            raise PolsarError(f"The table of classes has two different rows for the value {value}. Keep one.")
    return list(edits.values())


def edited(legend: Legend, edits: Legend) -> tuple[list[MapClass], dict[int, int]]:
    """Gives the new legend, and each old value's new one.

    Classes of one name become one, under the lowest value. It takes the first colour that the edits give any of them.
    """
    names = {edit.value: edit.name for edit in edits if edit.name}
    renamed = [replace(entry, name=names.get(entry.value, entry.name)) for entry in legend]
    merged = namesakes(renamed)
    values = {entry.value: merged.get(entry.value, entry.value) for entry in legend}
    colours = {values.get(edit.value): edit.colour for edit in reversed(edits) if edit.colour}
    kept = (entry for entry in renamed if entry.value not in merged)
    return [replace(entry, colour=colours.get(entry.value, entry.colour)) for entry in kept], values
