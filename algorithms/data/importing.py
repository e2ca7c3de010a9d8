from __future__ import annotations

from ...core.matrices import QUAD_CHANNELS
from ...rasters import open_scene
from ...rasters.readers.channels import open_channels
from ...rasters.scene import Scene
from ..framework.common import EXTENT, LOOKS_COLUMNS, LOOKS_ROWS, matrix_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Choice, File, Raster, Text


def reduced(job: Job, scene: Scene) -> Scene:
    """The scene within EXTENT, multilooked."""
    window = job["EXTENT"].window(scene.grid) if job["EXTENT"] else None
    return scene.resampled(window, job["LOOKS_ROWS"], job["LOOKS_COLUMNS"])


def _describe_and_write(job: Job, scene: Scene) -> None:
    for topic, fact in job.accept(scene).summary().items():
        job.info(f"{topic}: {fact}")
    for note in scene.facts.notes:
        job.info(note)
    job.write_matrix(reduced(job, scene))


_KINDS = {
    "As the file says": "",
    "T3": "T3",
    "C3": "C3",
    "S2 (complex channels)": "S2",
    "C2": "C2",
    "T2": "T2",
    "Intensities": "intensities",
}
_ORDERS = ("As the file says", "HH/HV", "VV/VH", "HH/VV", "VH/VV", "HV/HH", "RH/RV", "LH/LV")
_MULTILOOKING = (
    "Multilooking averages the valid pixels of each cell, M = (1/n) Σ k kᴴ, and turns S2 into T3. Only the extent is "
    "read."
)
_OUTPUT = (
    "A matrix raster in linear power, with the input's georeferencing or ground control points. Two complex channels "
    "give C2, with the co-pol channel first."
)
_REFERENCE = "Lee and Pottier 2009, Polarimetric Radar Imaging, chapter 3."
_SUBSET = (LOOKS_ROWS, LOOKS_COLUMNS, EXTENT)


def _import(job: Job) -> None:
    channels = tuple(_ORDERS[job["CHANNELS"]].split("/")) if job["CHANNELS"] else ()
    matrix = list(_KINDS.values())[job["KIND"]]
    _describe_and_write(job, open_scene(job["SOURCE"], matrix=matrix, channels=channels, part=job["PART"]))


def _import_channels(job: Job) -> None:
    _describe_and_write(job, open_channels({channel: job[channel] for channel in QUAD_CHANNELS if job[channel]}))


IMPORT = Declaration(
    "import",
    "Import a scene",
    None,
    Help(
        summary="Reads a product into one matrix raster, and logs what it found. It opens PolSARpro folders, SNAP's "
        "BEAM-DIMAP and GeoTIFF, multi-band rasters, NISAR, UAVSAR, BIOMASS, RADARSAT-2, TerraSAR-X, RCM, ALOS and "
        "AIRSAR. Sentinel-1 needs preparing in SNAP first.",
        method="Covariance terms get the √2 of k = [HH, √2 HV, VV] where the product lacks it, and 4 × 4 matrices "
        "are reduced by reciprocity. Pixels that are masked, not finite or without power become no-data. "
        f"{_MULTILOOKING}",
        output=_OUTPUT,
        reference=_REFERENCE,
    ),
    (
        File("SOURCE", "Product (a file or its folder)", "Any one file of the product, or the path of its folder."),
        *_SUBSET,
        Choice(
            "KIND",
            "Kind of unnamed bands",
            "For a raster whose bands have no names. They are taken in PolSARpro's order; complex matrix bands are "
            "the upper triangle, as the Orfeo ToolBox stores it.",
            advanced=True,
            options=tuple(_KINDS),
        ),
        Choice(
            "CHANNELS",
            "Stored channels of a 2 × 2 matrix",
            "Which channels C11 and C22 hold, if the file is silent or wrong.",
            advanced=True,
            options=_ORDERS,
        ),
        Text(
            "PART",
            "Swath, date or frequency",
            "For a product that holds several, such as IW2, 01Jan2020 or frequencyB.",
            advanced=True,
        ),
        matrix_output("Imported scene"),
    ),
    _import,
)

IMPORT_CHANNELS = Declaration(
    "importchannels",
    "Import channels",
    None,
    Help(
        summary="Joins two to four rasters of one channel each into a matrix raster. Each is complex, or a real and "
        "an imaginary band. Real layers, such as terrain-corrected Sentinel-1 backscatter, are taken as linear power "
        "without phase.",
        method=f"With HH, VV and one cross-pol channel, the other is taken to be equal. {_MULTILOOKING}",
        output=_OUTPUT,
        reference=_REFERENCE,
    ),
    (
        *(
            Raster(channel, channel, f"The raster of the {channel} channel.", optional=True)
            for channel in QUAD_CHANNELS
        ),
        *_SUBSET,
        matrix_output("Imported scene"),
    ),
    _import_channels,
)
