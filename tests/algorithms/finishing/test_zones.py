"""Hectares, people and totals by zone."""

import csv

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import QgsVectorLayer
from scipy import ndimage

from helpers import UTM, memory_layer, read, with_gdal, write_raster
from polsar_toolbox import methods
from polsar_toolbox.core.zones.intervals import LAGS, correlations_of, remaining_error
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.running import runner
from polsar_toolbox.rasters.writing.vectors import polygon, write_features

CLASSES = np.kron(np.random.default_rng(0).integers(1, 4, (6, 10)), np.ones((5, 4))).astype(np.uint8)
CLASSES[:3, :5] = 0
LEGEND = '[{"value":1,"name":"Dry","colour":"#eeeeee"},{"value":2,"name":"=Water <b>","colour":"#0000ff"}]'


def wkt(*rings):
    texts = (",".join(f"{500_000 + 10 * c} {5_800_000 - 10 * r}" for r, c in [*ring, ring[0]]) for ring in rings)
    return f"POLYGON({','.join(f'({text})' for text in texts)})"


def box(top, left, bottom, right):
    return [(top, left), (top, right), (bottom, right), (bottom, left)]


def star(seed):
    random = np.random.default_rng(seed)
    angles, radii = np.sort(random.uniform(0, 2 * np.pi, 14))[:: (-1) ** seed], random.uniform(3, 16, 14)
    return (random.uniform(0, (30, 40)) + np.column_stack([np.sin(angles), np.cos(angles)]) * radii[:, None]).tolist()


SHAPES = [
    *(wkt(star(seed)) for seed in range(4)),
    wkt(box(4.5, 3.25, 26, 33), box(10, 10, 20.5, 20)),
    wkt(box(12.1, 12.2, 12.4, 12.7)),
    wkt(box(-50, -70, 90, 200)),
]


@pytest.fixture
def classes(tmp_path):
    return write_raster(tmp_path / "map.tif", CLASSES[None], items={"POLSAR_CLASSES": LEGEND}, no_data=0, **UTM)


def zones(shapes=SHAPES):
    return memory_layer(
        [(shape, f"Zone {n}") for n, shape in enumerate(shapes)], "Polygon", "district:string", crs="EPSG:32631"
    )


def rows_of(path):
    layer = QgsVectorLayer(str(path))
    return [dict(zip(layer.fields().names(), each.attributes())) for each in layer.getFeatures()]


def table_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def by_geos(shape, value):
    zone = ogr.CreateGeometryFromWkt(shape)
    pixels = (ogr.CreateGeometryFromWkt(wkt(box(r, c, r + 1, c + 1))) for r, c in np.argwhere(value == CLASSES))
    return sum(zone.Intersection(pixel).GetArea() for pixel in pixels if zone.Intersects(pixel)) / 1e4


@pytest.mark.parametrize("tile", [(256, 2048), (7, 9)])
def test_hectares_are_those_of_the_exact_intersections(run, classes, monkeypatch, tile):
    monkeypatch.setattr(runner, "TILE", tile)
    for shape, row in zip(SHAPES, rows_of(run("zonestatistics", INPUT=classes, ZONES=zones())["OUTPUT"])):
        expected, whole = (
            [by_geos(shape, value) for value in (1, 2, 3)],
            ogr.CreateGeometryFromWkt(shape).GetArea() / 1e4,
        )
        assert [row["ha_1"], row["ha_2"], row["ha_3"]] == pytest.approx(expected, abs=1e-7)
        assert (row["zone_ha"], row["mapped"]) == pytest.approx((whole, sum(expected) / whole))


def test_the_table_the_aliases_and_the_report_have_the_names(run, classes, tmp_path):
    outputs = {"TABLE": tmp_path / "t.csv", "REPORT": tmp_path / "r.html"}
    layer = zones([wkt(box(0, 0, 10, 10)), wkt(box(10, 10, 20, 20))])
    found = QgsVectorLayer(
        run("zonestatistics", INPUT=classes, ZONES=layer, NAME_FIELD="district", **outputs)["OUTPUT"]
    )
    assert found.fields().field("ha_2").alias() == "=Water <b>" and found.getFeature(1)["district"] == "Zone 0"
    table = table_of(outputs["TABLE"])
    assert [row["class_name"] for row in table] == [
        "Dry",
        "'=Water <b>",
        "Class 3",
        "Not mapped",
        "Dry",
        "'=Water <b>",
        "Class 3",
    ]
    assert table[3] == {
        "zone": "Zone 0",
        "class_id": "0",
        "class_name": "Not mapped",
        "hectares": "0.15",
        "share": "0.15",
        "weight": "",
    }
    assert "=Water &lt;b&gt;" in outputs["REPORT"].read_text() and "partly on no-data" in run.warnings


