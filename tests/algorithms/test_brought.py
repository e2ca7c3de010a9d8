"""The shared cases that people bring from catalogues and notebooks. Each has a lake, and on its last date a flood."""

import numpy as np
import pytest
from osgeo import gdal

from helpers import info, read
from polsar_toolbox import methods
from polsar_toolbox.rasters.labels.tables import read_file

pytestmark = pytest.mark.filterwarnings("ignore::polsar_toolbox.core.errors.PolsarWarning")

LAKE, FLOOD = np.s_[44:58, 6:26], np.s_[12:30, 20:44]


@pytest.fixture
def brought(cases):
    return cases / "brought"


@pytest.mark.parametrize(
    ("case", "lake"),
    [
        ("border_noise/*.tif", 3),
        ("dark_vh_as_zero/*.tif", 3),
        ("netcdf_median/*.nc", 2),
        ("stackstac_corners/*.nc", 3),
        ("cube_with_empty_channels/*.nc", 3),
        ("rtc_in_measurement_folders/*/*/*.tiff", 3),
        ("earth_engine_tiles/*.tif", 3),
        ("folder_of_hyp3_zips", 3),
        ("nrb_product", 2),
        ("flood_in_a_cube/*.nc", 3),
        ("capella_geo/*.tif", 2),
    ],
)
def test_the_water_is_in_its_place(brought, tmp_path, case, lake):
    methods.water(sorted(brought.glob(case))).save(tmp_path / "water.tif")
    expected = np.ones((64, 64))
    expected[LAKE], expected[FLOOD] = lake, 2
    (classes,) = read(tmp_path / "water.tif")
    assert (classes != expected)[classes > 0].sum() < 60 and (classes[expected > 1] > 0).mean() > 0.99
    stored = info(tmp_path / "water.tif")
    assert (
        stored["geoTransform"] == [500_000, 10, 0, 5_000_000, 0, -10] and "32633" in stored["coordinateSystem"]["wkt"]
    )


def test_cubes(brought):
    grid = methods.describe(brought / "float32_longitudes/cube.nc").series.grid
    assert grid.transform == pytest.approx((150.3, 1e-4, 0, -33.4, 0, -1e-4), abs=1e-6)
    dates = methods.describe(brought / "orbits_as_coordinates/cube.nc").series.dates
    assert [date.acquired.track for date in dates] == ["88", "37", "88", "37"]


def test_packed_zarr_3(brought):
    if int(gdal.VersionInfo()) < 3_080_000:
        pytest.skip("GDAL reads Zarr 3 from version 3.8")
    mean = methods.composite(brought / "zarr_3_packed/cube.zarr").array
    assert (np.isnan(mean[0]) == (np.arange(60) < 10)[:, None]).all() and 0.03 < np.nanmedian(mean[0]) < 0.3


def test_parcels(run, brought, tmp_path):
    def rows(case, layer, *fields):
        methods.classpolygons(brought / case / "map.tif", fields=brought / case / layer).save(tmp_path / "p.gpkg")
        return [[each.attributes[name] for name in fields] for each in read_file(str(tmp_path / "p.gpkg")).features]

    found = rows("parcels_with_blank_ids", "parcels.geojson", "class_id", "hectares")
    np.testing.assert_allclose(found, [[2, 2.8], [1, 2.4], [1, 0.64]], rtol=2e-3)
    assert rows("parcel_key_in_geopackage", "parcels.gpkg", "id") == [[188054], [188105]]
    latin = brought / "parcels_in_latin_1"
    assert "encoding" in run.error("classpolygons", INPUT=latin / "map.tif", FIELDS=latin / "parcels.shp")
