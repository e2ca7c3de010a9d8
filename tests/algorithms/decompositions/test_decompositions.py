import numpy as np
import pytest

from helpers import band_names, read, write_raster
from made_matrices import planes_of, random_matrices, rotated, rotation
from polsar_toolbox.core.decompositions.model_free import model_free
from polsar_toolbox.core.decompositions.touzi import touzi
from polsar_toolbox.core.decompositions.vanzyl import vanzyl
from polsar_toolbox.core.decompositions.yamaguchi import yamaguchi
from polsar_toolbox.core.matrices import span

TARGETS = {
    "trihedral": np.diag([1, 0, 0]),
    "dihedral": np.diag([0, 1, 0]),
    "dipole cloud": np.diag([2, 1, 1]) / 4,
    "helix": np.array([[0, 0, 0], [0, 1, 1j], [0, -1j, 1]]) / 2,
}
THREE, FOUR = ("surface", "double_bounce", "volume", None), ("surface", "double_bounce", "volume", "helix")
# Pauli and van Zyl call only the cross-pol quarter of a dipole cloud volume, and Krogager has no volume.
DOMINANT = [
    ("pauli", {}, ("surface", "double_bounce", "surface", None)),
    ("vanzyl", {}, ("surface", "double_bounce", "surface", None)),
    ("freeman", {}, THREE),
    ("improvedfreeman", {}, THREE),
    ("modelfree", {}, THREE),
    ("modelfree", {"MODE": 1}, FOUR),
    ("yamaguchi", {}, FOUR),
    ("yamaguchi", {"MODE": 1}, FOUR),
    ("krogager", {}, ("sphere", "diplane", None, "helix")),
    *(("compact", {"MODE": mode, "CHANNELS": hand}, THREE) for mode in (0, 1) for hand in (4, 5)),
]


@pytest.fixture
def targets(tmp_path):
    return write_raster(tmp_path / "targets.tif", planes_of([list(TARGETS.values())]), "T3")


def bands_of(run, algorithm, **parameters):
    output = run(algorithm, WINDOW=1, **parameters)["OUTPUT"]
    return dict(zip(band_names(output), read(output)[:, 0]))


@pytest.mark.parametrize(("algorithm", "parameters", "expected"), DOMINANT)
def test_each_target_lights_the_band_of_its_name(run, executor, targets, algorithm, parameters, expected):
    if algorithm == "compact":
        targets = run("convert", INPUT=targets, CHANNELS=parameters["CHANNELS"])["OUTPUT"]
    bands = bands_of(run, algorithm, INPUT=targets, **parameters)
    powers = {name: band for name, band in bands.items() if name in (*FOUR, "sphere", "diplane")}
    found = [max(powers, key=lambda name, index=index: powers[name][index]) for index in range(4)]
    assert [name if wanted else None for name, wanted in zip(found, expected)] == list(expected)


def test_the_targets_angles(run, executor, targets):
    np.testing.assert_allclose(bands_of(run, "haalpha", INPUT=targets)["alpha"], [0, 90, 45, 90], atol=1e-3)
    bands = bands_of(run, "touzi", INPUT=targets)
    np.testing.assert_allclose([bands["alpha_s"], abs(bands["tau_m"])], [[0, 90, 45, 45], [0, 0, 0, 45]], atol=1e-3)


def test_touzi_recovers_the_parameters_of_its_own_model(executor):
    wanted = np.random.default_rng(0).uniform([5, -85, -42, -88], [85, 85, 42, 88], (200, 4))
    alpha, phi, tau, _ = np.radians(wanted).T
    vectors = np.column_stack(
        [np.cos(alpha) * np.cos(2 * tau), np.sin(alpha) * np.exp(1j * phi), -1j * np.cos(alpha) * np.sin(2 * tau)]
    )
    vectors = np.array([rotation(-psi) @ vector for vector, psi in zip(vectors, wanted[:, 3])])
    result = touzi(extras=True)(planes_of(vectors[:, :, None] * vectors[:, None].conj()))
    np.testing.assert_allclose([result[:4].T, result[4:8].T], [wanted, wanted], atol=0.02)


