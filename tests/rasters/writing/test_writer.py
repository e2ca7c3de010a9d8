import numpy as np
import pytest
from qgis.core import QgsSettings

from helpers import info, read, stripes, write_raster
from made_matrices import planes_of, random_matrices
from polsar_toolbox.core.classes.legend import MapClass
from polsar_toolbox.rasters import open_scene, save_scene
from polsar_toolbox.rasters.files.gdal_calls import opened
from polsar_toolbox.rasters.grids.grid import Grid
from polsar_toolbox.rasters.writing import overviews
from polsar_toolbox.rasters.writing.writer import ClassWriter


@pytest.fixture
def small_is_large(monkeypatch):
    monkeypatch.setattr(overviews, "FEWEST_PIXELS", 1000)
    monkeypatch.setattr(overviews, "_SMALLEST_SIDE", 100)


def levels(path, index=1):
    with opened(path) as dataset:
        band = dataset.GetRasterBand(index)
        found = [band.GetOverview(level) for level in range(band.GetOverviewCount())]
        for level in found:
            across, down = (-(-side // block) for side, block in zip((level.XSize, level.YSize), level.GetBlockSize()))
            assert all(level.GetMetadataItem(f"BLOCK_OFFSET_{x}_{y}", "TIFF") for x, y in np.ndindex(across, down))
        return [level.ReadAsArray() for level in found]


def test_a_matrix_s_overviews_are_means_of_its_valid_pixels(tmp_path, small_is_large):
    planes = np.tile(planes_of(random_matrices(113, 61, size=2)), (1, 10, 5))
    planes[:, 7, 9] = planes[:, 500:, :] = np.nan
    save_scene(open_scene(write_raster(tmp_path / "p.tif", planes, "C2")), tmp_path / "out.tif")
    found = levels(tmp_path / "out.tif", 2)
    assert [level.shape for level in found] == [(283, 77), (142, 39), (71, 20)]
    cells = np.pad(planes[1], ((0, 2), (0, 3)), constant_values=np.nan).reshape(283, 4, 77, 4)
    np.testing.assert_allclose(found[0], np.ma.masked_invalid(cells).mean(axis=(1, 3)).filled(np.nan), atol=1e-5)
    np.testing.assert_allclose(found[2][3, 5], planes[1, 48:64, 80:96].mean(), atol=1e-5)
    np.testing.assert_array_equal(read(tmp_path / "out.tif"), planes)


@pytest.mark.parametrize("tile", [(256, 256), (7, 150)])
def test_a_class_map_is_compressed_and_its_overviews_hold_its_own_classes(tmp_path, small_is_large, tile):
    labels = np.random.default_rng(0).choice(np.uint8([0, 2, 200]), (1, 1130, 305))
    labels[:, 500:], grid = 0, Grid(1130, 305)
    with ClassWriter(tmp_path / "m.tif", grid, [MapClass(200, "a", "#102030")], {}) as writer:
        for window in grid.whole.tiles(*tile):
            writer.write(window, labels[(..., *window.within(grid.whole))])
    for level, factor in zip(levels(tmp_path / "m.tif"), (4, 8, 16)):
        assert (level == labels[0, ::factor, ::factor]).all()
    assert info(tmp_path / "m.tif")["metadata"]["IMAGE_STRUCTURE"]["COMPRESSION"] == "DEFLATE"


@pytest.mark.parametrize("shape", [(30, 60), (300, 270)])
def test_a_small_raster_makes_a_small_file(tmp_path, shape):
    planes = np.ones((9, *shape), np.float32)
    save_scene(open_scene(write_raster(tmp_path / "p.tif", planes, "T3")), tmp_path / "out.tif")
    assert (tmp_path / "out.tif").stat().st_size < 1.25 * planes.nbytes and not levels(tmp_path / "out.tif")


@pytest.mark.parametrize("algorithm", ["boxcar", "haalpha"])
def test_a_setting_compresses_the_other_outputs(run, tmp_path, algorithm):
    scene = write_raster(tmp_path / "p.tif", stripes(), "T3")
    plain = run(algorithm, INPUT=scene)["OUTPUT"]
    QgsSettings().setValue("Processing/Configuration/POLSAR_COMPRESS", True)
    try:
        packed = run(algorithm, INPUT=scene)["OUTPUT"]
    finally:
        QgsSettings().remove("Processing/Configuration/POLSAR_COMPRESS")
    assert ["COMPRESSION" in info(path)["metadata"]["IMAGE_STRUCTURE"] for path in (plain, packed)] == [False, True]
    assert (read(plain) == read(packed)).all()
