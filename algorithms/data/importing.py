from __future__ import annotations

from ...core.errors import PolsarError
from ...core.polarimetry.matrices import QUAD_CHANNELS
from ...core.polarimetry.scales import SCALES
from ...methods.data.subsets import square_looks, window_by_orbit
from ...rasters import open_scene
from ...rasters.files.layers import Layer
from ...rasters.readers.channels import open_channels
from ...rasters.scene import Scene
from ..framework.common import EXTENT, LOOKS_COLUMNS, LOOKS_ROWS, matrix_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Choice, Number, Product, Raster, Switch, Text


def reduced(job: Job, scene: Scene, dem: Layer | None = None) -> Scene:
    """The scene within EXTENT, multilooked."""
    grid, extent, window = scene.grid, job["EXTENT"], None
    looks = square_looks(job.session, grid, job["LOOKS_ROWS"], job["LOOKS_COLUMNS"])
    if dem and not (extent and grid.radar):
        job.warn("The DEM was not used: it only finds an extent in radar geometry. Terrain correction takes it too.")
    if extent and grid.radar and (dem or not scene.is_drawable):
        # A cell more, since multilooking drops an incomplete one.
        window = window_by_orbit(job.session, scene, grid.radar, extent, dem).grown(max(looks)).overlap(grid.whole)
    elif extent:
        window = extent.window(grid)
    return scene.resampled(window, *looks)


def _describe_and_write(job: Job, scene: Scene, dem: Layer | None = None) -> None:
    for topic, fact in job.scene(scene).summary().items():
        job.info(f"{topic}: {fact}")
    job.write_matrix(reduced(job, scene, dem))


_KINDS = {
    "As the file says": "",
    "T3": "T3",
    "C3": "C3",
    "S2 (complex channels)": "S2",
    "C2": "C2",
    "T2": "T2",
    "Intensities": "intensities",
}
_PAIRS = ("HH/HV", "VV/VH", "HH/VV", "VH/VV", "HV/HH", "RH/RV", "LH/LV")
_ORDERS = {"As the file says": (), **{pair: tuple(pair.split("/")) for pair in _PAIRS}}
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
_SCALE = Choice(
    "SCALE",
    "Scale of real values",
    "What the values of a channel without phase are. Where the file does not say, they are taken as power.",
    optional=True,
    options={"As the file says": "", **dict(zip(("Power", "Amplitude", "Decibels"), SCALES))},
)
_PHASE = Number(
    "PHASE",
    "Phase between H and V (°)",
    "The channels that were received in V (HV and VV) are turned by this angle, before HV and VH are averaged. Empty "
    "is what the product's release is known to need: 59 for NISAR's P05023. 0 leaves the data as it is.",
    optional=True,
    advanced=True,
    minimum=-180.0,
    maximum=180.0,
)


def _import(job: Job) -> None:
    if bool(job["SOURCE"]) == bool(job["FOLDER"]):
        problem = "is given twice" if job["SOURCE"] else "is missing"
        raise PolsarError(f"Product (SOURCE) {problem}. Choose either one of its files or its folder.")
    source = job["SOURCE"] or job["FOLDER"]
    scene = open_scene(
        source,
        matrix=job["KIND"],
        channels=job["CHANNELS"],
        part=job["PART"],
        scale=job["SCALE"],
        denoise=job["DENOISE"],
        phase=job["PHASE"],
    )
    _describe_and_write(job, scene, job["DEM"])


def _import_channels(job: Job) -> None:
    layers = {channel: job[channel] for channel in QUAD_CHANNELS if job[channel]}
    _describe_and_write(job, open_channels(layers, scale=job["SCALE"], phase=job["PHASE"]))


IMPORT = Declaration(
    "import",
    "Import a scene",
    None,
    Help(
        summary="Reads a product into one matrix raster, and logs what it found. It opens Sentinel-1 SLC and GRD, "
        "PolSARpro folders, SNAP's BEAM-DIMAP and GeoTIFF, multi-band rasters, folders with a file a channel, NISAR, "
        "UAVSAR, BIOMASS, RADARSAT-2, TerraSAR-X, RCM, ALOS and its mosaics, and AIRSAR. A product in radar geometry "
        "keeps its orbit, for Terrain correction.",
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
        _SCALE,
        *_SUBSET,
        Switch(
            "DENOISE", "Remove thermal noise", "For Sentinel-1. Other products are not affected.", True, optional=True
        ),
        Choice(
            "KIND",
            "Kind of unnamed bands",
            "For a raster whose bands have no names. They are taken in PolSARpro's order; complex matrix bands are "
            "the upper triangle, as the Orfeo ToolBox stores it.",
            advanced=True,
            options=_KINDS,
        ),
        Choice(
            "CHANNELS",
            "Stored pair of channels",
            "Which channels C11 and C22, or the first two bands, hold, if the file is silent or wrong.",
            advanced=True,
            options=_ORDERS,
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
        _SCALE,
        *_SUBSET,
        _PHASE,
        matrix_output("Imported scene"),
    ),
    _import_channels,
)