def test_zones_and_maps_in_degrees_give_the_same_hectares(run, classes, tmp_path):
    import processing

    expected = rows_of(run("zonestatistics", INPUT=classes, ZONES=zones())["OUTPUT"])
    options = {"INPUT": zones(), "TARGET_CRS": "EPSG:4326", "OUTPUT": "memory:"}
    in_degrees = processing.run("native:reprojectlayer", options)["OUTPUT"]
    warped = with_gdal(gdal.Warp, tmp_path / "w.tif", classes, dstSRS="EPSG:4326", width=900, height=700)
    for values, error in (({"INPUT": classes, "ZONES": in_degrees}, 1e-3), ({"INPUT": warped, "ZONES": zones()}, 0.02)):
        found = rows_of(run("zonestatistics", **values)["OUTPUT"])
        assert [row["ha_2"] for row in found] == pytest.approx([row["ha_2"] for row in expected], rel=error)


def test_bad_zones_are_counted_and_keep_their_rows(run, classes):
    bow_tie = wkt([(5, 10), (15, 20), (5, 20), (15, 10)])
    rows = rows_of(
        run(
            "zonestatistics",
            INPUT=classes,
            ZONES=zones([bow_tie, wkt(box(90, 90, 95, 95)), "POLYGON EMPTY", wkt(box(0, 0, 2, 2))]),
        )["OUTPUT"]
    )
    assert [row["mapped"] for row in rows] == [1, 0, 0, 0] and rows[0]["zone_ha"] == pytest.approx(0.5)
    for words in (
        "invalid geometry, repaired: id 1",
        "off the map, left empty: id 2",
        "no usable polygon, left empty: id 3",
        "on no-data only",
    ):
        assert words in run.warnings
    assert "Check its place" in run.error("zonestatistics", INPUT=classes, ZONES=zones([wkt(box(90, 90, 95, 95))]))
    assert "not both" in run.error("zonestatistics", INPUT=classes, ZONES=zones(), ZONE_MAP=classes)


def test_a_zone_map_on_another_grid_and_the_whole_map(run, classes, tmp_path):
    use = np.uint8([[[10, 10, 20, 0]] * 3])
    coarse = write_raster(
        tmp_path / "use.tif", use, transform=(500_000, 100, 0, 5_800_000, 0, -100), epsg=32631, no_data=0
    )
    rows = rows_of(run("zonestatistics", INPUT=classes, ZONE_MAP=coarse)["OUTPUT"])
    assert [(row["zone"], row["ha_2"]) for row in rows] == [
        ("Class 10", (CLASSES[:, :20] == 2).sum() / 100),
        ("Class 20", (CLASSES[:, 20:30] == 2).sum() / 100),
    ]
    (whole,) = rows_of(run("zonestatistics", INPUT=classes)["OUTPUT"])
    assert (whole["ha_1"], whole["mapped"]) == ((CLASSES == 1).sum() / 100, 1 - 15 / 1200)