@pytest.mark.parametrize("step", [yamaguchi(), yamaguchi(rotated=True), vanzyl(), model_free(), model_free(helix=True)])
def test_powers_are_never_negative_and_sum_to_the_span(executor, step):
    awkward = [np.diag(d) for d in ((1e-4, 1e-4, 1), (0, 0, 1), (1, 1, -0.1), (-0.1, 1, 1), (1, 1, 1))]
    planes = planes_of(np.concatenate([random_matrices(2000, looks=2) - 0.02 * np.eye(3), awkward]))
    assert (step(planes) >= 0).all()
    np.testing.assert_allclose(step(planes).sum(axis=0), span(planes), rtol=1e-5)


def test_model_free_powers_follow_the_kennaugh_form_at_any_rotation(executor):
    t = random_matrices(300)
    k11, k44, k14 = (
        np.trace(t, axis1=1, axis2=2).real / 2,
        (t[:, 1, 1] + t[:, 2, 2] - t[:, 0, 0]).real / 2,
        t[:, 1, 2].imag,
    )
    m = np.sqrt(1 - 27 * np.linalg.det(t).real / (2 * k11) ** 3)
    theta = np.arctan(4 * m * k11 * k44 / (k44**2 - (1 + 4 * m**2) * k11**2))
    helix = 2 * m * k11 * np.sin(2 * np.arctan(abs(k14) / k11))
    rest = m * k11 - helix / 2
    expected = [rest * (1 - np.sin(2 * theta)), 2 * (1 - m) * k11, rest * (1 + np.sin(2 * theta)), helix]
    np.testing.assert_allclose(model_free(helix=True)(planes_of(rotated(t, 31))), expected, atol=1e-4)


def test_indices_agree_with_their_definitions(run, executor, tmp_path):
    c = random_matrices(1, 50)
    scene, c = write_raster(tmp_path / "c.tif", planes_of(c), "C3"), c[0]
    (hh, hv, vv), values, total = (
        (c[:, i, i].real / f for i, f in enumerate((1, 2, 1))),
        np.linalg.eigvalsh(c),
        np.trace(c, axis1=1, axis2=2).real,
    )
    co_pol = {
        "hh_vv_ratio": hh / vv,
        "copol_coherence": abs(c[:, 0, 2]) / np.sqrt(hh * vv),
        "copol_phase": np.angle(c[:, 0, 2], deg=True),
    }
    quad = {"span": total, "hh": hh, "hv": hv, "vv": vv, "hv_hh_ratio": hv / hh, "hv_vv_ratio": hv / vv, **co_pol}
    quad.update(rvi=8 * hv / total, rfdi=(hh - hv) / (hh + hv), pedestal_height=values[:, 0] / values[:, 2])
    quad.update(
        degree_of_polarisation=np.sqrt(1 - 27 * values.prod(axis=1) / total**3),
        shannon_entropy=np.log(np.pi * np.e * values).sum(axis=1),
    )
    small, large = np.linalg.eigvalsh(c[:, :2, :2] * np.outer([1, 0.5**0.5], [1, 0.5**0.5])).T
    dual = {
        "dual_rvi": 4 * hv / (hh + hv),
        "dprvi": 1 - (large - small) * large / (large + small) ** 2,
        "rfdi": quad["rfdi"],
    }
    dual["shannon_entropy"] = np.log((np.pi * np.e) ** 2 * small * large)
    for channels, expected, absent in ((0, quad, "dprvi"), (1, dual, "copol_phase"), (3, co_pol, "dual_rvi")):
        bands = bands_of(run, "indices", INPUT=run("convert", INPUT=scene, CHANNELS=channels)["OUTPUT"])
        assert absent not in bands
        for name, band in expected.items():
            np.testing.assert_allclose(bands[name], band, rtol=2e-3, atol=1e-4, err_msg=name)


def test_decibels_keep_zero_powers_as_data(run, targets):
    bands = bands_of(run, "freeman", INPUT=targets, DECIBELS=True)
    np.testing.assert_allclose([bands["surface"][0], bands["volume"][0]], [0, -60], atol=1e-4)


def test_quad_pol_data_is_not_taken_for_compact(run, targets):
    assert "needs compact-pol data" in run.error("compact", INPUT=targets)
