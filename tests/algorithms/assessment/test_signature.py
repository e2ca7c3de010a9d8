import csv

import numpy as np
import pytest

from helpers import UTM, memory_layer, square, stripes, write_raster
from made_matrices import complex_noise
from polsar_toolbox.core.decompositions.signatures import CANONICAL, ELLIPTICITIES, ORIENTATIONS, most_alike, signatures

CHI, PSI = np.meshgrid(np.radians(ELLIPTICITIES), np.radians(ORIENTATIONS), indexing="ij")


@pytest.mark.parametrize(
    ("name", "co_pol"),
    [
        ("Trihedral or sphere", np.cos(2 * CHI) ** 2),
        ("Dihedral", np.cos(2 * PSI) ** 2 + (np.sin(2 * PSI) * np.sin(2 * CHI)) ** 2),
        ("Dihedral at 45°", np.sin(2 * PSI) ** 2 + (np.cos(2 * PSI) * np.sin(2 * CHI)) ** 2),
        ("Horizontal dipole", (1 + np.cos(2 * PSI) * np.cos(2 * CHI)) ** 2),
        ("Vertical dipole", (1 - np.cos(2 * PSI) * np.cos(2 * CHI)) ** 2),
        ("Left helix", (1 - np.sin(2 * CHI)) ** 2),
        ("Right helix", (1 + np.sin(2 * CHI)) ** 2),
        ("Cloud of dipoles", 2 + np.cos(2 * CHI) ** 2),
    ],
)
def test_canonical_signatures_in_closed_form(name, co_pol):
    found = signatures(CANONICAL[name])[0]
    np.testing.assert_allclose(found / found.max(), co_pol / co_pol.max(), atol=2e-3)
    assert most_alike(3 * CANONICAL[name]) == (name, pytest.approx(1))


def test_a_point_s_table_holds_its_channels_powers(run, tmp_path):
    hh, hv, vv = complex_noise(3, 9, 9).astype(np.complex64)
    scene = write_raster(tmp_path / "s.tif", [hh, hv, hv, vv], "S2", **UTM)
    point = memory_layer([("POINT(500035 5799955)", 1)], "Point", crs="EPSG:32631")
    run("signature", INPUT=scene, TRAINING=point, TABLE=tmp_path / "t.csv")
    _, *rows = csv.reader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines())
    table = {(float(row[1]), float(row[2])): [float(row[3]), float(row[4])] for row in rows}
    a, b, c = hh[4, 3], hv[4, 3], vv[4, 3]
    expected = np.abs([[a, b], [c, b], [(a - c) / 2 + 1j * b, (a + c) / 2]]) ** 2
    np.testing.assert_allclose([table[0, 0], table[90, 0], table[0, 45]], expected, rtol=1e-4)


def test_each_feature_or_each_class_gets_a_signature(run, tmp_path):
    scene, report = write_raster(tmp_path / "t.tif", stripes(), "T3", **UTM), tmp_path / "r.html"
    areas = [(square(2, 5), "<b>sea"), (square(12, 5), "<b>sea"), (square(2, 45), "town")]
    areas = memory_layer(areas, fields="cover:string", crs="EPSG:32631")
    run("signature", INPUT=scene, TRAINING=areas, REPORT=report)
    assert report.read_text("utf-8").count("<h3>Feature") == 3
    run("signature", INPUT=scene, TRAINING=areas, CLASS_FIELD="cover", REPORT=report)
    page = report.read_text("utf-8")
    assert "<h3>&lt;b&gt;sea" in page and page.index("Most alike: trihedral") < page.index("Most alike: dihedral")
    outside = memory_layer([(square(900, 5), 1)], crs="EPSG:32631")
    assert "usable pixels" in run.error("signature", INPUT=scene, TRAINING=outside)


def test_the_corner_reflector_is_most_like_a_trihedral(run, shared, tmp_path):
    point = memory_layer([("POINT(25.5 -50.5)", 1)], "Point")
    run("signature", INPUT=shared / "data/alos_corner_reflector/S2/s11.bin", TRAINING=point, REPORT=tmp_path / "r.html")
    assert "Most alike: trihedral" in (tmp_path / "r.html").read_text("utf-8")
