"""Algorithms that make training areas."""

from __future__ import annotations

import re

from ... import methods
from ...core.classes.legend import MapClass, colours_for
from ...core.errors import PolsarError
from ...core.limits import MAX_CLASSES
from ...methods.assessment.sample_points import refuse_to_replace_features
from ...methods.common.needs import Needs
from ...methods.supervised.growing import REGION_LAYER
from ...rasters.writing.vectors import (
    TRAINING_FIELDS,
    TRAINING_ITEMS,
    TRAINING_LAYER,
    write_features,
)
from ..framework.common import INPUT, WINDOW
from ..framework.declaration import Declaration, Help
from ..framework.destinations import VectorOutput
from ..framework.job import Job
from ..framework.parameters import Features, Number, Point, Text
from ..styles import vectors


def _new_layer(job: Job) -> None:
    path = job.paths["OUTPUT"]
    names = [name.strip() for name in re.split("[,;\n]", job["CLASS_NAMES"]) if name.strip()]
    if len(names) > MAX_CLASSES:
        raise PolsarError(f"There are {len(names)} class names. Give at most {MAX_CLASSES}.")
    refuse_to_replace_features(job.staging.final(path))
    names = list(dict.fromkeys(names))
    legend = [MapClass(value, *entry) for value, entry in enumerate(zip(names, colours_for(names)), 1)]
    write_features(
        path,
        TRAINING_LAYER,
        job.scene_or_mean().grid.crs,
        TRAINING_FIELDS,
        (),
        vectors.training(legend),
        TRAINING_ITEMS,
    )


def _grow(job: Job) -> None:
    region = job.call(methods.growregion, job.scene_or_mean())
    region.write(job.paths["OUTPUT"], vectors.training(region.legend))
    job.take_figures(region.figures, "PIXELS")


NEW_LAYER = Declaration(
    "newtraininglayer",
    "New training layer",
    Needs.POWER,
    Help(
        summary="Makes an empty polygon layer for training areas, in the scene's CRS. The PolSAR panel makes one too, "
        "and adds, renames and recolours its classes.",
        method="Draw with QGIS's Add Polygon Feature. The form asks only for the class, from a list, and remembers "
        "the last one; the name and colour fill themselves in. Draw at least two polygons a class, in different "
        "places.",
        output="A GeoPackage with class_id (from 1), class_name and colour, categorised by class. The names and "
        "colours carry through to the class map. A file that holds features is never replaced.",
    ),
    (
        INPUT,
        Text("CLASS_NAMES", "Class names", "The first classes, separated by commas.", "Water, Forest, Fields, Town"),
        VectorOutput("OUTPUT", "Training areas", "Save it to a file: a temporary one is lost when QGIS closes."),
    ),
    _new_layer,
)

GROW = Declaration(
    "growregion",
    "Grow a region",
    Needs.POWER,
    Help(
        summary="Outlines the homogeneous area around a point, for use as a training polygon.",
        method="A pixel T joins where its Wishart distance from the region's mean Σ, tr(Σ⁻¹T) − ln|Σ⁻¹T| − q, is "
        "within the limit. That is 0 for equal matrices, and about 0.25 for a quad-pol pixel that is 1.7 dB brighter. "
        "The automatic limit is what speckle alone exceeds in one pixel of ten. "
        "Where the cover around the point is more varied than that, the limit grows with it, up to threefold. A pixel "
        "then follows most of its neighbours, thin bridges are cut, and holes are filled unless they are large and "
        "plainly different.",
        output="One polygon along pixel edges, and its number of PIXELS.",
        reference="Anfinsen, Jenssen and Eltoft 2007, POLinSAR.",
    ),
    (
        INPUT,
        Point("POINT", "Point", "Where the region starts, in any CRS."),
        WINDOW,
        Number("DISTANCE", "Largest Wishart distance (0 = automatic)"),
        Number("RADIUS", "Reach in pixels"),
        Features("AREAS", "Other areas", "The region stops at these polygons.", optional=True, points=False),
        VectorOutput("OUTPUT", "Region", "The region's outline.", layer=REGION_LAYER),
    ),
    _grow,
    (("PIXELS", "Pixels in the region"),),
)
