"""The orbit and timing of each format, on products that are made from one known flight."""

import datetime
import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import products
import pytest
from made_flight import Flight
from made_radar import EPOCH, LIGHT, tags
from osgeo import gdal
from products import COLUMNS, ROWS

from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.files.gdal_calls import checked
from polsar_toolbox.rasters.images import stored_orbit
from polsar_toolbox.rasters.images.hdf5 import Hdf5

LINE, NEAR, STEP = 0.004, 850_000.0, 20.0
GROUND_TO_SLANT = [NEAR - 600, 0.6, 0.0]  # which is NEAR at 1000 m


def assert_places(path, flight, time=lambda row: LINE * row, distance=lambda column: NEAR + STEP * column):
    radar = open_scene(path).grid.radar
    for row, column in ((0, 0), (11, 2), (4, 9)):
        place = np.array(flight.ground(time(row), distance(column), 700))
        assert radar.pixels_at(*place, 700.0) == pytest.approx((row, column), abs=0.01)
    return radar


@pytest.mark.parametrize("side", ["Left", "RIGHT"])
def test_nisar(tmp_path, side, monkeypatch):
    monkeypatch.setattr(Hdf5, "text", lambda *_: side)  # an old GDAL writes no strings; the real products have them
    flight = Flight(left=side == "Left")
    vectors = flight.vectors()
    arrays = {
        "RSLC/swaths/frequencyA/HH": products.HH,
        "RSLC/swaths/frequencyA/slantRange": NEAR + STEP * np.arange(COLUMNS),
        "RSLC/swaths/zeroDopplerTime": (100 + LINE * np.arange(ROWS), "seconds since 2024-01-02T00:00:00"),
        "RSLC/metadata/orbit/time": (86_500 + vectors[:, 0], "seconds since 2024-01-01 00:00:00.000000000"),
        "RSLC/metadata/orbit/position": vectors[:, 1:4],
        "RSLC/metadata/orbit/velocity": vectors[:, 4:],
    }
    path = products.hdf5(tmp_path / "p.h5", {f"science/LSAR/{name}": values for name, values in arrays.items()})
    assert assert_places(path, flight).brightness == "beta0"


def snap_time(seconds):
    return (EPOCH + datetime.timedelta(seconds=float(seconds))).strftime("%d-%b-%Y %H:%M:%S.%f").upper()


def element(name, inner="", **attributes):
    listed = "".join(f'<MDATTR name="{key}">{value}</MDATTR>' for key, value in attributes.items())
    return f'<MDElem name="{name}">{listed}{inner}</MDElem>'


def snap_product(folder, flight, far_first=False, band="Sigma0_VV", more="", **changes):
    path = products.dimap(folder, {band: abs(products.VV)})
    places = [
        [flight.ground(LINE * r, NEAR + STEP * (9 - c if far_first else c)) for c in (0, 4.5, 9)] for r in (0, 5.5, 11)
    ]
    for name, values in zip(("longitude", "latitude"), np.moveaxis(places, -1, 0)):
        products.envi(folder / "p.data/tie_point_grids" / name, values)
    names = ("x_pos", "y_pos", "z_pos", "x_vel", "y_vel", "z_vel")
    vectors = "".join(
        element("orbit_vector", time=snap_time(t), **dict(zip(names, rest))) for t, *rest in flight.vectors()
    )
    terms = "".join(element("coefficient", srgr_coef=term) for term in GROUND_TO_SLANT)
    record = element("srgr_coef_list.1", terms, zero_doppler_time=snap_time(0), ground_range_origin=1000)
    stated = {
        "first_line_time": snap_time(0),
        "last_line_time": snap_time(11 * LINE),
        "line_time_interval": LINE,
        "slant_range_to_first_pixel": NEAR,
        "range_spacing": STEP,
        "srgr_flag": 0,
        "antenna_pointing": "left" if flight.left else "right",
        "bistatic_correction_applied": 1,
        "avg_scene_height": 115.5,
    }
    inner = element("Orbit_State_Vectors", vectors) + element("SRGR_Coefficients", record)
    about = element("Abstracted_Metadata", inner, **{**stated, **changes}) + more
    path.write_text(re.sub("<Dataset_Sources>.*</Dataset_Sources>", tags(Dataset_Sources=about), path.read_text()))
    return path


