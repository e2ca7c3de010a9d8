"""Each block of a compressed input is decoded once."""

from collections import Counter

import numpy as np
import pytest
from osgeo import gdal

from helpers import UTM, read, with_gdal, write_raster
from made_matrices import planes_of, random_matrices
from polsar_toolbox.core.windows import boxcar
from polsar_toolbox.rasters import open_scene, process, save_scene
from polsar_toolbox.rasters.images import decoded
from polsar_toolbox.rasters.images.contents import read_contents
from polsar_toolbox.rasters.images.layers import Layer

PLANES = np.tile(planes_of(random_matrices(70, 110, size=2)), (1, 12, 10))
STORAGE = {
    "COG": {"format": "COG", "creationOptions": ["COMPRESS=DEFLATE"]},
    "LZW tiles": {"creationOptions": ["COMPRESS=LZW", "TILED=YES", "INTERLEAVE=BAND"]},
    "strips": {"creationOptions": ["COMPRESS=DEFLATE"]},
    "doubles, pixel by pixel": {"outputType": gdal.GDT_Float64},
    "virtual": {"format": "VRT"},
}


@pytest.fixture
def decodes(monkeypatch):
    """How often GDAL was made to start on each chunk."""
    counts, last, reading = Counter(), {}, decoded.reading

    def counting(address, chunk):
        thread = decoded.threading.get_ident()
        counts[chunk] += last.get(thread) != chunk
        last[thread] = chunk
        return reading(address, chunk)

    monkeypatch.setattr(decoded, "reading", counting)
    return counts


@pytest.mark.parametrize("storage", STORAGE)
def test_each_block_is_decoded_once_for_all_tiles_bands_and_threads(tmp_path, decodes, storage):
    plain = write_raster(tmp_path / "plain.tif", PLANES, "C2", **UTM)
    path = with_gdal(
        gdal.Translate, tmp_path / ("p.vrt" if storage == "virtual" else "p.tif"), plain, **STORAGE[storage]
    )
    process(open_scene(path), boxcar(7), tmp_path / "out.tif", "abcd", threads=3)
    assert (read(tmp_path / "out.tif") == boxcar(7).apply(PLANES)).all()
    assert len(decodes) > 1 and set(decodes.values()) == {1} and not decoded._cache.slabs


@pytest.mark.parametrize("share", [0.9, 0.35])
def test_a_file_beyond_the_budget_stays_within_it(tmp_path, decodes, monkeypatch, share):
    plain = write_raster(tmp_path / "plain.tif", PLANES, "C2")
    path = with_gdal(gdal.Translate, tmp_path / "p.tif", plain, **STORAGE["LZW tiles"])
    monkeypatch.setattr(decoded, "BUDGET", share * PLANES.nbytes)
    scene, held = open_scene(path), []
    decodes.clear()

    def measure(_):
        held.append(sum(pixels.nbytes for pixels in list(decoded._cache.slabs.values())))

    process(scene, boxcar(7), tmp_path / "out.tif", "abcd", threads=1, progress=measure)
    assert (read(tmp_path / "out.tif") == boxcar(7).apply(PLANES)).all() and 0 < max(held) <= decoded.BUDGET
    assert share < 0.9 or set(decodes.values()) == {1}


def test_a_file_that_was_replaced_is_read_anew(tmp_path):
    scenes = []
    for factor in (1, 2):
        scenes.append(open_scene(write_raster(tmp_path / "p.tif", factor * PLANES[:, :50, :50], "C2")))
        assert (scenes[-1].read() == factor * PLANES[:, :50, :50]).all()


def test_our_own_rasters_are_read_straight_from_their_blocks(tmp_path):
    save_scene(open_scene(write_raster(tmp_path / "p.tif", PLANES, "C2")), tmp_path / "ours.tif")
    assert all(band.blocks and not band.decoder for band in read_contents(Layer(str(tmp_path / "ours.tif"))).bands)
