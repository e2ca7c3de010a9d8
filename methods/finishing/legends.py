"""The whole legend of a class map that is to be edited or outlined."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from ...core.classes.accuracy import NEGATIVE
from ...core.classes.legend import MapClass, colours_for
from ...core.errors import PolsarError
from ...rasters.labels.classmaps import ClassMap
from ...rasters.labels.strata import strata_of
from ..common.session import Session


def whole_legend(session: Session, classes: ClassMap, named: Collection[int] = ()) -> list[MapClass]:
    """Adds the values that the legend lacks. 0 is a class only if the legend or `named` has it. One pass."""
    strata = strata_of(session.runner, classes, NEGATIVE)
    return completed_legend(session, classes, dict(zip(strata.values, strata.pixels.tolist())), named)


def completed_legend(
    session: Session, classes: ClassMap, pixels: Mapping[int, int], named: Collection[int] = ()
) -> list[MapClass]:
    """The map's legend, with a class for each value that it lacks. `pixels` counts the map's values."""
    known = {entry.value: entry for entry in classes.legend if entry.value or 0 in pixels}
    if NEGATIVE in pixels:
        session.warn(f"{pixels[NEGATIVE]:,} pixels of the map are negative, and are taken as no-data.")
    has_zero = 0 in known or 0 in named
    if 0 in pixels and not has_zero and classes.files:  # an array has no other way to say that a pixel has no class
        session.warn(
            f"{pixels[0]:,} pixels of the map are 0, and are taken as no-data. If 0 is a class, name it in the "
            "layer's symbology."
        )
    unnamed = [value for value in pixels if value >= (0 if has_zero else 1) and value not in known]
    if not unnamed and not known.keys() & pixels.keys():
        raise PolsarError(f"{classes.path} has no pixel with a class. Choose a class map, in which 0 is no-data.")
    spare = colours_for([""] * len(unnamed), [entry.colour for entry in known.values()])
    known.update({v: MapClass(v, f"Class {v}", classes.colours.get(v, colour)) for v, colour in zip(unnamed, spare)})
    return [known[value] for value in sorted(known)]
