"""NISAR's known phase error, its masks, and its layers as ASF's subsetter names them."""

import numpy as np
import products
import pytest
from products import C2, C3, CHANNELS, COLUMNS, CROSS, HH, HV, ROWS, VH, VV, outer, terms

from helpers import UTM, write_raster
from made_matrices import planes_of
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.images.hdf5 import Hdf5
from polsar_toolbox.rasters.readers.nisar import masks

GRANULE = "NISAR_L2_PR_GCOV_028_026_A_015_4005_DHDH_A_20260814T234704_20260814T234738_{}_N_F_J_001"
ERROR = np.exp(-1j * np.radians(59)).astype("c8")
RECEIVED = {"HH": HH, "HV": HV * ERROR, "VH": VH, "VV": VV * ERROR}


@pytest.fixture
def texts(monkeypatch):
    """The products' strings by their names, since an old GDAL writes none."""
    stated = {"compositeReleaseId": "P05023"}
    monkeypatch.setattr(Hdf5, "text", lambda _, name: stated.get(name.rpartition("/")[2], ""))
    return stated


def covariance(path, **options):
    scene = open_scene(path, **options)
    return scene.converted(scene.layout.incoherent.lexicographic).read()


@pytest.mark.parametrize("kind", ["RSLC", "GSLC", "GCOV"])
@pytest.mark.parametrize(
    ("channels", "expected"),
    [(("HH", "HV", "VH", "VV"), C3), (("VH", "VV"), C2), (("HH", "HV"), planes_of(outer(HH, HV)))],
    ids=["quad", "VV-VH", "HH-HV"],
)
def test_the_provisional_release_s_phase_is_corrected(tmp_path, texts, kind, channels, expected):
    images = {channel: RECEIVED[channel] for channel in channels}
    images = terms(**images) if kind == "GCOV" else images
    path = products.nisar_rslc(tmp_path, images) if kind == "RSLC" else products.nisar_grids(tmp_path, kind, images)
    np.testing.assert_allclose(covariance(path), expected, atol=3e-6)
    assert "+59°" in open_scene(path).facts.notes[0] and not open_scene(path).facts.warnings


def test_phase_overrides_the_release_and_another_release_is_left_alone(run, tmp_path, texts):
    path = products.nisar_grids(tmp_path, "GCOV", terms(**RECEIVED))
    stored = planes_of(outer(HH, (HV * ERROR + VH) / 2**0.5, VV * ERROR))
    np.testing.assert_allclose(run.pixels("import", SOURCE=path, PHASE=0), stored, atol=3e-6)
    assert "59" not in " ".join(line for line in run.log.infos if "turned" in line)
    texts["compositeReleaseId"] = "P06000"
    np.testing.assert_allclose(run.pixels("import", SOURCE=path), stored, atol=3e-6)
    assert "release P06000" in run.warnings and "PHASE" in run.warnings
    np.testing.assert_allclose(run.pixels("import", SOURCE=path, PHASE=59), C3, atol=3e-6)
    assert not run.warnings


def test_layers_of_a_product_get_its_phase_too(run, tmp_path, texts):
    path = products.nisar_grids(tmp_path, "GSLC", RECEIVED)
    layers = {c: f'HDF5:"{path}"://science/LSAR/GSLC/grids/frequencyA/{c}' for c in ("VV", "VH")}
    np.testing.assert_allclose(run.pixels("importchannels", **layers), C2, atol=3e-6)


def test_cross_pol_that_was_averaged_before_the_correction_gets_its_power_back(run, tmp_path, texts):
    texts["polarimetricSymmetrizationApplied"] = "True"
    mean = CROSS * (1 + ERROR) / 2
    path = products.nisar_grids(tmp_path, "GCOV", terms(HH=HH, HV=mean, VV=VV * ERROR))
    np.testing.assert_allclose(run.pixels("import", SOURCE=path), C3, atol=3e-6)
    assert "1.2 dB" in run.warnings
    uncorrected = run("import", SOURCE=path, PHASE=0)["OUTPUT"]
    for matrix in (uncorrected, run("convert", INPUT=uncorrected, MATRIX=1)["OUTPUT"]):
        np.testing.assert_allclose(covariance(matrix, phase=59), C3, atol=5e-6)
    assert "cancelled" in run.error("import", SOURCE=uncorrected, PHASE=170)


def test_a_phase_that_cannot_apply_is_said(run, tmp_path):
    run("import", SOURCE=write_raster(tmp_path / "i.tif", C2[[0, 3]], ("VV", "VH")), PHASE=20)
    assert "(PHASE) was not used" in run.warnings
    unnamed = write_raster(tmp_path / "c.tif", planes_of(outer(VV * ERROR, VH)), "C2")
    assert "(CHANNELS)" in run.error("import", SOURCE=unnamed, PHASE=59)
    np.testing.assert_allclose(run.pixels("import", SOURCE=unnamed, PHASE=59, CHANNELS=2), C2, atol=3e-6)


