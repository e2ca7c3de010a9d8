"""The page of a map."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsApplication, QgsLayoutItemLegend, QgsLayoutItemMap, QgsProject, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QImage

from helpers import UTM, Log, memory_layer, read, square, with_gdal, write_raster

LAKE = np.s_[20:50, 30:70]


def powers(seed, is_flooded=True):
    levels = np.array([0.15, 0.04])[:, None, None] * np.ones((80, 100))
    levels[(..., *LAKE)] /= 40 if is_flooded else 1
    return levels * np.random.default_rng(seed).gamma(6, 1 / 6, levels.shape)


@pytest.fixture
def dates(tmp_path):
    days = ("20190505", "20200505", "20210505")
    return [
        write_raster(tmp_path / f"S1A_IW_GRDH_{day}.tif", powers(n, n == 2), ("VV", "VH"), **UTM)
        for n, day in enumerate(days)
    ]


@pytest.fixture
def flood(run, dates):
    return run("editclasses", INPUT=run("water", INPUT=dates[2], BEFORE=dates[:2])["OUTPUT"], MINIMUM_AREA=0.5)[
        "OUTPUT"
    ]


def districts():
    return memory_layer(
        [(square(0, 0, 50), "West [% 1 + 1 %]"), (square(0, 50, 50), "East")], fields="name:string", crs="EPSG:32631"
    )


def only_layout(project):
    (layout,) = project.layoutManager().layouts()
    return layout


def table_of(layout):
    return [[cell.content() for cell in row] for row in layout.multiFrames()[0].tableContents()]


def test_the_page_has_the_answer_the_legend_the_table_and_the_sources(run, project, flood, tmp_path):
    people = write_raster(tmp_path / "people.tif", np.full((1, 80, 100), 0.5), **UTM)
    zones = run("zonestatistics", INPUT=flood, ZONES=districts(), WEIGHTS=people)["OUTPUT"]
    run("printlayout", INPUT=flood, ZONES=zones, TITLE="Flood [% 1 + 1 %]", OUTPUT=tmp_path / "page.pdf")
    assert (tmp_path / "page.pdf").read_bytes().startswith(b"%PDF")
    layout, is_water = only_layout(project), read(flood)[0] == 2
    texts = {name: layout.itemById(name).currentText() for name in ("Title", "Answer", "Sources")}
    assert (
        "1 + 1" in texts["Title"] and f"New water: {is_water.sum() / 100:.1f} of the 80.0 hectares" in texts["Answer"]
    )
    assert "Sentinel-1 (VV/VH)" in texts["Sources"] and "3 dates, 2019-05-05 to 2021-05-05" in texts["Sources"]
    assert "Method: Flood and water map" in texts["Sources"]
    west = is_water[:50, :50].sum()
    assert ["West [% 1 + 1 %]", f"{west / 100:.2f}", f"{west / 2:.0f}"] in table_of(layout)
    legend = sip.cast(layout.itemById("Legend"), QgsLayoutItemLegend).model()
    labels = [node.data(0) for node in legend.layerLegendNodes(legend.rootGroup().findLayers()[0])]
    assert labels == [f"Dry: {80 - is_water.sum() / 100:.1f} ha", f"New water: {is_water.sum() / 100:.1f} ha"]
    assert layout.itemById("Scale bar") and layout.itemById("North arrow")


@pytest.mark.parametrize("crs", ["EPSG:32631", "EPSG:4326"])
def test_the_image_shows_through_dry_ground(run, project, flood, dates, tmp_path, crs):
    warped = with_gdal(gdal.Warp, tmp_path / "warped.tif", flood, dstSRS=crs)
    run("printlayout", INPUT=warped, OUTPUT=tmp_path / "page.png")
    item, picture = sip.cast(only_layout(project).itemById("Map"), QgsLayoutItemMap), QImage(str(tmp_path / "page.png"))
    assert item.crs().isGeographic() is False and item.extent().width() == pytest.approx(1000, rel=0.03)

    def colour(down, across):
        corner, size, dots = item.pagePos(), item.sizeWithUnits(), picture.width() / 297
        return picture.pixelColor(
            int(dots * (corner.x() + across * size.width())), int(dots * (corner.y() + down * size.height()))
        )

    dry = [colour(0.85, across) for across in np.linspace(0.1, 0.9, 20)]
    assert colour(0.45, 0.5).name() == "#e6332a" and len({each.red() for each in dry}) > 10
    assert all(each.red() == each.blue() for each in dry)


def test_the_layout_outlasts_saving_the_project_and_a_second_gets_its_own_name(run, project, flood, tmp_path):
    for _ in range(2):
        run("printlayout", INPUT=flood, TITLE="Flood", OUTPUT=tmp_path / "page.pdf")
    assert project.write(str(tmp_path / "p.qgs"))
    opened = QgsProject()
    opened.read(str(tmp_path / "p.qgs"))
    first, second = opened.layoutManager().layouts()
    layers = sip.cast(first.itemById("Map"), QgsLayoutItemMap).layers()
    assert (first.name(), second.name()) == ("Flood", "Flood (2)") and [each.isValid() for each in layers] == [True] * 2


def test_a_quantity_without_a_place_has_no_scale_and_no_total(run, project, tmp_path):
    quantity = write_raster(tmp_path / "q.tif", np.linspace(0.5, 9.5, 600).reshape(1, 20, 30))
    run("printlayout", INPUT=quantity, OUTPUT=tmp_path / "page.png")
    layout = only_layout(project)
    assert layout.itemById("Answer").text() == "On 600 pixels, the mean is 5.00." and not layout.itemById("Scale bar")
    assert ".pdf or .png" in run.error("printlayout", INPUT=quantity, OUTPUT=tmp_path / "page.docx")


def workflow(name, **values):
    import processing

    QgsApplication.processingRegistry().providerById("polsar").refreshAlgorithms()
    model = QgsApplication.processingRegistry().algorithmById(f"polsar:{name}")
    assert model.validate() == (True, []) and model.shortHelpString()
    outputs = {parameter.name(): "TEMPORARY_OUTPUT" for parameter in model.destinationParameterDefinitions()}
    results = processing.run(model, {**outputs, **values}, feedback=Log())
    return {name.split(":")[-1]: results[name] for name in outputs}


def test_the_workflow_of_forest_loss(project, dates):
    forest = memory_layer([(square(0, 0, 50), 1)], crs="EPSG:32631")
    results = workflow("Forest loss per year", INPUTS=list(map(str, dates)), FOREST=forest, ZONES=districts())
    header, west, _ = table_of(only_layout(project))
    assert header[1] == "2021\n(ha)" and float(west[1]) == pytest.approx(6, rel=0.05)
    assert "Changed in 2021" in Path(results["Table by zone"]).read_text("utf-8")


def test_the_workflow_of_crops(project, dates):
    areas = [(square(25, 35), 2), (square(40, 60), 2), (square(5, 5), 1), (square(60, 80), 1)]
    parcels = memory_layer(
        [(square(22, 32, 20), "a"), (square(55, 10, 20), "b")], fields="name:string", crs="EPSG:32631"
    )
    values = {"TRAINING": memory_layer(areas, crs="EPSG:32631"), "CLASS_FIELD": "class_id", "PARCELS": parcels}
    found = workflow("Crops per parcel from a season", INPUTS=list(map(str, dates)), **values)[
        "Parcels with their crops"
    ]
    layer = found if isinstance(found, QgsVectorLayer) else QgsVectorLayer(found)
    assert [(each["name"], each["class_id"], round(each["class_ha"], 6)) for each in layer.getFeatures()] == [
        ("a", 2, 4),
        ("b", 1, 4),
    ]
    assert "8.00 hectares" in only_layout(project).itemById("Answer").text()


def test_a_report_shows_the_image_and_a_scale_and_no_codes(run, dates, tmp_path):
    run("wishartkmeans", INPUT=dates[2], CLASSES=2, REPORT=tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert (
        page.index('alt="The radar image"') < page.index('alt="The class map"') and 'style="width:84px">200 m<' in page
    )
    counts = write_raster(tmp_path / "counts.tif", (1000 * powers(5)).astype(int), ("VV", "VH"), **UTM)
    run("wishartkmeans", INPUT=counts, CLASSES=2, REPORT=tmp_path / "r.html")
    assert "Scale (SCALE)" in run.warnings and "(SCALE)" not in (tmp_path / "r.html").read_text("utf-8")


def test_where_nothing_was_found_the_table_has_the_unchanged_hectares(run, project, dates, tmp_path):
    unchanged = run("changedetection", INPUTS=dates[:2])["OUTPUT"]
    run("printlayout", INPUT=unchanged, ZONES=districts(), OUTPUT=tmp_path / "page.png")
    layout = only_layout(project)
    assert "Nothing was found" in layout.itemById("Answer").currentText()
    assert ["East", "25.0"] in table_of(layout)
