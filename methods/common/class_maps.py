"""Opens the class maps that a method takes."""

from __future__ import annotations

from functools import partial
from typing import Union

import numpy as np

from ...core.classes.table import listed
from ...rasters.images.layers import LayerLike
from ...rasters.labels.classmaps import ClassMap
from .results import MapResult
from .session import Session

Labels = Union[MapResult, LayerLike, np.ndarray]


def class_map(session: Session, source: Labels) -> ClassMap:
    classes = (
        source.as_class_map()
        if isinstance(source, MapResult)
        else session.runner.opening([source], partial(ClassMap.open, source))
    )
    session.depends_on(classes.files)
    for warning in classes.warnings:
        session.warn(warning)
    return classes


def by_name(session: Session, classes: ClassMap) -> ClassMap:
    """Makes one class of those that share a name, as clusters do that were named in the symbology, and says so."""
    named = classes.by_name()
    for entry in named.legend:
        if others := [value for value, first in named.merged.items() if first == entry.value]:
            values = listed([entry.value, *others])
            session.warn(f"The map's classes {values} are all named {entry.name}, and count as one class.")
    return named
