"""A step knows what it takes and what it gives."""

import numpy as np
import pytest

from helpers import info, read, stripes, write_raster
from polsar_toolbox.core.decompositions.haalpha import haalpha
from polsar_toolbox.core.decompositions.yamaguchi import yamaguchi
from polsar_toolbox.core.errors import PolsarError
from polsar_toolbox.core.matrices import Layout
from polsar_toolbox.core.steps import chain
from polsar_toolbox.core.windows import boxcar
from polsar_toolbox.rasters import open_scene, process


@pytest.fixture
def scene(tmp_path):
    return open_scene(write_raster(tmp_path / "t3.tif", stripes(), "T3"))


def test_a_covariance_matrix_gives_the_alpha_of_its_coherency_matrix(scene, tmp_path):
    step = chain(boxcar(5), haalpha())
    process(scene.converted(Layout("C3")), step, tmp_path / "out.tif")
    np.testing.assert_allclose(read(tmp_path / "out.tif"), step.apply(scene.read()), atol=0.01)
    assert [band["description"] for band in info(tmp_path / "out.tif")["bands"]] == ["entropy", "anisotropy", "alpha"]


@pytest.mark.parametrize("names", [["H", "A"], ["H", "A", "alpha", "span"], ["alpha", "entropy", "anisotropy"], "HA"])
def test_names_that_do_not_fit_the_bands_are_refused(scene, tmp_path, names):
    with pytest.raises(PolsarError, match=r"3 bands \(entropy, anisotropy, alpha\)"):
        process(scene, haalpha(), tmp_path / "out.tif", names)
    assert not (tmp_path / "out.tif").exists()


def test_what_does_not_fit_is_refused_with_its_cure(scene, tmp_path):
    pair = scene.converted(Layout("C2", ("VV", "VH")))
    for cure, mistake in {
        "it is no filter": lambda: scene.filtered(chain(boxcar(3), yamaguchi())),
        "takes T3, but the scene is C2": lambda: process(pair, haalpha(), tmp_path / "out.tif"),
        "only one decomposition": lambda: chain(yamaguchi(), haalpha()),
        "Call each function first": lambda: chain(boxcar, haalpha()),
        "takes the 9 planes of T3": lambda: haalpha().apply(np.moveaxis(scene.read(), 0, -1)),
        "to_planes makes them": lambda: haalpha().apply(np.ones((4, 4, 3, 3), complex)),
    }.items():
        with pytest.raises(PolsarError, match=cure):
            mistake()


def test_a_scene_and_a_step_print_briefly(scene):
    assert repr(scene) == "<Scene: T3 (quad-pol), 30 rows x 60 columns>"
    assert len(repr(chain(boxcar(5), haalpha()))) < 80
