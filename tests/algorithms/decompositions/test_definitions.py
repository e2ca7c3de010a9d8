"""Every band against its definition, written with scattering vectors and `numpy.linalg`."""

import numpy as np
import pytest

from helpers import band_names, read, write_raster
from made_matrices import PAULI_FROM_LEXICOGRAPHIC as PAULI
from made_matrices import complex_noise, planes_of, rotated

VECTORS = complex_noise(60, 3, 3) @ complex_noise(60, 3, 5, seed=1)  # Pauli vectors, five looks of each pixel
HH, CROSS, VV = np.moveaxis(PAULI.T @ VECTORS, 1, 0)
HV = CROSS / 2**0.5


def matrices_of(*channels):
    vectors = np.stack(channels, axis=1)
    return vectors @ vectors.conj().swapaxes(1, 2) / vectors.shape[2]


def mean_power(values):
    return (abs(values) ** 2).mean(axis=1)


T = matrices_of(*np.moveaxis(VECTORS, 1, 0))


@pytest.fixture
def check(run, executor, tmp_path):
    def compare(algorithm, expected, pair=0, matrices=T, whole=True, **parameters):
        scene = write_raster(tmp_path / "t.tif", planes_of([matrices]), "T3")
        scene = run("convert", INPUT=scene, CHANNELS=pair)["OUTPUT"] if pair else scene
        output = run(algorithm, INPUT=scene, WINDOW=1, **parameters)["OUTPUT"]
        bands = dict(zip(band_names(output), read(output)[:, 0]))
        assert not whole or set(bands) == set(expected)
        for name, band in expected.items():
            np.testing.assert_allclose(
                bands[name], band, rtol=1e-3, atol=2e-4 * np.max(np.abs(band)) + 1e-5, err_msg=name
            )

    return compare


def test_pauli(check):
    powers = {"surface": (HH + VV) / 2**0.5, "double_bounce": (HH - VV) / 2**0.5, "volume": CROSS}
    check("pauli", {name: mean_power(channel) for name, channel in powers.items()})


def test_krogager(check):
    right, left = (mean_power((HH - VV) / 2 + sign * 1j * HV) ** 0.5 for sign in (1, -1))
    expected = {
        "sphere": mean_power((HH + VV) / 2),
        "diplane": np.minimum(right, left) ** 2,
        "helix": (right - left) ** 2,
    }
    check("krogager", expected)


def received(hand):
    """H and V after circular transmission, and the circular powers that one and two bounces return."""
    h, v = (HH - hand * 1j * HV) / 2**0.5, (HV - hand * 1j * VV) / 2**0.5
    return h, v, *(mean_power(h + sign * hand * 1j * v) / 2 for sign in (1, -1))


HANDS = pytest.mark.parametrize(("pair", "hand"), [(4, 1), (5, -1)])


@HANDS
@pytest.mark.parametrize("mode", [0, 1])
def test_compact(check, pair, hand, mode):
    h, v, odd, even = received(hand)
    product = (h * v.conj()).mean(axis=1)
    s0, s1, s2, s3 = odd + even, mean_power(h) - mean_power(v), 2 * product.real, -2 * product.imag
    polarised = np.diff(np.linalg.eigvalsh(matrices_of(h, v)))[:, 0]
    chi, delta = np.arcsin((odd - even) / polarised) / 2, np.arctan2(odd - even, s2)
    lean = np.sin(delta if mode else 2 * chi)
    expected = {"s0": s0, "s1": s1, "s2": s2, "s3": s3, "m": polarised / s0, "volume": s0 - polarised}
    expected.update(surface=polarised * (1 + lean) / 2, double_bounce=polarised * (1 - lean) / 2)
    check("compact", {**expected, "chi": np.degrees(chi), "delta": np.degrees(delta)}, pair, MODE=mode)


@pytest.mark.parametrize(("pair", "hand"), [(3, 0), (4, 1), (5, -1)])
def test_model_free_powers_of_two_channels(check, pair, hand):
    h, v, odd, even = received(hand) if hand else (HH, VV, mean_power(HH + VV) / 2, mean_power(HH - VV) / 2)
    total = odd + even
    m = np.sqrt(1 - 4 * np.linalg.det(matrices_of(h, v)).real / total**2)
    lean = np.sin(2 * np.arctan(m * total * (odd - even) / (odd * even + (m * total) ** 2)))
    expected = {"surface": m * (1 + lean) / 2, "double_bounce": m * (1 - lean) / 2, "volume": 1 - m}
    check("modelfree", {name: share * total for name, share in expected.items()}, pair)


