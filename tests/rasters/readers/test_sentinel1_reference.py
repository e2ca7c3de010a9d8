"""Sentinel-1's real metadata, against other programs' results."""

import numpy as np
import pytest
from safe_products import Unpacked, reference_table

from polsar_toolbox.rasters import Window, open_scene

TRUE_REASONS = {
    "DAA1": "no valid pixels",
    "6001": "no valid pixels",
    "7768": "is empty",
    "91FC": "is empty",
    "6FF8": "is empty",
    "BB15": "is empty",
    "4B8B": "is empty",
    "6D00": "lacks the measurement file",
    "3768": "lacks the measurement file",
    "8152": "lacks the calibration file of EW1 HH",
    "EFA4": "lacks the annotation file of IW2 VV",
}


@pytest.mark.parametrize("name", TRUE_REASONS)
def test_each_product_opens_or_is_refused_for_its_true_reason(run, shared, name):
    (archive,) = (shared / "data/geometry").glob(f"sentinel1_*/*{name}.zip")
    extent = {"DAA1": "-8.3,-8.29,31.7,31.71 [EPSG:4326]"}.get(name)
    if name == "6001":
        assert np.isnan(open_scene(archive).read(Window(900, 900, 9, 9))).all()
    else:
        assert TRUE_REASONS[name] in run.error("import", SOURCE=archive, EXTENT=extent, LOOKS_ROWS=4, LOOKS_COLUMNS=16)


def in_image(scene, row, column):
    """Where a pixel of a lone swath's TIFF lies; None if its burst does not contribute it."""
    pieces = (
        piece for piece in scene.source.pieces if piece.window.moved(*piece.to_tiff).overlap(Window(row, column, 1, 1))
    )
    return next((Window(row - piece.to_tiff[0], column - piece.to_tiff[1], 1, 1) for piece in pieces), None)


@pytest.mark.parametrize("name", ["DAA1", "7768", "EFA4", "6FF8", "6D00", "BB15", "4B8B"])
def test_calibration_and_noise(shared, tmp_path, name):
    product, table = Unpacked(shared, name, tmp_path), reference_table(shared, "calibration_noise.csv")
    for swath, channel in {(row["swath"], row["pol"]) for row in table if row["product"] == name}:
        rows = [row for row in table if (row["product"], row["swath"], row["pol"]) == (name, swath, channel)]
        places = [(int(row["line"]), int(row["pixel"])) for row in rows]
        product.paint(swath, channel, [(row, column - 8, np.full((1, 17), 200)) for row, column in places])
        plain, denoised = (
            open_scene(product.folder, part=f"{swath} {channel}", denoise=each) for each in (False, True)
        )
        found = [(row, window) for row, place in zip(rows, places) if (window := in_image(plain, *place))]
        assert len(found) > 35
        for row, window in found:
            sigma, less = (scene.read(window).item() for scene in (plain, denoised))
            assert abs(10 * np.log10(sigma / 4 / float(row["sigma0_dn100"]))) < 0.001
            assert abs(10 * np.log10(200**2 * (1 - less / sigma) / float(row["noise_dn2"]))) < 0.01


@pytest.mark.parametrize("name", ["DAA1", "7768"])
def test_seams_lose_and_double_no_line(shared, tmp_path, name):
    """Each burst's corners are painted where the reference takes them from, and found where it puts them."""
    product = Unpacked(shared, name, tmp_path)
    rows = [row for row in reference_table(shared, "deburst_and_merge.csv") if row["product"] == name]
    corners = [
        (row["swath"], *(int(row[f"{image}_{axis}0"]) + step for image in ("tiff", "mosaic") for axis, step in steps))
        for row in rows
        for steps in ((("line", 0), ("pixel", 0)), (("line", int(row["lines"]) - 1), ("pixel", int(row["pixels"]) - 1)))
    ]
    for swath in ("IW1", "IW2", "IW3"):
        product.paint(swath, "VV", [(row, column, [[100]]) for own, row, column, *_ in corners if own == swath])
    scene = open_scene(product.folder, part="VV")
    assert scene.grid.whole[2:] == (int(rows[0]["mosaic_lines"]), int(rows[0]["mosaic_pixels"]))
    assert all(scene.read(Window(row, column, 1, 1)).item() > 0 for *_, row, column in corners)


@pytest.mark.parametrize(("name", "swath", "channel"), [("3768", "IW", "VV"), ("91FC", "IW2", "HH")])
def test_an_unusable_noise_table_is_said(shared, tmp_path, name, swath, channel):
    product = Unpacked(shared, name, tmp_path)
    product.paint(swath, channel, [])
    assert "noise table is unusable" in open_scene(product.folder, part=f"{swath} {channel}").facts.warnings[0]
