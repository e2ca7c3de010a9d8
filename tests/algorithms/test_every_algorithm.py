"""What holds for every algorithm that turns a scene into a raster."""

import json
import re

import numpy as np
import pytest
from qgis.core import QgsRasterLayer

from helpers import Log, box, info, memory_layer, read, write_raster
from made_matrices import PAULI_FROM_LEXICOGRAPHIC, complex_noise, planes_of
from polsar_toolbox.algorithms.catalogue import DECLARATIONS
from polsar_toolbox.algorithms.framework.destinations import RasterOutput
from polsar_toolbox.core.matrices import Layout, to_matrices
from polsar_toolbox.core.polarimetry.basis import convert
from polsar_toolbox.core.simulation.landscape import MEANS
from polsar_toolbox.methods.common.needs import Needs
from polsar_toolbox.rasters.files import machine
from polsar_toolbox.rasters.running import runner

METHODS = {
    d.id: d
    for d in DECLARATIONS
    if d.needs
    and d.parameters[0].name != "INPUTS"
    and any(p.name == "OUTPUT" and isinstance(p, RasterOutput) for p in d.parameters)
}
each = pytest.mark.parametrize("method", METHODS)
each_for_matrices = pytest.mark.parametrize("method", [m for m, d in METHODS.items() if d.needs.met_by(Layout("T3"))])

ROWS, COLUMNS = 48, 66
COVER = np.broadcast_to(np.repeat([1, 5, 6], 22), (ROWS, COLUMNS))
VECTORS = np.linalg.cholesky(MEANS)[COVER] @ complex_noise(ROWS, COLUMNS, 3, 4)
T3 = planes_of(VECTORS @ VECTORS.conj().swapaxes(-1, -2) / 4)
_HH, _CROSS, _VV = np.moveaxis(VECTORS[..., 0] @ PAULI_FROM_LEXICOGRAPHIC, -1, 0)
S2 = np.array([_HH, _CROSS / 2**0.5, _CROSS / 2**0.5, _VV], np.complex64)
C3 = planes_of(PAULI_FROM_LEXICOGRAPHIC.T @ to_matrices(T3) @ PAULI_FROM_LEXICOGRAPHIC)
GCPS = [(r, c, 5 + c / 1000 + r / 9000, 52 - r / 1000) for r in (0, ROWS) for c in (0, 30, COLUMNS)]


@pytest.fixture
def call(run, tmp_path):
    """The parameters for a method on the test scene, or on `planes`; `change` edits the scene first."""

    def parameters(method, change=lambda planes: planes, kind=None, planes=None, **place):
        if kind is None and METHODS[method].needs == Needs.COMPACT:
            kind, place["items"] = "C2", {"POLSAR_CHANNELS": "RH,RV"}
            planes = convert(T3 if planes is None else planes, Layout("T3"), Layout("C2", ("RH", "RV")))
        kind = kind or ("S2" if METHODS[method].needs == Needs.SCATTERING else "T3")
        planes = {"S2": S2, "T3": T3, "C3": C3}[kind] if planes is None else planes
        path = write_raster(tmp_path / f"{len(list(tmp_path.iterdir()))}.tif", change(planes.copy()), kind, **place)
        values = {"INPUT": path}
        if method == "applymodel" or any(p.name == "TRAINING" for p in METHODS[method].parameters):
            areas = [(box(row, 22 * i + 8, 8, 8), i + 1) for i in range(3) for row in (10, 28)]
            if "gcps" in place:
                areas = [
                    (f"POINT({5 + (22 * i + 11) / 1000} {52 - row / 1000})", i + 1) for i in range(3) for row in (9, 20)
                ]
            values["TRAINING"] = memory_layer(areas, areas[0][0].split("(")[0])
        if method == "regression":
            cells = [
                (row, 22 * i + column, i + 1) for i in range(3) for row in (8, 18, 30, 40) for column in (5, 11, 16)
            ]
            at = (lambda r, c: f"{5 + c / 1000 + r / 9000} {52 - r / 1000}") if "gcps" in place else "{1} -{0}".format
            plots = [(f"POINT({at(row + 0.5, column + 0.5)})", value) for row, column, value in cells]
            values.update(TRAINING=memory_layer(plots, "Point"), VALUE_FIELD="class_id")
        if method == "applymodel":
            trained_on = path if planes.any() else parameters("boxcar")["INPUT"]
            model = tmp_path / f"{path.stem}.json"
            run(
                "wishartsupervised",
                INPUT=trained_on,
                TRAINING=values.pop("TRAINING"),
                MODEL=model,
            )
            values["MODEL"] = model
        return values

    return parameters


