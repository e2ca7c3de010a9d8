"""Profiles through the dates."""

import csv
import re

import numpy as np
import processing
import pytest
from made_dates import PATCHES, four_dates, ground, speckled, written
from qgis.core import QgsProcessingContext, QgsProject, QgsVectorLayer

from helpers import UTM, memory_layer, square
from made_matrices import PAULI_FROM_LEXICOGRAPHIC
from polsar_toolbox import methods
from polsar_toolbox.core.matrices import to_matrices
from polsar_toolbox.methods.change import profiles
from polsar_toolbox.rasters.running import runner

DATES = four_dates()


def rows_of(run, tmp_path, **parameters):
    run("timeprofile", TABLE=tmp_path / "t.csv", REPORT=tmp_path / "r.html", **parameters)
    with (tmp_path / "t.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def areas(*features):
    return memory_layer(features, fields="name:string", crs="EPSG:32631")


def test_each_number_against_numpy_and_the_other_algorithms(run, executor, tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "TILE", (32, 48))
    paths = written(tmp_path, DATES, names=[f"2020-0{month}-01" for month in (1, 2, 3, 4)], **UTM)
    layer = areas((square(12, 12, 20), "in"), (square(20, 25, 40), "across"))
    rows = rows_of(run, tmp_path, INPUTS=paths[::-1], TRAINING=layer)
    places = {"Whole scene": np.s_[:, :], "in": np.s_[12:32, 12:32], "across": np.s_[20:60, 25:65]}
    assert [(row["area"], row["date"]) for row in rows] == [(name, path.stem) for name in places for path in paths]
    assert not run.warnings
    angles = [run.pixels("haalpha", INPUT=path) for path in paths]
    for index, row in enumerate(rows):
        place, date = places[row["area"]], index % 4
        pixels = to_matrices(DATES[date])[place]
        mean = pixels.mean(axis=(0, 1))
        hh, cross, vv = np.diag(PAULI_FROM_LEXICOGRAPHIC.T @ mean @ PAULI_FROM_LEXICOGRAPHIC).real
        values, vectors = np.linalg.eigh(mean / np.trace(mean).real)
        expected = {
            "pixels": pixels[..., 0, 0].size,
            **dict(zip(("span_db", "HH_db", "HV_db", "VV_db"), 10 * np.log10([hh + cross + vv, hh, cross / 2, vv]))),
            "entropy": angles[date][0][place].mean(),
            "alpha": angles[date][2][place].mean(),
            "matrix_entropy": -(values * np.log(values)).sum() / np.log(3),
            "matrix_alpha": np.degrees(values @ np.arccos(abs(vectors[0]))),
        }
        assert {name: float(row[name]) for name in expected} == pytest.approx(expected, abs=2e-3)
    assert [int(row["classes"]) for row in rows] == [1, 2, 3, 3, 1, 1, 1, 1, 1, 2, 3, 3]
    assert (tmp_path / "r.html").read_text().count("<svg") == 7


def test_the_count_is_that_of_agglomerative_on_real_dates(run, shared, tmp_path):
    dates = sorted((shared / "data/dates/manitoba").glob("*.tif"))[:3]
    counts = [int(row["classes"]) for row in rows_of(run, tmp_path, INPUTS=dates)]
    assert counts == [run("agglomerative", INPUT=date)["CLASS_COUNT"] for date in dates]


@pytest.mark.parametrize(
    ("kind", "columns"),
    [
        ("C2", "span_db C11_db C22_db entropy alpha matrix_entropy matrix_alpha"),
        ("I2", "span_db C11_db C22_db"),
        ("I1", "span_db"),
    ],
)
def test_angles_only_where_there_is_phase(run, tmp_path, kind, columns):
    rows = rows_of(run, tmp_path, INPUTS=written(tmp_path, DATES[:2], kind))
    assert list(rows[0])[5:-1] == columns.split() and [row["classes"] for row in rows] == ["1", "2"]
    assert float(rows[1].get("C11_db", rows[1]["span_db"])) == pytest.approx(
        10 * np.log10(DATES[1][0].mean()), abs=1e-3
    )


def test_each_date_counts_the_pixels_that_it_has_and_losses_are_said(run, tmp_path):
    dates = [DATES[1].copy(), DATES[1].copy()]
    dates[0][(..., *PATCHES["brighter"])] = np.nan
    features = (
        (square(12, 12), "gap"),
        (square(0, 0, 20), "=<i>"),
        (square(500, 0), "off"),
        (square(60, 60), "=<i>"),
        (square(70, 60), None),
    )
    rows = rows_of(run, tmp_path, INPUTS=written(tmp_path, dates, **UTM), TRAINING=areas(*features))
    assert [row["area"] for row in rows[::2]] == ["Whole scene", "gap", "'=<i> 1", "'=<i> 2", "Area 1"]
    assert [row["pixels"] for row in rows[2:6]] == ["0", "36", "300", "400"]
    assert rows[2]["span_db"] == "" and rows[6]["span_db"] == rows[7]["span_db"]
    assert all(words in run.warnings for words in ("With gaps", "off the image"))
    assert "<i>" not in (tmp_path / "r.html").read_text()
    assert "no field 'crop'" in run.error(
        "timeprofile", INPUTS=written(tmp_path, DATES, **UTM), TRAINING=areas(*features), NAME_FIELD="crop"
    )


def test_a_large_scene_is_clustered_on_a_sample(tmp_path, monkeypatch):
    monkeypatch.setattr(profiles, "_CLUSTERED_WHOLE", 1000)
    means, labels = ground(650, 650), np.zeros((650, 650), int)
    means[:, 300:] *= 10
    labels[:50, 250:350] = 1
    dates = written(tmp_path, [speckled(each, 4, seed) for seed, each in enumerate((ground(650, 650), means))], "I2")
    result = methods.timeprofile(dates, training=labels)
    assert result.columns["classes"].tolist() == [[1, 2], [1, 2]] and result.names == ["Whole scene", "Area 1"]
    assert result.array.shape == (2, 2, 5) and result.columns["pixels"][:, 0].tolist() == [650**2, 5000]


def test_a_long_gap_is_shortened_and_not_bridged(run, tmp_path):
    def lines(names):
        run("timeprofile", INPUTS=written(tmp_path, four_dates(), "I1", names), REPORT=tmp_path / "r.html")
        chart = re.search("<svg.*?</svg>", (tmp_path / "r.html").read_text(), re.DOTALL)[0]
        places = np.array(re.findall(r'<circle cx="([\d.]+)"', chart), float)
        return np.diff(places) / np.diff(places)[0], chart.count('stroke-width="3"'), "shortened" in chart

    steps, *rest = lines(["20200101", "20200113", "20200206", "20200218"])
    assert steps == pytest.approx([1, 2, 1], abs=0.01) and rest == [1, False]
    steps, *rest = lines(["20200101", "20200113", "20210101", "20210113"])
    assert steps == pytest.approx([1, 2.5, 1], abs=0.01) and rest == [2, True]


def test_the_classes_means_are_plotted_in_their_colours_and_the_table_loads(run, tmp_path):
    paths = written(tmp_path, DATES, **UTM)
    features = [(square(12, 12, 10), "Wet", "#123456"), (square(22, 22, 10), "Wet", "#123456")]
    features += [(square(80, 60, 10), "<i>Dry", "#abcdef")]
    layer = memory_layer(features, fields="class_name:string colour:string", crs="EPSG:32631")
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    outputs = {"TABLE": str(tmp_path / "t.csv"), "REPORT": str(tmp_path / "r.html")}
    processing.run(
        "polsar:timeprofile",
        {"INPUTS": list(map(str, paths)), "TRAINING": layer, **outputs},
        context=context,
        is_child_algorithm=True,
    )
    page = (tmp_path / "r.html").read_text().split("The mean of each class")[1].split("The scene and each area")[0]
    for planes in DATES:
        spans = planes[[0, 5, 8]].sum(axis=0)
        assert f"{10 * np.log10((spans[12:22, 12:22].mean() + spans[22:32, 22:32].mean()) / 2):.1f}" in page.replace(
            "−", "-"
        )
    assert "#123456" in page and "#abcdef" in page and "<i>" not in page
    (source,) = context.layersToLoadOnCompletion()
    table = QgsVectorLayer(source, "table")
    assert table.featureCount() == 16 and table.fields().field("span_db").isNumeric()
