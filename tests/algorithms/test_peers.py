"""Band by band against what PolSARpro, polsartools and SNAP's formulas give on a part of Flevoland."""

import numpy as np
import pytest

from helpers import band_names, read

INNER = np.s_[3:128, 3:128]  # the tools differ in how a window meets the image's edge


def by_name(path):
    return {name: band[INNER].astype(float) for name, band in zip(band_names(path), read(path))}


@pytest.fixture
def peer(shared):
    return lambda name: by_name(shared / f"reference/peers/{name}.tif")


@pytest.fixture
def ours(run, executor, shared):
    def bands(algorithm, pair=0, **parameters):
        scene = shared / "reference/T3/T11.bin"
        scene = run("convert", INPUT=scene, CHANNELS=pair)["OUTPUT"] if pair else scene
        return by_name(run(algorithm, INPUT=scene, **{"WINDOW": 5, **parameters})["OUTPUT"])

    return bands


def assert_close(result, expected, tolerance, share=1.0):
    known = np.isfinite(expected)
    assert known.mean() > 0.5 and (abs(result - expected) <= tolerance)[known].mean() >= share


def test_eigenvector_angles(ours, peer):
    bands = ours("haalpha", EXTRAS=True)
    for name, expected in peer("psp_haalpha_extras").items():
        assert_close(bands[name], expected, 0.1, 0.999)  # an angle near 180° may wrap


def test_dual_pol_eigenvalues_and_indices(ours, peer):
    bands = {**ours("haalpha", 2, EXTRAS=True), **ours("indices", 2)}
    bands["entropy_shannon"] = bands["shannon_entropy"]
    for name, expected in {**peer("psp_haalpha_vvvh"), **peer("pst_indices_vvvh")}.items():
        assert_close(bands[name], expected, 0.05 if name in ("alpha", "delta") else 1e-3)


def test_touzi(ours, peer):
    bands, theirs = ours("touzi", EXTRAS=True), peer("psp_touzi")
    for name in ("alpha_s", "psi", "alpha_s1", "psi1"):
        assert_close(bands[name], theirs[f"TSVM_{name}"], 0.1, 0.999)
    for name in ("phi_s1", "tau_m1"):
        assert_close(np.where(abs(bands["psi1"]) > 45, -1, 1) * bands[name], theirs[f"TSVM_{name}"], 0.1, 0.999)


def test_krogager(ours, peer):
    bands, theirs = ours("krogager"), peer("psp_krogager")
    for name, band in bands.items():
        assert_close(band, theirs[f"Krogager_K{name[0]}"] ** 2, 1e-4 * sum(bands.values()))


def test_quad_pol_indices(ours, peer):
    bands, theirs = ours("indices"), peer("psp_indices")
    for name, other in (
        ("pedestal_height", "pedestal"),
        ("shannon_entropy", "entropy_shannon"),
        ("eigenvalue_rvi", "rvi"),
    ):
        assert_close(bands[name], theirs[other], 2e-3)


def test_compact_pol_powers(ours, peer):
    bands, theirs = ours("compact", 5), peer("psp_raney_left")
    for name, other in (("surface", "Odd"), ("double_bounce", "Dbl"), ("volume", "Rnd")):
        assert_close(bands[name], theirs[f"Raney_{other}"] ** 2, 1e-4 * bands["s0"])
    assert_close(bands["m"], theirs["Raney_m"], 1e-4)
    assert_close(bands["chi"], -theirs["Raney_chi"], 0.01)


def test_simulated_compact_pol(ours, peer):
    bands = ours("convert", CHANNELS=4)
    for name, expected in peer("pst_simulated_right").items():
        assert_close(bands[name], expected, 1e-5 * (abs(bands["C11"]) + abs(bands["C22"])))


@pytest.mark.parametrize(
    ("algorithm", "mode", "reference"),
    [("modelfree", 0, "pst_mf3cf"), ("modelfree", 1, "pst_mf4cf"), ("yamaguchi", 2, "snapformula_yamaguchi2005")],
)
def test_scattering_powers(ours, peer, algorithm, mode, reference):
    bands = ours(algorithm, MODE=mode)
    for name, band in bands.items():
        assert_close(band, peer(reference)[name], 1e-4 * sum(bands.values()))


def test_cameron(run, executor, shared):
    classes = run.pixels("cameron", INPUT=shared / "data/alos_corner_reflector/S2/s11.bin")
    theirs = read(shared / "reference/peers/psp_cameron_alos.tif")
    swapped, symmetric = np.where(theirs == 4, 5, np.where(theirs == 5, 4, theirs)), (classes <= 6) & (theirs <= 6)
    assert symmetric.mean() > 0.3 and (classes == swapped)[symmetric].mean() > 0.95
