from __future__ import annotations

from pathlib import Path

from ... import methods
from ...methods.data.corrected import TerrainCorrection
from ...rasters.files.paths import on_disk
from ...rasters.images.layers import Layer
from ...rasters.terrain.correction import MASK_LEGEND
from ...rasters.writing.side_files import saved_style
from ..framework.common import EXTENT
from ..framework.declaration import Declaration, Help
from ..framework.destinations import RasterOutput
from ..framework.job import Job
from ..framework.parameters import Choice, Crs, Number, Raster, Switch
from ..styles import matrices, rasters


def _style(result: TerrainCorrection, layer: Layer) -> str:
    """The one that the layer has in the project, or else beside its file."""
    if carried := rasters.carried_over(layer.style or saved_style(Path(on_disk(layer.address)))):
        return carried
    return (
        rasters.classes(result.legend)
        if result.legend
        else rasters.ramp(*rasters.value_range(result.written.sample[0]))
    )


def _run(job: Job) -> None:
    result = job.call(methods.terraincorrection, job["INPUT"])
    result.write(job.paths["OUTPUT"], job.paths.get("MASK"), job.paths.get("INCIDENCE"))
    if result.scene:
        matrices.save(result.written, result.scene.layout)
    else:
        job.style("OUTPUT", _style(result, job["INPUT"]))
    job.style("MASK", rasters.classes(MASK_LEGEND))
    job.style("INCIDENCE", rasters.ramp(0, 90))
    job.take_figures(result.figures, "WITHOUT_HEIGHT")


TERRAIN_CORRECTION = Declaration(
    "terraincorrection",
    "Terrain correction",
    None,
    Help(
        summary="Puts a scene, a class map or a decomposition from radar geometry onto a map, so that it lies on your "
        "other layers. It takes Sentinel-1, NISAR RSLC, RADARSAT-2, BIOMASS and SNAP products, and anything that was "
        "made from them here. For a DEM, download the Copernicus DEM GLO-30 or SRTM, such as from OpenTopography, and "
        "join its tiles with Build Virtual Raster.",
        method="Each pixel of the map, at its height in the DEM, is found in the image by its zero-Doppler time and "
        "its range. Matrices and linear powers are averaged to the map's pixel size and interpolated bilinearly, so "
        "they keep their phase and have no negative eigenvalue. Classes, angles, decibels and indices take the value "
        "of the nearest pixel.\n\n"
        "Flattening gives γ⁰: it divides a scene's β⁰ by the lit area of the terrain in each pixel, as seen along the "
        "beam. One factor scales the whole matrix, so H, A and α do not change. Shadow, and ground with less than 5% "
        "of level ground's area, becomes no-data.",
        output="The input's bands on a map. A scene is a matrix raster, with S2 as T3; other rasters keep their legend "
        "and style. Where the DEM has no height, it is no-data.",
        departures="Small spreads each facet of the DEM over four pixels, which needs a DEM finer than the image. Here "
        "a profile under each line is spread exactly over the ranges that it spans, so any DEM will do.",
        reference="Small 2011, Flattening gamma: radiometric terrain correction for SAR imagery, IEEE TGRS 49(8).",
    ),
    (
        Raster(
            "INPUT",
            "Scene, class map or other result",
            "In radar geometry, with its orbit: an imported scene, or any raster that was made from one.",
            with_style=True,
        ),
        Raster(
            "DEM",
            "DEM",
            "Heights in any CRS. Without it the ground is level, at the product's mean height.",
            optional=True,
        ),
        Choice(
            "HEIGHTS",
            "The DEM's heights are above",
            labels=("What its CRS says, or else sea level", "Sea level (the geoid)", "The ellipsoid"),
        ),
        Crs("CRS", "CRS of the map", "Empty is the scene's UTM zone."),
        Number("PIXEL_SIZE", "Pixel size (0 = the scene's)", decimals=6),
        EXTENT.but(
            help="The map to make; in the map's CRS, it also fixes where the pixels start. A large one that the scene "
            "covers less than a quarter of is cut down to the scene. Empty is the whole scene."
        ),
        Switch("FLATTEN", "Flatten to γ⁰"),
        RasterOutput("OUTPUT", "Terrain-corrected", "A GeoTIFF of the input's kind."),
        RasterOutput(
            "MASK",
            "Layover and shadow",
            "A class map: 1 clear, 2 layover, 3 shadow, 4 both. Layover is all ground that shares its range with other "
            "ground.",
            default=False,
            optional=True,
        ),
        RasterOutput(
            "INCIDENCE",
            "Local incidence angle",
            "In degrees, between the beam and the normal of the terrain.",
            default=False,
            optional=True,
        ),
    ),
    _run,
    (("WITHOUT_HEIGHT", "Fraction of the scene without a height"),),
)