def test_samples_outside_the_subswaths_are_no_data(tmp_path):
    near, far = np.tile([1, 4], (ROWS, 1)), np.c_[5 + np.arange(ROWS) % 2, np.full(ROWS, 9)]
    tables = {"validSamplesSubSwath1": near, "validSamplesSubSwath2": far, "validSamplesSubSwath3": near * [0, 9]}
    scene = open_scene(products.nisar_rslc(tmp_path, {**CHANNELS, **tables, "numberOfSubSwaths": 2}))
    valid = ~np.isnan(scene.read()[0])
    assert np.flatnonzero(valid[0]).tolist() == [1, 2, 3, 5, 6, 7, 8]
    assert np.flatnonzero(valid[1]).tolist() == [1, 2, 3, 6, 7, 8]


def test_an_empty_table_of_valid_samples_blanks_nothing(tmp_path):
    scene = open_scene(products.nisar_rslc(tmp_path, {**CHANNELS, "validSamplesSubSwath1": np.full((ROWS, 2), 10)}))
    assert np.isfinite(scene.read()).all() and "valid samples" in scene.facts.warnings[0]


@pytest.mark.parametrize(("clean", "marks"), [(0, (2, 2)), (768, (770, 256)), (3840, (512, 3842))])
def test_exceptions_are_counted_in_either_form(tmp_path, clean, marks, monkeypatch):
    flags, mask = np.full((ROWS, COLUMNS), clean, "u2"), np.ones((ROWS, COLUMNS))
    images = {**terms(HH=HH, HV=HV), "mask": mask, "inputDataExceptionMask": flags}
    flags[:, 0], mask[:, 0] = 255, 255
    assert not open_scene(products.nisar_grids(tmp_path, "GCOV", images)).facts.warnings
    flags[3:5, 1:] = np.array(marks)[:, None]
    (tmp_path / "marked").mkdir()
    path = products.nisar_grids(tmp_path / "marked", "GCOV", images)
    assert "marks 18 pixels (16.7%" in open_scene(path).facts.warnings[0]
    monkeypatch.setattr(masks, "_WINDOW", 2)
    monkeypatch.setattr(masks, "_WINDOWS_A_SIDE", 5)
    assert "marks about" in open_scene(path).facts.warnings[0]


def subset(folder, layers, release="P05023", frequency="A"):
    name = f"{GRANULE.format(release)}_science_LSAR_GCOV_grids_frequency{frequency}"
    return [
        write_raster(folder / f"{462923131 + index}_{name}_{layer}_subsetted.tif", [image], **UTM)
        for index, (layer, image) in enumerate(layers.items())
    ]


def test_asf_s_subsets_are_one_product(run, tmp_path):
    mask = np.broadcast_to(np.array([0, 255, *[1] * 8], "u1"), (ROWS, COLUMNS))
    files = subset(tmp_path, {**terms(VH=VH, VV=VV * ERROR), "mask": mask, "numberOfLooks": C2[0]})
    subset(tmp_path, {"HHHH": C2[0, ::2, ::2]}, frequency="B")
    for source in (tmp_path, files[0], files[2]):
        planes = run.pixels("import", SOURCE=source)
        np.testing.assert_allclose(planes[..., 2:], C2[..., 2:], atol=3e-6)
        assert np.isnan(planes[..., :2]).all() and not run.warnings
    assert "Acquired: 2026-08-14 23:47:04 UTC, ascending, track 26" in run.log.infos
    assert run.pixels("import", SOURCE=tmp_path, PART="B").shape == (1, 6, 5)
    subset(tmp_path, {"HHHH": C2[0]}, release="P06000")
    assert "holds 2 products" in run.error("import", SOURCE=tmp_path)


def test_a_subset_with_some_off_diagonal_layers_gives_its_powers(run, tmp_path):
    subset(tmp_path, {name: image for name, image in terms(HH=HH, HV=CROSS, VV=VV).items() if name != "HVVV"})
    np.testing.assert_allclose(run.pixels("import", SOURCE=tmp_path), C3[[0, 5, 8]], rtol=1e-5)
    assert "not HHHV, HHVV" in run.warnings


def test_the_validated_release_needs_no_correction_and_a_series_across_its_day_is_said(run, tmp_path, texts):
    imported = []
    for day in ("2026-11-01", "2026-11-25"):
        texts.update(compositeReleaseId="P05036", processingDateTime=f"{day}T10:00:00", zeroDopplerStartTime=day)
        (tmp_path / day).mkdir()
        imported.append(run("import", SOURCE=products.nisar_grids(tmp_path / day, "GCOV", terms(**RECEIVED)))["OUTPUT"])
        assert ("PHASE" in run.warnings) == (day < "2026-11-12") and "Radar band: L" in run.log.infos
    run("composite", INPUTS=imported)
    assert "processed by 2026-11-12" in run.warnings and "1 dB off" in run.warnings
