"""The algorithms that give polygons."""

from __future__ import annotations

from ... import methods
from ...methods.common.needs import Needs
from ...methods.finishing.fields import Fields
from ...methods.finishing.polygons import ClassPolygons
from ..framework.common import EXTRA, SCENE_OR_SERIES
from ..framework.declaration import Declaration, Help
from ..framework.destinations import VectorOutput
from ..framework.job import Job
from ..framework.parameters import Features, Number, Raster, Text
from ..styles import vectors

_POLYGONS = (("POLYGONS", "Number of polygons"),)
_VALID = "The polygons follow the pixels' edges. They are valid, and neighbours share their border exactly."


def _class_polygons(job: Job) -> None:
    result = job.call(methods.classpolygons, job["INPUT"])
    result.write(job.paths["OUTPUT"], vectors.classes(result.legend))
    job.take_figures(result.figures, "POLYGONS")


def _outline_fields(job: Job) -> None:
    result = job.call(methods.outlinefields, job["INPUT"])
    result.write(job.paths["OUTPUT"], vectors.outlines())
    job.take_figures(result.figures, "POLYGONS")


CLASS_POLYGONS = Declaration(
    "classpolygons",
    "Class polygons, with hectares",
    None,
    Help(
        summary="Turns a class map into polygons with its names and colours. Given your own parcels, it adds the "
        "majority class to each of those instead.",
        output="Polygons with class_id, class_name, hectares, pixels and, if you give it, the mean confidence. "
        "Those of a map of changes also have their days, as date_from and date_to. "
        "Parcels keep their attributes and their CRS. They also get share, which is the part of their classified "
        "pixels that has the majority class, from 0 to 1. Their hectares are those of the whole parcel, and class_ha "
        "those of its majority class. For the hectares of every class, as in districts, use Statistics by zone.",
        method=f"{_VALID} A patch is connected along edges, not corners, and classes that share a name are one. "
        "In a geographic CRS, or a projection that changes areas by more than 1%, hectares are taken on the ellipsoid. "
        "A parcel has the pixels whose centres it holds, and the hectares of its own shape.",
    ),
    (
        Raster("INPUT", "Class map", "Remove its specks with Edit classes first."),
        Features(
            "FIELDS", "Your parcels", "Polygons in any CRS, or those of Outline fields.", optional=True, points=False
        ),
        Raster("CONFIDENCE", "Confidence", "The classifier's confidence, on the map's grid.", optional=True),
        Text("ONLY", "Only these classes", "Their names or values, with semicolons between them. Empty is all."),
        VectorOutput("OUTPUT", "Class polygons", "Polygons in the classes' colours.", layer=ClassPolygons.layer),
    ),
    _class_polygons,
    _POLYGONS,
)

OUTLINE_FIELDS = Declaration(
    "outlinefields",
    "Outline fields",
    Needs.POWER,
    Help(
        summary="Finds the fields themselves, from one date or a series, without training. Two neighbouring fields of "
        "one crop stay two where a ditch, a track or a hedge shows between them. Give it unfiltered data.",
        output="Polygons with field_id, hectares and pixels. They cover the whole scene, so a lake or a wood is a "
        "polygon too. Class polygons can give each its class, and Time profile its curve.",
        method="The pixels are averaged as in the contextual classifier. The basins of their edge map are then merged "
        f"while their means are alike and the border between them is faint. {_VALID}",
        reference="Haris, Efstratiadis, Maglaveras and Katsaggelos 1998 (watersheds and region merging).",
    ),
    (
        SCENE_OR_SERIES,
        EXTRA,
        Number("DETAIL", "Detail"),
        VectorOutput("OUTPUT", "Fields", "A polygon for each field, drawn as a yellow line.", layer=Fields.layer),
    ),
    _outline_fields,
    _POLYGONS,
)