def assert_same(result, expected, share=0.998):
    """Rounding may tip a few pixels over a threshold, but not far: to a class that lies near, or by 2% of the range."""
    assert result.shape == expected.shape
    if expected.dtype.kind == "u":
        assert (result == expected).mean() >= share and ((result == 0) == (expected == 0)).all()
        for _, row, column in np.argwhere(result != expected):
            assert result[0, row, column] in expected[0, max(row - 4, 0) : row + 5, max(column - 4, 0) : column + 5]
        return
    assert (np.isnan(result) == np.isnan(expected)).all()
    error = np.nan_to_num(abs(result.astype(float) - expected))
    error /= np.nanmax(abs(expected), axis=(1, 2), keepdims=True) + 5e-4
    assert (error <= 2e-4).mean() >= share and error.max() <= 0.02


@each
def test_executor_tiles_and_threads_change_nothing(run, call, method, monkeypatch):
    values = call(method)
    monkeypatch.setenv("POLSAR_BACKEND", "numba")
    expected = run.pixels(method, **values)
    assert "Executor: numba" in run.log.infos and len(np.unique(expected)) > 1
    monkeypatch.setattr(runner, "TILE", (20, 32))
    monkeypatch.setattr(runner, "CACHE_BYTES", 30_000)
    monkeypatch.setattr(machine, "cores", lambda: 3)
    tiled = run.pixels(method, **values)
    assert_same(tiled, expected, share=1)
    monkeypatch.setattr(machine, "cores", lambda: 1)
    np.testing.assert_array_equal(run.pixels(method, **values), tiled)
    monkeypatch.setenv("POLSAR_BACKEND", "numpy")
    assert_same(run.pixels(method, **values), expected)
    assert "Executor: NumPy" in run.log.infos


@each
def test_scale_changes_nothing_but_powers(run, call, method):
    expected = run.pixels(method, **call(method))
    for scale in (1e-8, 1e9):
        factor = scale**0.5 if METHODS[method].needs == Needs.SCATTERING else scale
        result = run.pixels(method, **call(method, lambda planes, factor=factor: planes * np.float32(factor)))
        if method == "indices":
            result[13] -= 3 * np.log(scale)  # Shannon's entropy holds ln|T|
        if result.dtype.kind == "f":
            growth = np.nanmax(abs(result), axis=(1, 2)) / np.maximum(np.nanmax(abs(expected), axis=(1, 2)), 1e-30)
            is_power = abs(np.log10(np.maximum(growth, 1e-30) / scale)) < 1
            result = result / np.where(is_power, scale, 1)[:, None, None]
        assert_same(result, expected)


@each_for_matrices
def test_covariance_gives_what_coherency_gives(run, call, method):
    outputs = [run(method, **call(method, kind=kind))["OUTPUT"] for kind in ("C3", "T3")]
    if info(outputs[0])["metadata"][""].get("POLSAR_MATRIX") == "C3":
        outputs[0] = run("convert", INPUT=outputs[0])["OUTPUT"]
    assert_same(*map(read, outputs), share=0.99)


@each
def test_no_data_neither_spreads_nor_darkens(run, executor, call, method):
    def holes(fill):
        def change(planes):
            planes[:, :4], planes[:, :, -5:], planes[1, 22, 33] = fill, fill, np.nan
            return planes

        return change

    result = run.pixels(method, **call(method, holes(0)))
    assert not run.warnings or "supports only" in run.warnings or "no hectares" in run.warnings
    missing = np.isnan(holes(np.nan)(np.zeros((2, ROWS, COLUMNS))))[1]
    assert ((result == 0 if result.dtype.kind == "u" else ~np.isfinite(result)) == missing).all()
    np.testing.assert_array_equal(result, run.pixels(method, **call(method, holes(np.nan))))


@each
def test_the_output_keeps_gcps_records_its_making_and_is_styled(run, call, method, tmp_path):
    report = {"REPORT": tmp_path / "report.html"} if any(p.name == "REPORT" for p in METHODS[method].parameters) else {}
    values = call(method, gcps=GCPS, epsg=4326)
    output = run(method, **values, **report)["OUTPUT"]
    described = info(output)
    assert [(p["line"], p["pixel"], p["x"], p["y"]) for p in described["gcps"]["gcpList"]] == pytest.approx(
        np.array(GCPS)
    )
    assert "geoTransform" not in described and described["bands"][0]["block"] == [80, 48]
    assert described["metadata"][""]["POLSAR_ALGORITHM"] == f"polsar:{method}"
    assert json.loads(described["metadata"][""]["POLSAR_PARAMETERS"])["INPUT"] == str(values["INPUT"])
    layer = QgsRasterLayer(output)
    assert layer.loadDefaultStyle()[1] and layer.renderer().type() != "singlebandgray"
    assert run.log.steps == sorted(run.log.steps) and run.log.steps[-1] == 100 and len(run.log.steps) > 1
    assert not report or "<svg" in report["REPORT"].read_text()


