"""Changes by month or year, with a legend of what occurs."""

import numpy as np
import pytest
from qgis.core import QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QDate

from helpers import UTM, class_names, read, write_raster
from polsar_toolbox import methods

DAYS = ("2019-11-20", "2019-12-02", "2019-12-14", "2020-01-07", "2020-02-12", "2020-02-24")
CLEARED = {1: np.s_[5:25, 5:25], 2: np.s_[40:60, 5:25], 5: np.s_[40:60, 50:90]}


@pytest.fixture
def dates(tmp_path):
    """The clearing of the last date is the largest, but still more ground brightens once."""
    paths = []
    for number, day in enumerate(DAYS):
        power = np.ones((100, 120))
        for first, place in CLEARED.items():
            power[place] /= 10 if number >= first else 1
        power[70:95, 10:70] *= 10 if number >= 2 else 1
        speckle = np.random.default_rng(number).gamma(8, 1 / 8, (2, 100, 120))
        paths.append(write_raster(tmp_path / f"{day}.tif", [[[0.1]], [[0.03]]] * speckle * power, ("VV", "VH"), **UTM))
    return paths


@pytest.mark.parametrize(
    ("period", "names"),
    [
        (0, ["2019-11-20 to 2019-12-02", "2019-12-02 to 2019-12-14", "2020-02-12 to 2020-02-24"]),
        (1, ["in 2019-12", "in 2019-12", "in 2020-02"]),
        (2, ["in 2019", "in 2019", "in 2020"]),
    ],
)
def test_each_clearing_has_its_period_and_the_legend_has_no_other(run, dates, tmp_path, period, names):
    output = run("changedetection", INPUTS=dates, PERIOD=period, REPORT=tmp_path / "r.html")["OUTPUT"]
    legend, (values,), names = class_names(output), read(output), [f"Changed {name}" for name in names]
    assert [legend[np.median(values[place])] for place in CLEARED.values()] == names
    layer = QgsRasterLayer(output)
    shown = {entry.label: entry.color.alpha() for entry in layer.renderer().classes()}
    assert shown == {"Unchanged": 0, **dict.fromkeys(names, 255)} and list(legend.values()) == list(shown)
    assert [entry.name for entry in methods.changedetection(dates, period=period).legend] == list(shown)
    assert "The largest darkening was from 2020-02-12 to 2020-02-24" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize(("period", "days"), [(0, ((2, 12), (2, 24))), (1, ((2, 1), (2, 29))), (2, ((1, 1), (12, 31)))])
def test_polygons_have_their_dates_as_dates(run, dates, period, days):
    changes = run("changedetection", INPUTS=dates, PERIOD=period)["OUTPUT"]
    layer = QgsVectorLayer(run("classpolygons", INPUT=changes)["OUTPUT"])
    unchanged, *_, last = sorted(layer.getFeatures(), key=lambda feature: feature["class_id"])
    assert [last["date_from"], last["date_to"]] == [QDate(2020, *day) for day in days] and not unchanged["date_to"]


def test_a_period_needs_dates(run, dates, tmp_path):
    undated = [path.rename(tmp_path / f"{name}.tif") for path, name in zip(dates, "abc")]
    assert "cannot be grouped by year" in run.error("changedetection", INPUTS=undated, PERIOD=2)
