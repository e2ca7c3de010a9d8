"""Terrain correction of real metadata, against other programs' results."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from made_radar import transformed, write_dem
from osgeo import gdal
from safe_products import Unpacked, blob, reference_table
from scipy import ndimage

from helpers import read, with_gdal
from polsar_toolbox import methods
from polsar_toolbox.core.matrices import Layout
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.grids.crs import reprojected, wgs84
from polsar_toolbox.rasters.images.bands import ArrayBand
from polsar_toolbox.rasters.images.contents import read_contents
from polsar_toolbox.rasters.images.layers import Layer
from polsar_toolbox.rasters.scenes.sources import Stack


def around(longitude, latitude, metres):
    north = metres / 111_000
    east = north / np.cos(np.radians(latitude))
    return longitude - east, latitude - north, longitude + east, latitude + north


def miss(scene, place, dem, pixel=4, reach=150, **options):
    """The metres from a place to the target beside it."""
    result = methods.terraincorrection(
        scene, dem=dem, pixel_size=pixel, extent=around(*place, reach), flatten=False, **options
    )
    power = np.nan_to_num(result.array[0])
    found = result.grid.to_map(np.array([ndimage.center_of_mass(np.where(power > power.max() / 10, power, 0))]) + 0.5)
    return np.linalg.norm(found - reprojected(np.array([place]), wgs84(), result.grid.crs))


def test_morocco_s_points(shared, tmp_path):
    """The reference leaves out the sensor's motion during the echo, which is up to 1.9 m."""
    points = [p for p in reference_table(shared, "morocco_points.csv") if p["inside"] == "1"]
    points = [p for p in points if 60 < float(p["tiff_line"]) < 1380 and 400 < float(p["pixel"]) < 20_500][::20]
    product = Unpacked(shared, "DAA1", tmp_path)
    product.paint("IW1", "VV", [blob(float(p["tiff_line"]), float(p["pixel"]), sigma=(1, 3)) for p in points])
    scene, dem = open_scene(product.folder, part="IW1 VV"), shared / "data/geometry/morocco_dem.tif"
    misses = [miss(scene, (float(p["lon"]), float(p["lat"])), dem) for p in points]
    assert len(misses) > 15 and max(misses) < 2.5


@pytest.mark.parametrize(
    ("name", "swath", "channel"),
    [
        ("6FF8", "IW", "VV"),
        ("6D00", "IW", "VV"),
        ("3768", "IW", "VV"),
        ("BB15", "EW", "HH"),
        ("4B8B", "S4", "HH"),
        ("6001", "S3", "VH"),
    ],
)
def test_esa_s_tie_points(shared, tmp_path, name, swath, channel):
    product = Unpacked(shared, name, tmp_path)
    points = product.tie_points(swath, channel)
    points = points[(points[:, :2] > 0).all(axis=1) & (points[:, :2] < points[:, :2].max(axis=0) - 40).all(axis=1)][
        ::37
    ]
    product.paint(swath, channel, [blob(row, column) for row, column, *_ in points])
    scene, size = open_scene(product.folder, part=channel, denoise=False), 4 if swath == "EW" else 1
    for _, _, *place, height in points:
        dem = write_dem(tmp_path / "dem.tif", place, lambda east, north, height=height: height, 4326, 0.05, 9)
        assert miss(scene, place, dem, 4 * size, 150 * size, heights="ellipsoid") < (3.5 if name == "3768" else 1.5)


@pytest.mark.parametrize(
    ("name", "swath", "channel"), [("7768", "IW3", "VV"), ("EFA4", "IW2", "VH"), ("91FC", "IW2", "HH")]
)
def test_other_swaths_meet_their_tie_points(shared, tmp_path, name, swath, channel):
    product = Unpacked(shared, name, tmp_path)
    product.paint(swath, channel, [])
    grid = open_scene(product.folder, part=f"{swath} {channel}").grid
    rows, columns, *places = np.array(grid.gcps).T
    np.testing.assert_allclose(grid.radar.pixels_at(*places), (rows - 0.5, columns - 0.5), atol=0.06, rtol=0)


