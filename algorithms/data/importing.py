from __future__ import annotations

from ... import methods
from ...core.matrices import QUAD_CHANNELS
from ..framework.common import EXTENT, LOOKS_COLUMNS, LOOKS_ROWS, SCALE, matrix_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Choice, Number, Product, Raster, Switch, Text

_MULTILOOKING = (
    "Multilooking averages the valid pixels of each cell, M = (1/n) Σ k kᴴ, and turns S2 into T3. Only the extent is "
    "read."
)
_OUTPUT = (
    "A matrix raster in linear power, with the input's georeferencing or ground control points. Two complex channels "
    "give C2, with the co-pol channel first, and one channel gives its power."
)
_REFERENCE = "Lee and Pottier 2009, Polarimetric Radar Imaging, chapter 3."
_SUBSET = (LOOKS_ROWS, LOOKS_COLUMNS, EXTENT)
_PHASE = Number("PHASE", "Phase between H and V (°)", optional=True, advanced=True)


def _import(job: Job) -> None:
    job.write_matrix(job.call(methods.importscene))


def _import_channels(job: Job) -> None:
    job.write_matrix(job.call(methods.importchannels))


IMPORT = Declaration(
    "import",
    "Import a scene",
    None,
    Help(
        summary="Reads a product into one matrix raster, and logs what it found. It opens Sentinel-1 SLC and GRD, "
        "PolSARpro folders, SNAP's BEAM-DIMAP and GeoTIFF, multi-band rasters, folders with a file a channel, NISAR, "
        "UAVSAR, BIOMASS, RADARSAT-2, TerraSAR-X, RCM, ALOS and its mosaics, AIRSAR, Capella, and netCDF and Zarr "
        "cubes. A product in radar geometry keeps its orbit, for Terrain correction.",
        method="Covariance terms get the √2 of k = [HH, √2 HV, VV] where the product lacks it, and 4 × 4 matrices "
        "are reduced by reciprocity. Pixels that are masked, not finite or without power become no-data. "
        f"{_MULTILOOKING}\n\n"
        "Sentinel-1 is calibrated to σ⁰. Its bursts and swaths are cut in the middle of their overlaps, and joined "
        "without resampling. SLC gives C2, and GRD intensities. Thermal noise comes off the powers after "
        "multilooking; C12 keeps its phase, and shrinks only where it would leave a negative eigenvalue. A whole SLC "
        "product is 14 GB with one look, so give an extent, or looks such as 0 and 0, or 2 and 8.",
        output=_OUTPUT,
        reference=_REFERENCE,
    ),
    (
        Product("SOURCE", "Product", "Any one file of the product, its ZIP, or the path of its folder.", optional=True),
        Product("FOLDER", "Or its folder", "In place of a file: the product's folder.", optional=True, is_folder=True),
        SCALE,
        *_SUBSET,
        Switch("DENOISE", "Remove thermal noise", optional=True),
        Choice(
            "KIND",
            "Kind of unnamed bands",
            advanced=True,
            labels=("As the file says", "T3", "C3", "S2 (complex channels)", "C2", "T2", "Intensities"),
        ),
        Choice(
            "CHANNELS",
            "Stored pair of channels",
            advanced=True,
            labels=("As the file says", "HH/HV", "VV/VH", "HH/VV", "VH/VV", "HV/HH", "RH/RV", "LH/LV"),
        ),
        Text(
            "PART",
            "Swath, date or frequency",
            "For a product that holds several, such as IW2, 01Jan2020 or frequencyB. Of Sentinel-1, any swaths and "
            "channels, such as IW1 IW2 VV.",
            advanced=True,
        ),
        Raster(
            "DEM",
            "DEM for the extent",
            "Terrain moves the ground in a radar image. With a DEM, the extent is found by its true heights. Without, "
            "Sentinel-1's is found by the heights of its tie points, and may lose a strip among mountains.",
            optional=True,
            advanced=True,
        ),
        _PHASE,
        matrix_output("Imported scene"),
    ),
    _import,
)

IMPORT_CHANNELS = Declaration(
    "importchannels",
    "Import channels",
    None,
    Help(
        summary="Joins one to four rasters of one channel each into a matrix raster. Each is complex, or a real and "
        "an imaginary band, or real: power, amplitude or decibels without phase, such as terrain-corrected Sentinel-1 "
        "backscatter.",
        method=f"With HH, VV and one cross-pol channel, the other is taken to be equal. {_MULTILOOKING}",
        output=_OUTPUT,
        reference=_REFERENCE,
    ),
    (
        *(
            Raster(channel, channel, f"The raster of the {channel} channel.", optional=True)
            for channel in QUAD_CHANNELS
        ),
        SCALE,
        *_SUBSET,
        _PHASE,
        matrix_output("Imported scene"),
    ),
    _import_channels,
)
