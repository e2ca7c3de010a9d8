"""Cubes give the same in memory as on disk."""

from collections import Counter

import numpy as np
import pytest
import xarray
from made_inputs import EASTINGS, FLOOD, LAKE, NORTHINGS, powers
from osgeo import gdal

from polsar_toolbox import methods
from polsar_toolbox.core.errors import PolsarError
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.files.gdal_calls import checked
from polsar_toolbox.rasters.images import cubes

pytestmark = pytest.mark.filterwarnings("ignore::polsar_toolbox.core.errors.PolsarWarning")

DATES = np.array([powers(0), powers(1), powers(2, flooded=True)])
TIMES = np.array(["2024-05-01T05:10", "2024-05-13T05:10", "2024-05-25T05:10"], "M8[ns]")


def dataset(dates=DATES, **attributes):
    variables = {name: (("time", "y", "x"), dates[:, index], attributes) for index, name in enumerate(("vv", "vh"))}
    return xarray.Dataset(variables, {"time": TIMES, "y": NORTHINGS * 1.0, "x": EASTINGS * 1.0}, {"crs": "EPSG:32631"})


def both(cube, tmp_path):
    """The cube in memory, and on disk."""
    cube.to_netcdf(tmp_path / "cube.nc", engine="scipy")
    return [methods.describe(each).series for each in (cube, tmp_path / "cube.nc")]


def test_empty_channels_are_left_out_and_a_declared_fill_is_no_data(tmp_path):
    stored = DATES.copy()
    stored[..., :9, :] = 77
    cube = dataset(stored, nodata=77)
    for series in both(cube.assign(hh=cube.vv * np.nan, hv=cube.vv * np.nan), tmp_path):
        assert series.layout.channels == ("VV", "VH") and series.dates[1].acquired.time == "2024-05-13T05:10:00Z"
        np.testing.assert_array_equal(series.dates[1].scene.read(), np.where(stored == 77, np.nan, DATES)[1])


def test_one_date_after_isel_keeps_its_time_and_orbit(tmp_path):
    cube = dataset().assign_coords({"sat:relative_orbit": ("time", [88, 37, 88]), "sat:orbit_state": "ascending"})
    assert [date.acquired.track for date in methods.describe(cube).series.dates] == ["88", "37", "88"]
    assert str(open_scene(cube.isel(time=1)).facts.acquired) == "2024-05-13 05:10:00 UTC, ascending, track 37"
    for series in both(dataset().isel(time=1), tmp_path):
        (date,) = series.dates
        assert date.acquired.time == "2024-05-13T05:10:00Z" and (date.scene.read() == DATES[1]).all()


def test_longitudes_in_float32(tmp_path):
    degrees = {"lat": np.float32(-33.40005 - np.arange(64) / 1e4), "lon": np.float32(150.30005 + np.arange(64) / 1e4)}
    cube = dataset().rename(y="lat", x="lon").assign_coords(degrees)
    cube.attrs = {}
    for series in both(cube, tmp_path):
        assert (
            series.grid.transform == pytest.approx((150.3, 1e-4, 0, -33.4, 0, -1e-4), abs=3e-6)
            and "WGS 84" in series.grid.crs
        )


def test_uneven_coordinates_are_said(tmp_path):
    assert (
        "not evenly spaced" in open_scene(dataset().isel(time=0).assign_coords(x=np.arange(64) ** 2)).facts.warnings[0]
    )


def test_a_result_of_a_cube_from_the_south_has_its_coordinates_and_bare_labels_are_refused():
    date = dataset().isel(time=0)
    cube = xarray.concat(date.values(), "band").assign_coords(band=list(date)).assign_attrs(date.attrs).sortby("y")
    back = methods.convert(cube).to_xarray()
    assert back.y.equals(cube.y) and (back.values == cube.values).all()
    with pytest.raises(PolsarError, match="sortby"):
        methods.wishartsupervised(cube, 1 + np.eye(64, dtype=int))


def test_water_maps_the_last_date_with_the_others_as_before():
    classes = methods.water(dataset()).array
    assert (classes[FLOOD] == 2).mean() > 0.9 and (classes[LAKE] == 3).mean() > 0.9


@pytest.mark.parametrize("share", [0.95, 0.999])
def test_a_netcdf_3_that_is_cut_short_is_refused(tmp_path, share):
    dataset().to_netcdf(tmp_path / "cube.nc", engine="scipy")
    whole = (tmp_path / "cube.nc").read_bytes()
    (tmp_path / "cube.nc").write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(PolsarError, match="damaged"):
        methods.composite(tmp_path / "cube.nc")


def write_in_group(path, dates, group="", options=()):
    with checked("", ""):
        made = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path))
        place = made.GetRootGroup().CreateGroup(group) if group else made.GetRootGroup()
        axes = [
            place.CreateDimension(name, None, None, size)
            for name, size in zip(("time", "y", "x")[4 - dates.ndim :], dates[..., 0, :, :].shape)
        ]
        for index, name in enumerate(("VV", "VH")):
            array = place.CreateMDArray(name, axes, gdal.ExtendedDataType.Create(gdal.GDT_Float32), list(options))
            array.Write(dates[..., index, :, :].tobytes())
        array = axes = place = made = None
    return path


@pytest.mark.parametrize("group", ["", "data"])
def test_hdf5_and_groups(tmp_path, group):
    path = write_in_group(tmp_path / "a.nc", DATES[0], group).rename(tmp_path / "a.h5")
    assert (open_scene(path).read() == DATES[0]).all()
    assert (open_scene(f'HDF5:"{path}"://{group}/VH'.replace("///", "//")).read() == DATES[0, 1]).all()
    assert methods.describe(write_in_group(tmp_path / "b.nc", DATES, group)).figures["dates"] == 3


@pytest.mark.parametrize("chunk", ["1,600,600", "4,200,300"])
def test_each_chunk_is_inflated_once(tmp_path, monkeypatch, chunk):
    dates = np.array([powers(seed, side=600) for seed in range(6)])
    path = write_in_group(tmp_path / "a.nc", dates, options=["COMPRESS=DEFLATE", f"BLOCKSIZE={chunk}"])
    reads, read_images = Counter(), cubes._read_images
    monkeypatch.setattr(cubes, "_read_images", lambda *place: (reads.update([place]), read_images(*place))[1])
    result = methods.composite(path)
    reads.clear()
    np.testing.assert_allclose(result.array, dates.mean(axis=0), rtol=1e-5)
    assert (
        set(reads.values()) == {1}
        and sum(place[-1].rows * place[-1].columns * place[-2][0] for place in reads) == dates.size
    )