@pytest.mark.parametrize("tile", [(256, 2048), (7, 9)])
@pytest.mark.parametrize(
    ("size", "epsg"), [(3, 32631), (10, 32631), (25, 32631), (100, 32631), (0.0002, 4326), (0.001, 4326)]
)
def test_people_keep_their_sum_on_any_grid(run, tmp_path, monkeypatch, tile, size, epsg):
    monkeypatch.setattr(runner, "TILE", tile)
    halves = write_raster(tmp_path / "halves.tif", np.uint8(np.repeat([1, 2], 40) * np.ones((1, 60, 1))), **UTM)
    corner, span = ((500_100, 5_799_900), 400) if epsg == 32631 else ((3.002, 52.3494), 0.003)
    people = np.random.default_rng(0).uniform(5, 6, (1, round(span / size), round(1.5 * span / size)))
    people[0, 0, 0] = -99999
    counts = write_raster(tmp_path / "p.tif", people, transform=(corner[0], size, 0, corner[1], 0, -size), epsg=epsg)
    (row,) = rows_of(run("zonestatistics", INPUT=halves, WEIGHTS=counts)["OUTPUT"])
    assert row["weight_1"] + row["weight_2"] == pytest.approx(people.clip(0).sum(), rel=1e-6)
    if epsg == 32631:
        assert row["weight_2"] == pytest.approx(people[..., people.shape[2] // 2 :].sum(), rel=1e-6)


def test_people_beyond_the_map_are_not_mapped(run, classes, tmp_path):
    counts = write_raster(
        tmp_path / "p.tif", np.full((1, 3, 8), 100.0), transform=(500_000, 100, 0, 5_800_000, 0, -100), epsg=32631
    )
    run(
        "zonestatistics",
        INPUT=classes,
        ZONES=zones([wkt(box(10, 30, 20, 65))]),
        WEIGHTS=counts,
        TABLE=tmp_path / "t.csv",
        REPORT=tmp_path / "r.html",
    )
    *mapped, beyond = (float(row["weight"]) for row in table_of(tmp_path / "t.csv"))
    assert (sum(mapped), beyond) == pytest.approx((100, 250))


def test_a_plain_quantity_has_a_mean_and_a_total(run, tmp_path):
    values = np.random.default_rng(0).uniform(0, 200, (1, 30, 40)).astype("f4")
    values[0, 10] = np.nan
    quantity = write_raster(tmp_path / "q.tif", values, **UTM)
    (row,) = rows_of(
        run("zonestatistics", INPUT=quantity, ZONES=zones([wkt(box(5, 5, 15, 25))]), REPORT=tmp_path / "r.html")[
            "OUTPUT"
        ]
    )
    own = values[0, 5:15, 5:25]
    assert (row["mean"], row["total"], row["mapped"]) == pytest.approx((np.nanmean(own), np.nansum(own) / 100, 0.9))
    assert not row["mean_lower"]


def test_the_error_of_a_mean_is_that_of_a_simulated_field():
    """The product of two independent fields has the square of their correlation."""
    one, other = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(2, 1024, 1024)), (0, 6, 6), mode="wrap")
    errors, correlations = one * other, correlations_of([one])
    assert correlations[:4] == pytest.approx(np.exp(-(LAGS[:4] ** 2) / 144), abs=0.03)
    for side in (1, 8, 32):
        means = errors.reshape(-1, side, 1024 // side, side).mean(axis=(1, 3))
        assert remaining_error(correlations, 10**9, np.array(side**2)) == pytest.approx(
            means.std() / errors.std(), rel=0.12
        )
    assert remaining_error(correlations, 100, np.array(1e10)) == pytest.approx(0.1, rel=0.01)


def test_the_intervals_of_stands_cover_lidar_biomass(run, shared, tmp_path):
    first, *others = sorted((shared / "data/biomass").glob("*/*.tif"))
    truth = np.maximum(ndimage.uniform_filter(read(shared / "data/biomass/biomass.tif")[0].astype(float), 3), 0)
    grid, ring = open_scene(first).grid, np.array([*box(0, 0, 1, 1), (0, 0)])
    plots = [
        (polygon([grid.to_map(3 * ring - 1 + at)]), [truth[tuple(at)]])
        for at in np.random.default_rng(0).integers(2, 254, (100, 2))
    ]
    stands = [(polygon([grid.to_map(32 * (ring + at))]), []) for at in np.ndindex(8, 8)]
    write_features(tmp_path / "plots.gpkg", "plots", grid.crs, {"agb": float}, plots, "")
    write_features(tmp_path / "stands.gpkg", "stands", grid.crs, {}, stands, "")
    result = methods.regression(first, tmp_path / "plots.gpkg", value_field="agb", extra=others)
    result.save(tmp_path / "agb.tif")
    found = methods.zonestatistics(tmp_path / "agb.tif", tmp_path / "stands.gpkg").columns
    true = truth.reshape(8, 32, 8, 32).mean(axis=(1, 3)).ravel()
    assert 0.8 <= np.mean((found["mean_lower"] <= true) & (true <= found["mean_upper"])) <= 0.98
    assert np.mean(found["mean_upper"] - found["mean_lower"]) < 0.65 * np.nanmean(result.array[2] - result.array[1])