@pytest.mark.parametrize(("looks", "size"), [((1, 4), 0), ((2, 8), 30)])
def test_morocco_s_flattening(run, shared, tmp_path, looks, size):
    product, path = Unpacked(shared, "DAA1", tmp_path), shared / "reference/geometry/morocco_flattening.tif"
    product.paint("IW1", "VV", [(0, 11_000, np.full((2000, 10_000), 100))])
    reference, (_, _, ratios, angles) = read_contents(Layer(str(path))).grid, read(path)
    (west, north), (east, south) = reference.to_map(np.array([[0, 0], [300, 400]]))
    common = {"EXTENT": f"{west},{east},{south},{north} [EPSG:4326]", "DEM": shared / "data/geometry/morocco_dem.tif"}
    scene = run(
        "import",
        SOURCE=product.folder,
        PART="IW1 VV",
        DENOISE=False,
        LOOKS_ROWS=looks[0],
        LOOKS_COLUMNS=looks[1],
        **common,
    )
    found = run("terraincorrection", INPUT=scene["OUTPUT"], PIXEL_SIZE=size, INCIDENCE=tmp_path / "i.tif", **common)
    places = transformed(reference.to_map(np.indices((300, 400)).reshape(2, -1).T + 0.5), 4326, 32629)
    pixels = tuple(read_contents(Layer(found["OUTPUT"])).grid.to_pixels(places).astype(int).T)
    errors = abs(10 * np.log10(0.1780341 / read(found["OUTPUT"])[0][pixels] / ratios.ravel()))  # β⁰ of 100
    assert np.isfinite(errors).mean() > 0.6 and np.nanpercentile(errors, 90) < 0.15
    assert np.nanmedian(abs(read(found["INCIDENCE"])[0][pixels] - angles.ravel())) < 0.3


def test_winnipeg(shared):
    """An image whose values are its own rows and columns, read off the map where ISCE puts each pixel."""
    folder, numbers = shared / "data/geometry/nisar_layout", np.indices((250, 250))
    scene = open_scene(folder / "winnipeg.h5")
    scene = replace(scene, layout=Layout("I2"), source=Stack(scene.grid, tuple(ArrayBand(1.0 * n) for n in numbers)))
    result = methods.terraincorrection(
        scene, dem=folder / "winnipeg_dem.tif", heights="ellipsoid", pixel_size=3, flatten=False
    )
    places = read(shared / "reference/geometry/winnipeg_isce_lon_lat_h_inc_localinc.tif")[:2, 2:-2, 2:-2]
    pixels = result.grid.to_pixels(reprojected(places.reshape(2, -1).T, wgs84(), result.grid.crs)).T - 0.5
    for found, expected in zip(result.array, numbers[:, 2:-2, 2:-2]):
        assert abs(ndimage.map_coordinates(found, pixels, order=1) - expected.ravel()).max() < 0.05


def test_real_pixels_of_reflectors(run, shared, tmp_path):
    folder = shared / "data/geometry/nisar_layout"
    products = {
        "REE_CORNER_REFLECTORS_INFO.csv": folder / "calib_slc_pass1_5mhz.h5",
        "Corner_Reflector_Rio_Branco_ALPSRP025826990.csv": next((shared / "data/alos_corner_reflector").glob("*.h5")),
    }
    for table, product in products.items():
        scene = run("import", SOURCE=product)["OUTPUT"]
        for _, latitude, longitude, height, *_ in list(csv.reader((folder / table).read_text().splitlines()))[1:]:
            place, height = (float(longitude), float(latitude)), float(height)
            dem = write_dem(tmp_path / "dem.tif", place, lambda east, north, height=height: height, 4326, 0.05, 9)
            assert miss(scene, place, dem, 2, 100, heights="ellipsoid") < 5


def test_a_product_without_control_points_keeps_its_orbit_through_a_subset(run, shared, tmp_path):
    folder = shared / "data/geometry/nisar_layout"
    whole = run("import", SOURCE=folder / "SanAnd_129.h5")["OUTPUT"]
    part = run("convert", INPUT=whole, EXTENT="20,120,-130,-30")["OUTPUT"]
    first, second = (
        methods.terraincorrection(each, dem=folder / "SanAnd_dem.tif", pixel_size=6) for each in (whole, part)
    )
    row, column = first.grid.to_pixels(second.grid.to_map(np.zeros((1, 2))))[0].round().astype(int)
    inner = ndimage.binary_erosion(np.isfinite(second.array[0]), iterations=3)
    rows, columns = np.nonzero(inner)
    np.testing.assert_allclose(second.array[0][inner], first.array[0][rows + row, columns + column], rtol=0.05)
    clipped = with_gdal(gdal.Translate, tmp_path / "c.tif", whole, srcWin=(5, 5, 50, 50))
    assert inner.sum() > 5000 and "by another tool" in run.error("terraincorrection", INPUT=clipped)
