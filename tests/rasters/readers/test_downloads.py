"""Rasters as people download and export them: zipped, in decibels, or a channel at a time."""

import zipfile

import numpy as np
import pytest

from helpers import UTM, write_raster
from made_matrices import speckle

POWERS = speckle(np.diag([0.12, 0.02]), 40, 50, looks=10)[[0, 3]]
DECIBELS = 10 * np.log10(POWERS)


def zipped(file, name):
    with zipfile.ZipFile(file.with_suffix(".zip"), "w") as archive:
        archive.write(file, name)
        archive.writestr("__MACOSX/._scene.tif", "")
    return file.with_suffix(".zip")


@pytest.mark.parametrize("name", ["scene.tif", "a/b/c/scene.TIFF"])
def test_a_zip_that_holds_one_geotiff_is_that_geotiff(run, tmp_path, name):
    one, two = (zipped(write_raster(tmp_path / f"{n}.tif", POWERS[:n], **UTM), name) for n in (1, 2))
    assert (run.pixels("import", SOURCE=one) == POWERS[:1]).all()
    assert (run.pixels("import", SOURCE=two, CHANNELS=2) == POWERS).all()
    assert (run.pixels("importchannels", VV=one) == POWERS[:1]).all()
    classes = write_raster(tmp_path / "map.tif", np.uint8(1 + (POWERS[:1] > 0.1)), **UTM)
    assert run("accuracy", INPUT=zipped(classes, name), REFERENCE=classes)["OVERALL"] == 1
    damaged = two.read_bytes()
    two.write_bytes(damaged[:8000] + bytes(64) + damaged[8064:])
    assert "checksum is wrong" in run.error("import", SOURCE=two, CHANNELS=2)


@pytest.mark.parametrize("names", [(), ("VV", "VH"), ("Sigma0_VV", "Sigma0_VH")])
def test_decibels_in_the_file_s_name(run, tmp_path, names):
    count = len(names) or 1
    path = write_raster(tmp_path / "S1A_Orb_Cal_TC_dB.tif", DECIBELS[:count], names)
    np.testing.assert_allclose(run.pixels("import", SOURCE=path), POWERS[:count], rtol=1e-5)
    misnamed = write_raster(tmp_path / "from_db.tif", POWERS[:count], names)
    assert (run.pixels("import", SOURCE=misnamed) == POWERS[:count]).all()


@pytest.mark.parametrize("factor", [10, 100, 1000])
@pytest.mark.parametrize("level", [-12, 0, 7])
def test_decibels_that_were_multiplied(run, tmp_path, factor, level):
    stored = np.round(factor * (DECIBELS + level)).astype("i4")
    stored[:, :, :30] = -32768
    found = run.pixels("import", SOURCE=write_raster(tmp_path / "s.tif", stored, ("VV", "VH")), SCALE=3)
    np.testing.assert_allclose(found[..., 30:], POWERS[..., 30:] * 10 ** (level / 10), rtol=0.02)
    assert f"decibels times {factor}," in run.warnings


def test_amplitudes_are_not_taken_for_decibels(run, tmp_path):
    path = write_raster(tmp_path / "s.tif", np.round(3000 * POWERS**0.5), ("VV", "VH"))
    assert "to amplitude" in run.error("import", SOURCE=path, SCALE=3)


def test_one_channel_s_file_names_the_other_beside_it(run, tmp_path):
    for name, power in zip(("70_48_VV", "70_48_VH", "70_49_HH"), [*POWERS, POWERS[0]]):
        write_raster(tmp_path / f"S1A_{name}.tif", [power])
    assert (run.pixels("import", SOURCE=tmp_path / "S1A_70_48_VV.tif") == POWERS[:1]).all()
    assert "lies VH (S1A_70_48_VH.tif)" in run.warnings
    run("import", SOURCE=tmp_path / "S1A_70_49_HH.tif")
    assert not run.warnings