@each
def test_cancelling_leaves_the_earlier_file(run, call, method, monkeypatch):
    values, earlier = call(method), run.folder / "earlier.tif"
    earlier.write_text("earlier")
    monkeypatch.setattr(runner, "TILE", (16, 16))
    log = Log()
    log.progressChanged.connect(lambda _: log.cancel())
    assert "Cancelled" in run.error(method, log=log, OUTPUT=earlier, **values)
    assert earlier.read_text() == "earlier" and max(log.steps) < 50


@each
def test_a_scene_without_data_is_refused(run, call, method):
    planes = 0 * (S2 if METHODS[method].needs == Needs.SCATTERING else T3)
    message = run.error(method, **call(method, planes=planes))
    assert "no valid pixels" in message or "usable pixels" in message


@each_for_matrices
@pytest.mark.parametrize("valid", [ROWS * COLUMNS, 2])
def test_a_constant_scene_gives_a_constant_result(run, executor, call, method, valid):
    planes = planes_of(np.broadcast_to(MEANS[3], (ROWS, COLUMNS, 3, 3))).copy()
    if valid == 2:
        planes[:, np.arange(ROWS) != 12] = planes[:, :, (np.arange(COLUMNS) != 10) & (np.arange(COLUMNS) != 32)] = 0
    values = call(method, planes=planes)
    if valid == 2 and method == "regression":
        assert "at least 15" in run.error(method, **values)
        return
    if valid == 2 and method != "applymodel" and any(p.name == "LOOKS" for p in METHODS[method].parameters):
        values["LOOKS"] = 4
    result = run.pixels(method, **values)[:, planes[0] > 0].astype(float)
    np.testing.assert_allclose(
        result, np.broadcast_to(result[:, :1], result.shape), rtol=1e-3, atol=1e-4, equal_nan=False
    )
    assert result.any()


@each
@pytest.mark.parametrize("kind", ["C2", "I2"])
def test_dual_pol_runs_or_is_refused_with_what_works(run, call, method, kind):
    planes = C3[[0, 1, 2, 5] if kind == "C2" else [0, 5]]
    if METHODS[method].needs.met_by(Layout(kind)):
        result = run.pixels(method, **call(method, kind=kind, planes=planes))
        assert np.isfinite(result).all() and len(np.unique(result)) > 1
    else:
        message = run.error(method, **call(method, kind=kind, planes=planes))
        assert (
            2 <= len(re.findall(r"\((?!recommended)[a-z]+\)", message.split("These work on it: ")[1])) <= 3
            and f"({method})" not in message
        )
        assert ("C12_real, C12_imag" in message) == (kind == "I2")


@each
def test_scale_says_what_the_values_are(run, call, method):
    """Also where the file gives no sign of it. A method that needs phase has the parameter all the same."""
    assert "SCALE" in [parameter.name for parameter in METHODS[method].parameters]
    powers = C3[[0, 5]]
    if not METHODS[method].needs.met_by(Layout("I2")):
        values = {**call(method), "INPUT": call("boxcar", kind="I2", planes=10 * np.log10(powers))["INPUT"]}
        assert "intensities without phase" in run.error(method, **values)
        return
    options = {"FEATURES": 1} if method == "gmm" else {}
    values = {**call(method, kind="I2", planes=powers), **options}
    expected = run.pixels(method, **values)
    for scale, stored in ((2, np.sqrt(powers)), (3, 10 * np.log10(powers)), (0, 10 * np.log10(powers))):
        values["INPUT"] = call("boxcar", kind="I2", planes=stored)["INPUT"]
        assert_same(run.pixels(method, **values, SCALE=scale), expected, share=0.99)


@each
def test_the_input_is_never_overwritten(run, call, method):
    values = call(method)
    before = values["INPUT"].read_bytes()
    assert "also an input" in run.error(method, OUTPUT=values["INPUT"], **values)
    assert values["INPUT"].read_bytes() == before