def test_model_free_says_what_it_cannot_do(run, tmp_path):
    scene = write_raster(tmp_path / "t.tif", planes_of([T]), "T3")
    cross_pol, co_pol = (run("convert", INPUT=scene, CHANNELS=pair)["OUTPUT"] for pair in (2, 3))
    assert "HH/VV or compact-pol" in run.error("modelfree", INPUT=cross_pol)
    assert "three components instead" in run.error("modelfree", INPUT=co_pol, MODE=1)


@pytest.mark.parametrize("pair", [0, 2])
def test_every_eigenvector_parameter(check, pair):
    values, vectors = (each[..., ::-1] for each in np.linalg.eigh(matrices_of(VV, HV) if pair else T))
    p = values / values.sum(axis=1, keepdims=True)
    own = {"alpha": np.degrees(np.arccos(abs(vectors[:, 0]))), "delta": np.angle(vectors[:, 1] / vectors[:, 0], True)}
    if not pair:
        own.update(
            beta=np.degrees(np.arctan(abs(vectors[:, 2] / vectors[:, 1]))),
            gamma=np.angle(vectors[:, 2] / vectors[:, 0], True),
        )
    expected = {name: (p * angles).sum(axis=1) for name, angles in own.items()}
    for name, columns in {**own, "p": p, "lambda": values}.items():
        expected.update({f"{name}{index}": column for index, column in enumerate(columns.T, 1)})
    expected.update(entropy=-(p * np.log(p)).sum(axis=1) / np.log(p.shape[1]), span=values.sum(axis=1))
    check("haalpha", {**expected, "anisotropy": (p[:, -2] - p[:, -1]) / (p[:, -2] + p[:, -1])}, pair, EXTRAS=True)


def test_touzi_of_every_eigenvector(check):
    """Each is fitted by turning the vector until the real part of its third component vanishes."""
    values, vectors = (each[..., ::-1] for each in np.linalg.eigh(T))
    first, second, third = np.moveaxis(vectors * abs(vectors[:, :1]) / vectors[:, :1], 1, 0)
    turn = np.arctan2(third.real, second.real)
    second, third = np.cos(turn) * second + np.sin(turn) * third, np.cos(turn) * third - np.sin(turn) * second
    own = {"alpha_s": np.arcsin(abs(second)), "phi_s": np.angle(second), "psi": turn / 2}
    own["tau_m"] = np.arctan2(-third.imag, first.real) / 2
    expected = {name: np.degrees(np.average(angles, axis=1, weights=values)) for name, angles in own.items()}
    expected.update({f"{name}{i + 1}": np.degrees(angles[:, i]) for name, angles in own.items() for i in range(3)})
    check("touzi", expected, EXTRAS=True)


def kennaugh(t):
    a, b, c, d, e, f = t[0, 0].real, t[1, 1].real, t[2, 2].real, 2 * t[0, 1], 2 * t[0, 2], 2 * t[1, 2]
    upper = np.array([[0, d.real, e.real, f.imag], [0, 0, f.real, e.imag], [0, 0, 0, -d.imag], [0, 0, 0, 0]])
    return np.diag([a + b + c, a + b - c, a - b + c, b + c - a]) + upper + upper.T


def geodesic(first, second):
    return 2 / np.pi * np.arccos(min(np.trace(first.T @ second) / np.linalg.norm(first) / np.linalg.norm(second), 1))


