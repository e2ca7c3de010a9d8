"""JAXA's mosaics and RCM's analysis-ready data, named as their producers name them."""

import shutil

import numpy as np
import pytest
from products import COLUMNS, CROSS, HH, ROWS, S2, VV, outer

from helpers import UTM, write_raster
from made_matrices import planes_of
from polsar_toolbox.rasters import open_scene

COUNTS = np.round(2 + 3000 * abs(S2[:2])).astype("i4")
MASK = np.broadcast_to(np.array([0, 50, 100, 150, *[255] * 6], "u1"), (ROWS, COLUMNS))


def mosaic(folder, formula="10 * log10(DN^2) - 84.0", year="20"):
    folder.mkdir(exist_ok=True)
    for layer, image in {"sl_HH": COUNTS[0], "sl_HV": COUNTS[1], "mask": MASK, "linci": MASK}.items():
        write_raster(folder / f"N23W161_{year}_{layer}_F02DAR.tif", [image], **UTM)
    (folder / f"N23W161_{year}_F02DAR.xml").write_text(
        "<Metadata><UTCStartTime>2020-09-09T10:44:12.406Z</UTCStartTime>"
        f'<BackscatterConversionEq Units ="dB">{formula}</BackscatterConversionEq></Metadata>'
    )
    return folder


@pytest.mark.parametrize("entry", ["folder", "archive", "file", "layers"])
@pytest.mark.parametrize("year", ["20", "2023"])
def test_a_mosaic_is_calibrated_by_its_formula_and_masked(run, tmp_path, entry, year):
    folder = mosaic(tmp_path / "tile", year=year)
    hh, hv = sorted(folder.glob("*_sl_*"))
    if entry == "layers":
        powers = run.pixels("importchannels", HH=hh, HV=hv)
    else:
        source = {"folder": folder, "file": hv}.get(entry) or shutil.make_archive(tmp_path / "tile", "gztar", folder)
        powers = run.pixels("import", SOURCE=source)
        assert "Acquired: 2020-09-09 10:44:12 UTC" in run.log.infos
    np.testing.assert_allclose(powers, np.where(MASK, COUNTS**2.0 * 10**-8.4, np.nan), rtol=1e-5)
    assert not run.warnings


def test_a_mosaic_without_its_formula(run, tmp_path):
    assert "'DN / 7'" in run.error("import", SOURCE=mosaic(tmp_path / "tile", "DN / 7"))
    next(tmp_path.rglob("*.xml")).unlink()
    scene = open_scene(tmp_path / "tile")
    np.testing.assert_allclose(scene.read()[..., 1:], COUNTS[..., 1:] ** 2.0 * 10**-8.3, rtol=1e-5)
    assert "usual formula" in scene.facts.notes[0]


def rcm(folder, hh, hv, vv):
    """From the circular channels' own definitions, in which a trihedral returns nothing in RR."""
    rr, rl = (hh - vv - 2j * hv) / 2, (hh + vv) / 2
    term, stem = 1j * rr * rl.conj(), "RCM2_OK3433412_PK3553866_1_SC30MCPD_20250407_135636"
    layers = {"RR": [abs(rr) ** 2], "RL": [abs(rl) ** 2], "RRRL": [term.real, term.imag], "RL_quickLook": [MASK]}
    (folder / "product.xml").write_text("<product/>")
    return [write_raster(folder / f"{stem}_{name}.tif", planes, **UTM) for name, planes in layers.items()]


def test_rcm_s_circular_channels_become_rh_and_rv(run, tmp_path):
    files = rcm(tmp_path, HH, CROSS, VV)
    expected = planes_of(outer((HH - 1j * CROSS) / 2**0.5, (CROSS - 1j * VV) / 2**0.5))
    for source in (tmp_path, files[1], tmp_path / "product.xml"):
        np.testing.assert_allclose(run.pixels("import", SOURCE=source), expected, atol=3e-6)
        assert {"Channels: RH, RV", "Acquired: 2025-04-07 13:56:36 UTC"} <= set(run.log.infos) and not run.warnings
    files[2].unlink()
    assert "_RRRL.tif is missing" in run.error("import", SOURCE=files[0])
