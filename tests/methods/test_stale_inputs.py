"""A result reads its inputs late. It must notice when they have changed, and warn as saving does."""

import os
import shutil

import numpy as np
import pytest

from helpers import read, stripes, write_raster
from made_matrices import speckle
from polsar_toolbox import methods
from polsar_toolbox.core.errors import PolsarError, PolsarWarning
from polsar_toolbox.rasters import open_scene, save_scene

LABELS = np.broadcast_to(np.repeat([1, 2, 3], 20), (30, 60))
CALLS = {
    "halphazones": methods.halphazones,
    "wisharthalpha": methods.wisharthalpha,
    "gmm": methods.gmm,
    "halphaplane": methods.halphaplane,
    "contextual": lambda path: methods.contextual(path, LABELS),
    "changedetection": lambda path: methods.changedetection([path, shutil.copy(path, path.with_name("b.tif"))]),
}


def replace_with_its_mirror(path):
    before = os.stat(path)
    write_raster(path, read(path)[..., ::-1], "T3")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns + 10**9))


@pytest.mark.filterwarnings("ignore::polsar_toolbox.core.errors.PolsarWarning")
@pytest.mark.parametrize("name", CALLS)
def test_a_result_notices_that_its_scene_has_changed(tmp_path, name):
    path = write_raster(tmp_path / "a.tif", stripes(), "T3")
    late, early = CALLS[name](path), CALLS[name](path)
    expected = early.array
    replace_with_its_mirror(path)
    for use in (lambda: late.array, lambda: late.save(tmp_path / "map.tif")):
        with pytest.raises(PolsarError, match=r"a\.tif has changed"):
            use()
    assert early.array is expected and not (tmp_path / "map.tif").exists()


def test_a_scene_notices_too_but_training_areas_and_statistics_may_change(tmp_path, landscape):
    scene, areas = (shutil.copy(landscape[key], tmp_path) for key in ("OUTPUT", "TRAINING"))
    (tmp_path / f"{os.path.basename(scene)}.aux.xml").write_text("<PAMDataset/>")
    result, opened = methods.wishartsupervised(scene, areas), open_scene(scene)
    os.remove(areas)
    os.remove(f"{scene}.aux.xml")
    assert result.array.any()
    replace_with_its_mirror(scene)
    result.save(tmp_path / "kept.tif")
    for use in (opened.read, lambda: methods.gmm(opened), lambda: save_scene(opened, tmp_path / "copy.tif")):
        with pytest.raises(PolsarError, match="has changed"):
            use()


def test_the_array_of_changes_warns_as_saving_does(tmp_path):
    dates = [speckle(np.diag([1.0, 0.2]), 40, 40, looks=20, seed=seed)[[0, 3]] for seed in (0, 1)]
    dates[1][1, :3, :3] = 0
    paths = [write_raster(tmp_path / f"{i}.tif", date, ("VV", "VH")) for i, date in enumerate(dates)]
    result = methods.changedetection(paths, method="significance", window=1, looks=20)
    with pytest.warns(PolsarWarning, match="9 pixels could not be tested"):
        assert np.count_nonzero(result.array == 0) == 9
