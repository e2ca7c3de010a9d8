"""One small Sentinel-1 scene, and the many ways in which people store it."""

import zipfile

import numpy as np
import xarray
from made_cubes import write_cube
from osgeo import gdal

from helpers import UTM, with_gdal, write_raster

SIDE = 64
LAKE, FLOOD = np.s_[44:58, 6:26], np.s_[12:30, 20:44]
NORTHINGS = 5_799_995 - 10 * np.arange(SIDE)
EASTINGS = 500_005 + 10 * np.arange(SIDE)
CHANNELS = ("VV", "VH")


def powers(seed=0, flooded=False, side=SIDE):
    means = np.ones((2, side, side)) * [[[0.12]], [[0.03]]]
    for place in (LAKE, FLOOD) if flooded else (LAKE,):
        means[(..., *place)] = [[[0.007]], [[0.0016]]]
    return (means * np.random.default_rng(seed).gamma(5, 1 / 5, means.shape)).astype(np.float32)


def decibels(planes):
    return 10 * np.log10(planes)


def pair(path, planes, names=CHANNELS, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    return write_raster(path, planes, names, **{**UTM, **options})


def loose(folder, planes, pattern="s1_{}.tif"):
    return [pair(folder / pattern.format(name), [plane], ()) for name, plane in zip(CHANNELS, planes)]


def zipped(archive, files, within="product"):
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as made:
        for file in files:
            made.write(file, f"{within}/{file.name}")
    return archive


def tiles(folder, planes, name="s1_may"):
    places = ({"transform": (500_000 + 10 * left, 10, 0, 5_800_000, 0, -10)} for left in (0, 32))
    return [
        pair(folder / f"{name}-0000000000-00000000{left:02}.tif", planes[..., left : left + 32], **place)
        for left, place in zip((0, 32), places)
    ]


def cube(path, planes, attributes=(), **layout):
    coordinates = layout or {"y": NORTHINGS, "x": EASTINGS}
    return write_cube(
        path, dict(zip(("vv", "vh"), planes)), coordinates, attributes={"crs": "EPSG:32631", **dict(attributes)}
    )


def data_array(planes, **attributes):
    coordinates = {"band": ["vv", "vh"], "y": NORTHINGS, "x": EASTINGS}
    return xarray.DataArray(planes, coordinates, ("band", "y", "x"), attrs={"crs": "EPSG:32631", **attributes})


def _nrb(folder, planes):
    product = folder / "S1A_IW_NRB__1SDV_20240513T051000_053845"
    name = "s1a-iw-nrb-20240513t051000-053845-{}.tif"
    noise = np.random.default_rng(1).gamma(5, 1e-3, planes.shape).astype("f4")
    for channel, plane, floor in zip(("vv", "vh"), planes, noise):
        measured = pair(product / "measurement" / name.format(f"{channel}-g-lin"), [plane], ())
        with_gdal(gdal.Translate, str(measured).replace("g-lin.tif", "s-lin.vrt"), measured)
        pair(product / "annotation" / name.format(f"np-{channel}"), [floor], ())
    return product


def _hyp3(folder, planes):
    files = loose(folder / "made", np.sqrt(planes), "S1A_IW_20240513T051000_DVP_RTC10_G_gauned_77CD_{}.tif")
    dem = pair(folder / "made/S1A_IW_20240513T051000_DVP_RTC10_G_gauned_77CD_dem.tif", planes[:1] + 90, ())
    (folder / "downloads").mkdir()
    return zipped(folder / "downloads/S1A_IW_20240513T051000.zip", [*files, dem]).parent


def _packed(planes):
    return np.round(1e5 * decibels(planes)).astype(np.int32)


def _stackstac(planes):
    corners = {"x": EASTINGS - 5.0, "y": NORTHINGS + 5.0, "epsg": 32631}
    stack = data_array(planes).assign_coords(corners).expand_dims(time=np.array(["2024-05-13"], "M8[ns]"))
    stack.attrs = {"transform": (10, 0, 500_000, 0, -10, 5_800_000)}
    return stack


# Each takes a folder and the powers, and gives what a user would choose.
STORED = {
    "power": lambda folder, planes: pair(folder / "a.tif", planes),
    "decibels": lambda folder, planes: pair(folder / "a.tif", decibels(planes)),
    "decibels times 1000": lambda folder, planes: pair(folder / "a.tif", 1000 * decibels(planes)),
    "amplitudes by name": lambda folder, planes: pair(folder / "a_amplitude.tif", np.sqrt(planes)),
    "VH first, with an angle": lambda folder, planes: pair(
        folder / "a.tif", [*planes[::-1], 38 + 0 * planes[0]], ("VH", "VV", "angle")
    ),
    "ENVI": lambda folder, planes: pair(folder / "a.img", decibels(planes), driver="ENVI"),
    "virtual": lambda folder, planes: with_gdal(
        gdal.BuildVRT, folder / "a.vrt", loose(folder / "parts", planes), separate=True
    ),
    "folder": lambda folder, planes: loose(folder / "parts", decibels(planes))[0].parent,
    "zipped file": lambda folder, planes: zipped(folder / "a.zip", [pair(folder / "a.tif", decibels(planes))]),
    "zipped channels": lambda folder, planes: zipped(folder / "a.zip", loose(folder, planes)),
    "folder of a HyP3 ZIP": _hyp3,
    "normalised radar backscatter": _nrb,
    "tiles": lambda folder, planes: tiles(folder / "tiles", decibels(planes))[0].parent,
    "netCDF": lambda folder, planes: cube(folder / "a.nc", planes),
    "netCDF of one date": lambda folder, planes: cube(
        folder / "a.nc", planes[:, None], time=[3], y=NORTHINGS, x=EASTINGS
    ),
    "netCDF from the south": lambda folder, planes: cube(
        folder / "a.nc", planes[:, ::-1], y=NORTHINGS[::-1], x=EASTINGS
    ),
    "Zarr as from Xee": lambda folder, planes: cube(
        folder / "a.zarr", planes[:, ::-1].swapaxes(1, 2), x=EASTINGS, y=NORTHINGS[::-1]
    ),
    "packed Zarr": lambda folder, planes: cube(
        folder / "a.zarr", _packed(planes), {"scale_factor": 1e-5, "units": "dB"}
    ),
    "DataArray": lambda _, planes: data_array(decibels(planes), units="dB"),
    "DataArray from the south": lambda _, planes: data_array(planes).sortby("y").transpose("x", "band", "y"),
    "packed Dataset": lambda _, planes: (
        data_array(_packed(planes), scale_factor=1e-5)
        .to_dataset("band", promote_attrs=True)
        .map(lambda each: each.assign_attrs(scale_factor=1e-5, crs="EPSG:32631"), keep_attrs=False)
    ),
    "stackstac": lambda _, planes: _stackstac(planes),
    "stackstac, reduced": lambda _, planes: _stackstac(planes).median("time", keep_attrs=False),
}
