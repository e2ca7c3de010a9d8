"""Rasters as people download and export them: zipped, in decibels, or a channel at a time."""

import zipfile

import numpy as np
import pytest

from helpers import UTM, speckle, write_raster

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