@pytest.mark.parametrize(
    ("options", "truth"),
    [
        ({}, {}),
        ({"srgr_flag": 1, "range_spacing": STEP / 0.6}, {}),
        ({"far_first": True}, {"distance": lambda column: NEAR + STEP * (9 - column)}),
        (
            {"first_line_time": snap_time(11 * LINE), "last_line_time": snap_time(0)},
            {"time": lambda row: LINE * (11 - row)},
        ),
        ({"bistatic_correction_applied": 0}, {"time": lambda row: LINE * row - NEAR / LIGHT}),
    ],
)
@pytest.mark.parametrize("left", [False, True])
def test_snap(tmp_path, options, truth, left):
    radar = assert_places(snap_product(tmp_path, Flight(left=left), **options), Flight(left=left), **truth)
    assert (radar.mean_height, radar.brightness) == (115.5, "sigma0")


def test_flattening_starts_from_what_the_values_are(run, tmp_path):
    flight, graph = Flight(), element("node.3", operator="Terrain-Flattening")
    angle = flight.incidence(*flight.ground(0, NEAR + 100, 115), 115)
    cases = {"Sigma0": 1 / np.cos(angle), "Beta0": np.tan(angle), "Gamma0": 1, "Intensity": np.tan(angle)}
    for name, factor in cases.items():
        path = snap_product(tmp_path / name, flight, band=f"{name}_VV")
        plain, flat = (run.pixels("terraincorrection", INPUT=path, FLATTEN=each) for each in (False, True))
        np.testing.assert_allclose(flat, factor * plain, rtol=3e-3)
        assert ("not calibrated" in run.warnings) == (name == "Intensity")
    run("terraincorrection", INPUT=snap_product(tmp_path / "flat", flight, band="Gamma0_VV", more=graph))
    assert "It is not flattened: SNAP did that." in run.log.infos


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"last_line_time": snap_time(5 * LINE)}, "before TOPSAR Deburst"),
        ({"is_terrain_corrected": 1}, "terrain-corrected it already"),
        ({"antenna_pointing": "-"}, "which side"),
        ({"range_spacing": 99999}, "range_spacing is missing"),
        ({"slant_range_to_first_pixel": 850}, "do not reach the ground"),
    ],
)
def test_an_unusable_orbit_stops_terrain_correction_alone(run, tmp_path, changes, words):
    scene = run("import", SOURCE=snap_product(tmp_path, Flight(), **changes))["OUTPUT"]
    assert not run.warnings
    message = run.error("terraincorrection", INPUT=scene)
    assert words in message and "Save the product again from SNAP" in message


@pytest.mark.parametrize(("column", "value"), [(0, np.nan), (0, np.inf), (0, 1e9), (2, np.nan), (5, -np.inf)])
def test_a_stored_orbit_with_a_bad_number_is_named_as_damaged(shared, column, value):
    grid = open_scene(shared / "data/geometry/nisar_layout/winnipeg.h5").grid
    stored = json.loads(stored_orbit.as_items(grid)[stored_orbit.KEY])
    stored["orbit"][0][column] = value
    found = stored_orbit.with_stored_orbit(replace(grid, radar=None), {stored_orbit.KEY: json.dumps(stored)})
    assert found.radar is None and "is damaged" in found.no_orbit


def test_a_format_without_an_orbit_says_what_to_do(run, tmp_path):
    assert "open the product in SNAP" in run.error("terraincorrection", INPUT=products.uavsar(tmp_path, "mlc"))


def test_the_real_radarsat_orbit_meets_its_tie_points(shared, tmp_path):
    """Its pixels run from far range to near."""
    text = (shared / "data/metadata_only/radarsat2_product.xml").read_text()
    (tmp_path / "product.xml").write_text(text)
    with checked("", ""):
        for name in products.CHANNELS:
            gdal.GetDriverByName("GTiff").Create(
                str(tmp_path / f"imagery_{name}.tif"), 2822, 12_953, 2, gdal.GDT_Int16, ["SPARSE_OK=TRUE"]
            )
    points = ElementTree.fromstring(re.sub(' xmlns="[^"]*"', "", text)).iter("imageTiePoint")
    names = ("line", "pixel", "longitude", "latitude", "height")
    lines, pixels, *places = np.array([[float(point.findtext(f".//{name}")) for name in names] for point in points]).T
    rows, columns = open_scene(tmp_path).grid.radar.pixels_at(*places)
    assert abs(rows - lines).max() < 0.5 and abs(columns - pixels).max() < 0.01