def test_the_vegetation_indices_of_quad_pol_data(check):
    targets = [kennaugh(np.outer(k, k) + 0j) for k in ([1, 0, 0], [0, 1, 0], [3, 1, 0], [1, 3, 0])]

    def grvi(t, ratio):
        root = ratio**0.5 / 3
        volume = PAULI @ np.array([[ratio, 0, root], [0, (1 + ratio) / 2 - root, 0], [root, 0, 1]]) @ PAULI.T
        distance, others = geodesic(kennaugh(t), kennaugh(volume + 0j)), [geodesic(kennaugh(t), k) for k in targets]
        return (1 - distance) * (min(others) / max(others)) ** (2 * distance)

    values = np.linalg.eigvalsh(T)
    expected = {
        "grvi": list(map(grvi, T, mean_power(HH) / mean_power(VV))),
        "eigenvalue_rvi": 4 * values[:, 0] / values.sum(1),
    }
    check("indices", expected, whole=False)
    pure = np.array([np.diag([2, 1, 1]), np.diag([1, 0, 0])])
    check("indices", {"grvi": [1, 0], "eigenvalue_rvi": [1, 0]}, matrices=pure, whole=False)


@HANDS
def test_the_indices_of_compact_pol_data(check, pair, hand):
    h, v, odd, even = received(hand)
    a, b, values = mean_power(h), mean_power(v), np.linalg.eigvalsh(matrices_of(h, v))
    stokes = zip(a + b, a - b, 2 * (h * v.conj()).real.mean(axis=1), odd - even)
    matrices = [np.array([[s0, 0, s2, 0], [0, 0, 0, s1], [s2, 0, 0, 0], [0, s1, 0, s3]]) for s0, s1, s2, s3 in stokes]
    distance = 1.5 * np.array([geodesic(k, np.diag([1, 0, 0, 0])) for k in matrices])
    first, second = ("rh", "rv") if hand > 0 else ("lh", "lv")
    expected = {"span": a + b, first: a, second: b, f"{second}_{first}_ratio": b / a}
    expected.update(
        degree_of_polarisation=np.diff(values)[:, 0] / (a + b), shannon_entropy=np.log(np.pi * np.e * values).sum(1)
    )
    check(
        "indices",
        {**expected, "cprvi": (1 - distance) * (np.minimum(odd, even) / np.maximum(odd, even)) ** (2 * distance)},
        pair,
    )


def test_yamaguchi_of_2005_treats_a_wall_turned_left_like_one_turned_right(run, tmp_path):
    wall = np.outer([0.4, 1, 0], [0.4, 1, 0]) + np.diag([0.5, 0.02, 0.02])
    scene = write_raster(tmp_path / "t.tif", planes_of([[rotated(wall, 10), rotated(wall, -10)]]), "T3")
    of_2011, of_2005 = (run.pixels("yamaguchi", INPUT=scene, WINDOW=1, MODE=mode)[0, 0] for mode in (0, 2))
    assert of_2005[0] == pytest.approx(of_2005[1]) and of_2011[0] != pytest.approx(of_2011[1], rel=0.05)


@pytest.mark.parametrize(("pair", "names"), [(1, ("hh", "hv")), (2, ("vv", "vh")), (3, ("hh", "vv"))])
def test_the_indices_of_two_linear_channels(check, run, tmp_path, pair, names):
    first, second = ({"hh": HH, "hv": HV, "vh": HV, "vv": VV}[name] for name in names)
    a, b, c = mean_power(first), mean_power(second), matrices_of(first, second)
    values = np.linalg.eigvalsh(c)
    m = np.diff(values)[:, 0] / (a + b)
    of_powers = {"span": a + b, names[0]: a, names[1]: b}
    of_phase = {"degree_of_polarisation": m, "shannon_entropy": np.log(np.pi * np.e * values).sum(axis=1)}
    if pair == 3:
        of_powers["hh_vv_ratio"] = a / b
        of_phase.update(copol_coherence=abs(c[:, 0, 1]) / np.sqrt(a * b), copol_phase=np.angle(c[:, 0, 1], True))
    else:
        of_powers.update({f"{names[1]}_{names[0]}_ratio": b / a, "dual_rvi": 4 * b / (a + b)})
        of_powers.update({"rfdi": (a - b) / (a + b)} if pair == 1 else {})
        of_phase["dprvi"] = 1 - m * values[:, 1] / (a + b)
    check("indices", {**of_powers, **of_phase}, pair)
    scene = write_raster(tmp_path / "i.tif", [[a], [b]], "I2", items={"POLSAR_CHANNELS": ",".join(names).upper()})
    output = run("indices", INPUT=scene, WINDOW=1)["OUTPUT"]
    np.testing.assert_allclose(
        read(output)[:, 0], [of_powers[name] for name in band_names(output)], rtol=1e-4, atol=1e-6
    )
