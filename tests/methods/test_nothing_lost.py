"""No output replaces a file that it came from, or a good file with a broken one."""

import json
import resource
import signal
from contextlib import contextmanager

import numpy as np
import pytest
from osgeo import ogr, osr

from helpers import UTM, write_raster
from polsar_toolbox import methods
from polsar_toolbox.core.errors import PolsarError
from polsar_toolbox.rasters.writing.staging import Staging
from polsar_toolbox.rasters.writing.vectors import point, write_features

pytestmark = pytest.mark.filterwarnings("ignore::polsar_toolbox.core.errors.PolsarWarning")

CHAINS = {
    "a map that is edited": lambda p, q: methods.editclasses(methods.water(q, before=p)),
    "a filtered series": lambda p, q: methods.changedetection(methods.temporalfilter([p, q])),
    "the scene of a composite": lambda p, q: methods.boxcar(methods.composite([p, q]).scene),
    "a map's assessment": lambda p, q: methods.accuracy(methods.water(q), methods.water(p)),
    "bands beside a scene": lambda p, q: methods.contextualclusters(q, extra=[methods.indices(p)], classes=2),
    "three steps": lambda p, q: methods.editclasses(methods.editclasses(methods.water(methods.boxcar(p)))),
}


@pytest.mark.parametrize("chain", CHAINS)
def test_a_result_protects_every_file_that_it_came_from(tmp_path, chain):
    means = np.array([0.1, 0.02])[:, None, None] * np.repeat([1, 0.05, 1], 20)
    p, q = (
        write_raster(
            tmp_path / f"2020010{day}.tif",
            means * np.random.default_rng(day).gamma(4, 0.25, (2, 60, 60)),
            ("VV", "VH"),
            **UTM,
        )
        for day in (1, 2)
    )
    stored = p.read_bytes()
    with pytest.raises(PolsarError, match="is also an input"):
        CHAINS[chain](p, q).save(p)
    assert p.read_bytes() == stored


@contextmanager
def room_for(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def wkt_of(definition):
    system = osr.SpatialReference()
    system.SetFromUserInput(definition)
    return system.ExportToWkt()


def save_points(path, crs="EPSG:32631", fields=None, x=500_000):
    fields = {"name": str} if fields is None else fields
    features = [(point(x, 10.0 * index), [index] * len(fields)) for index in range(300)]
    with Staging() as staging:
        write_features(staging.reserve(path, layer="p"), "p", wkt_of(crs), fields, features, "", points=True)


@pytest.mark.parametrize("missing", [3, 30, 1000])
@pytest.mark.parametrize(("suffix", "fields"), [("geojson", None), ("gpkg", None), ("shp", None), ("shp", {"n": int})])
def test_a_disk_that_fills_in_the_last_block_leaves_the_earlier_layer(tmp_path, suffix, fields, missing):
    path = tmp_path / f"points.{suffix}"
    save_points(path, fields=fields)
    stored = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with room_for(max(map(len, stored.values())) - missing), pytest.raises(PolsarError, match="disk is not full"):
        save_points(path, fields=fields)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == stored


def test_geojson_in_a_crs_without_a_code_is_written_in_degrees(tmp_path):
    save_points(tmp_path / "own.geojson", "+proj=tmerc +lat_0=50 +lon_0=7.3 +x_0=1000 +datum=WGS84", x=1000)
    layer = json.loads((tmp_path / "own.geojson").read_text())
    assert layer["features"][0]["geometry"]["coordinates"] == pytest.approx([7.3, 50])
    save_points(tmp_path / "coded.geojson")
    dataset = ogr.Open(str(tmp_path / "coded.geojson"))
    assert dataset.GetLayer().GetSpatialRef().GetAuthorityCode(None) == "32631"
    assert dataset.GetLayer().GetExtent()[0] == 500_000
