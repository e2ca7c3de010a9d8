"""Against PolSARpro's results and real ground truth."""

import numpy as np
import pytest

from helpers import class_names, read
from polsar_toolbox.core.matrices import span
from polsar_toolbox.rasters import open_scene


@pytest.fixture
def scene(shared):
    return shared / "reference/T3/T11.bin"


def test_haalpha(run, executor, shared, scene):
    difference = abs(run.pixels("haalpha", INPUT=scene) - read(shared / "reference/haalpha.tif"))
    assert (difference.max(axis=(1, 2)) < (2e-4, 1e-3, 0.02)).all()


@pytest.mark.parametrize("algorithm", ["wisharthalpha", "wisharthaalpha"])
def test_wishart_maps(run, executor, shared, scene, algorithm):
    classes = run.pixels(algorithm, INPUT=scene, CONVENTION=1)
    assert (classes == read(shared / f"reference/{algorithm}.tif")).mean() > 0.99


def test_refined_lee_keeps_the_mean_power(run, executor, scene):
    filtered = run.pixels("refinedlee", INPUT=scene)
    assert span(filtered).mean() == pytest.approx(span(open_scene(scene).read()).mean(), rel=0.03)


def test_supervised_wishart_on_flevoland(run, executor, shared):
    folder = shared / "data/flevoland"
    classes = run(
        "wishartsupervised", INPUT=folder / "T3/T11.bin", TRAINING=folder / "training_polygons.gpkg", WINDOW=7
    )
    assert class_names(classes["OUTPUT"])[15] == "Buildings"
    assert run("accuracy", INPUT=classes["OUTPUT"], REFERENCE=folder / "validation_for_polygons.tif")["OVERALL"] >= 0.74


def test_the_corner_reflector_is_the_brightest_pixel_and_odd_bounce(run, shared):
    matrix = run("import", SOURCE=shared / "data/alos_corner_reflector/S2")["OUTPUT"]
    double_bounce, volume, surface = run.pixels("pauli", INPUT=matrix)
    assert np.unravel_index(surface.argmax(), surface.shape) == (50, 25)
    assert surface[50, 25] > 10 * (double_bounce + volume)[50, 25]


def floored_difference(run, shared, algorithm, reference, **parameters):
    """As a share of the span, after PolSARpro's floor, and without the last 4 rows, where its values are off."""
    powers = run.pixels(algorithm, INPUT=shared / "reference/T3/T11.bin", **parameters)
    difference = abs(
        np.maximum(powers, 0.00113932) - np.maximum(read(shared / f"reference/{reference}.tif"), 0.00113932)
    )
    return (difference.max(axis=0) / powers.sum(axis=0))[:-4]


def test_freeman(run, executor, shared):
    assert floored_difference(run, shared, "freeman", "freeman").max() < 1e-3


def test_improved_freeman_where_polsarpro_finds_the_minimum(run, executor, shared, scene):
    t22, t33, _ = run.pixels("pauli", INPUT=scene, WINDOW=5)[:, :-4]
    assert floored_difference(run, shared, "improvedfreeman", "improvedfreeman")[t22 > t33].max() < 1e-3


def test_the_corner_reflector_is_a_trihedral(run, executor, shared):
    output = run("cameron", INPUT=shared / "data/alos_corner_reflector/S2/s11.bin")["OUTPUT"]
    assert class_names(output)[read(output)[0, 50, 25]] == "Trihedral"


def test_van_zyl(run, executor, shared):
    assert floored_difference(run, shared, "vanzyl", "vanzyl").max() < 1e-3


@pytest.mark.parametrize(("mode", "reference"), [(0, "yamaguchi_y4o"), (1, "yamaguchi_y4r")])
def test_yamaguchi_differs_only_where_explained(run, executor, shared, scene, mode, reference):
    differs = floored_difference(run, shared, "yamaguchi", reference, MODE=mode) > 1e-3
    t22, t33, _ = run.pixels("pauli", INPUT=scene, WINDOW=5)[:, :-4]
    other_rotation = (t22 <= t33) & bool(mode)
    no_helix = run.pixels("yamaguchi", INPUT=scene, MODE=mode)[3, :-4] == 0
    assert (differs & ~other_rotation).mean() < 0.002 and not (differs & ~other_rotation & ~no_helix).any()
