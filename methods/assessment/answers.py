"""Finds the points of a sample that were labelled "other" or "cannot tell"."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from ...core.classes.answers import CANNOT_TELL, OTHER
from ...core.classes.legend import Legend, MapClass
from ...core.classes.table import cell_text, listed, name_key
from ...rasters.labels.tables import Feature, FeatureTable
from ..common.labelled import field_of
from ..common.session import Session


class Answers(NamedTuple):
    other: int = 0
    cannot_tell: int = 0


def with_answers(session: Session, table: FeatureTable, field: str, legend: Legend) -> tuple[FeatureTable, Answers]:
    """Leaves out the points that could not be told, and gives "other" an id that no class has."""
    field = field_of(table, field or "class_id")

    def has(feature: Feature, answer: MapClass) -> bool:
        text = cell_text(feature.attributes[field])
        return name_key(text) == name_key(answer.name) or (text == str(answer.value) and "stratum" in table.fields)

    untold = [feature for feature in table.features if has(feature, CANNOT_TELL)]
    if untold:
        names = {str(entry.value): entry.name for entry in legend}
        strata = Counter(names.get(cell_text(feature.attributes.get("stratum"))) for feature in untold)
        where = listed(f"{count} in {name}" for name, count in strata.most_common() if name)
        session.warn(
            f"{len(untold):,} of the {len(table.features):,} points are labelled Cannot tell, and are left out"
            f"{f': {where}' * bool(where)}. If hard places are more often wrong, the accuracy is too high."
        )
    cells = [cell_text(feature.attributes[field]) for feature in table.features]
    unused = max([0, *(entry.value for entry in legend), *(int(cell) for cell in cells if cell.isdecimal())]) + 1

    def with_id(feature: Feature) -> Feature:
        if cell_text(feature.attributes[field]) != str(OTHER.value) or not has(feature, OTHER):
            return feature
        return replace(feature, attributes={**feature.attributes, field: unused, "class_name": OTHER.name})

    told = [with_id(feature) for feature in table.features if not has(feature, CANNOT_TELL)]
    return replace(table, features=told), Answers(sum(has(each, OTHER) for each in table.features), len(untold))
