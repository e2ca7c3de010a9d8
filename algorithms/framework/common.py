"""The parameters that many algorithms share."""

from __future__ import annotations

from ...core.limits import MAX_DATES
from .destinations import FileOutput, RasterOutput
from .parameters import Choice, Features, Field, MapExtent, Number, PolygonsOrRaster, Raster, RasterList, Switch, Text

INPUT = Raster(
    "INPUT", "Scene", "A matrix raster, or any one element file of a matrix folder, such as T11.bin or C11.img."
)
SCENE_OR_SERIES = INPUT.but(label="Scene or series", help=f"{INPUT.help} Or a stack, cube or folder of dates.")
EXTRA = RasterList(
    "EXTRA",
    "Extra rasters",
    f"More features, on any grid: a series of up to {MAX_DATES} dates, other frequencies, a DEM, optical bands, "
    "decompositions. A matrix raster, or "
    "bands named like VV, counts as radar data, and anything else as plain bands. Every band and every part of a stack "
    "is used. Where one has no data, the others decide.",
    optional=True,
)
INPUTS = RasterList(
    "INPUTS",
    "Dates",
    f"Up to {MAX_DATES} dates of one kind: layers, or one stack, cube or folder that holds them. They are sorted by "
    "the dates in their metadata or names; without those, they keep the order given. Frames of one pass are one date. "
    "All get the CRS and the pixels of the first in the list. A date is compared only with those of its own track.",
)
SCALE = Choice(
    "SCALE", "Scale of real values", optional=True, labels=("As the file says", "Power", "Amplitude", "Decibels")
)
ALIGN = Switch("ALIGN", "Align the dates", optional=True, advanced=True)
MASK = (
    PolygonsOrRaster(
        "MASK",
        "Mask",
        "Only this is mapped: polygons such as a district, or a raster such as land cover, on any grid. Clusters are "
        "found inside it alone. Training areas may lie outside it.",
    ),
    Text(
        "MASK_VALUES",
        "Mask values",
        "The raster's values or classes that are inside, such as 10, 20 or 50-100. Empty is all but 0.",
    ),
    Switch("INVERT_MASK", "Invert the mask", optional=True),
)
WINDOW = Number("WINDOW", "Averaging window")
LOOKS = Number("LOOKS", "Looks (0 = estimate)")
LOOKS_ROWS = Number("LOOKS_ROWS", "Looks in rows (0 = square)")
LOOKS_COLUMNS = LOOKS_ROWS.but(name="LOOKS_COLUMNS", label="Looks in columns (0 = square)")
EXTENT = MapExtent("EXTENT", "Extent", "Only the pixels that this extent touches are read. Empty is the whole scene.")
SERIES_EXTENT = EXTENT.but(
    help="Only this extent is computed. Levels are checked on a sample of the whole scene. Empty is the whole scene."
)
CLASSES = Number("CLASSES", "Classes")
ITERATIONS = Number("ITERATIONS", "Iterations")
TOLERANCE = Number("TOLERANCE", "Stop below this change (%)", advanced=True)
SEED = Number("SEED", "Random seed", advanced=True)
TRAINING = Features("TRAINING", "Training areas", "Polygons or points of known classes, in any CRS.")
CLASS_FIELD = Field(
    "CLASS_FIELD",
    "Class field",
    "An integer or text field. Integer ids, from 1 up, become the map's values.",
    "class_id",
    parent="TRAINING",
)
NAME_FIELD = Field(
    "NAME_FIELD",
    "Name field",
    "The classes' names. Empty takes the layer's legend, or a field class_name if there is one.",
    optional=True,
    parent="TRAINING",
)
SMOOTHING = Number("SMOOTHING", "Smoothing (0 = off)")
REPORT = FileOutput("REPORT", "Report", "A self-contained HTML page with tables and plots.")


def matrix_output(label: str) -> RasterOutput:
    return RasterOutput("OUTPUT", label, "A matrix raster: one GeoTIFF that every other algorithm takes.")


def bands_output(label: str) -> RasterOutput:
    return RasterOutput("OUTPUT", label, "A GeoTIFF with named float bands; NaN is no-data.")


def classes_output(label: str) -> RasterOutput:
    return RasterOutput("OUTPUT", label, "A GeoTIFF with named, coloured classes; 0 is no-data.")


def table_output(label: str, help: str) -> FileOutput:
    return FileOutput("TABLE", label, help, default=False, filter="CSV files (*.csv)")
