"""Sentinel-1, on a made product."""

import re
import shutil
import tarfile
import zipfile

import numpy as np
import pytest
from made_radar import (
    BURST_LINES,
    BURST_STRIDE,
    LINE_SECONDS,
    SWATH_DELAY,
    SWATH_STRIDE,
    MadeSafe,
    clock,
    gain,
    noise,
    transformed,
)
from safe_products import write_image

from helpers import info, read, write_raster
from made_matrices import complex_noise
from polsar_toolbox.core.errors import PolsarError
from polsar_toolbox.core.matrices import to_matrices
from polsar_toolbox.rasters import Window, open_scene
from polsar_toolbox.rasters.files import inflating
from polsar_toolbox.rasters.images import tiff_rows
from polsar_toolbox.rasters.readers.sentinel1 import images, source
from polsar_toolbox.rasters.running import runner


def speckled(swath, channel, shape):
    common, own = complex_noise(*shape, seed=swath), complex_noise(*shape, seed=9 + swath)
    return np.round(150 * common if channel == "VV" else 30j * common + 50 * own)


@pytest.fixture
def safe(tmp_path):
    return MadeSafe(tmp_path, speckled)


def origins():
    """For each pixel of the image: its swath, and its row and column in that TIFF; -1 where there is none.

    Of each burst's 60 lines, 3 to 56 are valid, and the next starts 48 on: so the cut is before line 54, or 6.
    Samples 10 to 389 are valid, and the next swath starts 360 on: so that cut is before sample 380, or 20.
    """
    found = np.full((3, 150 + SWATH_DELAY, 740), -1)
    for swath, samples in enumerate((np.arange(10, 380), np.arange(20, 390))):
        for burst, lines in enumerate((np.arange(3, 54), np.arange(6, 54), np.arange(6, 57))):
            place = np.ix_(SWATH_DELAY * swath + BURST_STRIDE * burst + lines - 3, SWATH_STRIDE * swath + samples - 10)
            found[0][place], found[1][place], found[2][place] = swath, BURST_LINES * burst + lines[:, None], samples
    return found


def expected(looks=(1, 1), denoise=False):
    swath, row, column = origins()
    vv, vh = (
        np.array([speckled(i, c, (180, 400)) for i in (0, 1)])[swath, row, column] / gain(swath, c, row, column)
        for c in ("VV", "VH")
    )
    floor = [noise(swath, *divmod(row, BURST_LINES), column) / gain(swath, c, row, column) ** 2 for c in ("VV", "VH")]
    planes = np.array([abs(vv) ** 2, (vv * vh.conj()).real, (vv * vh.conj()).imag, abs(vh) ** 2])
    planes[[0, 3]] -= denoise * np.array(floor)
    rows, columns = len(swath) // looks[0], 740 // looks[1]
    planes = np.ma.masked_array(planes, np.broadcast_to(swath < 0, planes.shape))[
        :, : rows * looks[0], : columns * looks[1]
    ]
    cells = planes.reshape(4, rows, looks[0], columns, looks[1]).transpose(0, 1, 3, 2, 4)
    return cells.reshape(4, rows, columns, -1).mean(axis=-1).filled(np.nan)


@pytest.mark.parametrize("looks", [(1, 1), (2, 8), (7, 3)])
def test_slc_is_calibrated_debursted_and_merged(run, executor, safe, looks, monkeypatch):
    monkeypatch.setattr(runner, "TILE", (32, 16))
    monkeypatch.setattr(source, "_SAMPLES_AT_ONCE", 3000)
    output = run("import", SOURCE=safe.folder, DENOISE=False, LOOKS_ROWS=looks[0], LOOKS_COLUMNS=looks[1])["OUTPUT"]
    np.testing.assert_allclose(read(output), expected(looks), rtol=2e-3, atol=1e-4 if looks[0] > 1 else 1e-6)
    assert {"Sensor: Sentinel-1C", "Channels: VV, VH", "Matrix: C2", "Calibration: sigma0"} <= set(run.log.infos)
    assert not run.warnings and open_scene(output).looks == looks[0] * looks[1]


def test_noise_comes_off_the_diagonal_after_averaging(run, safe):
    found = run.pixels("import", SOURCE=safe.folder, LOOKS_ROWS=6, LOOKS_COLUMNS=20)
    np.testing.assert_allclose(found, expected((6, 20), denoise=True), rtol=2e-3, atol=1e-4)


def test_removing_noise_from_one_look_keeps_the_phase_and_leaves_no_negative_eigenvalue(run, safe):
    found, plain = (run.pixels("import", SOURCE=safe.folder, DENOISE=denoise) for denoise in (True, False))
    valid = ~np.isnan(plain[0])
    assert (np.isnan(found) == np.isnan(plain)).all() and np.linalg.eigvalsh(to_matrices(found[:, valid])).min() >= 0
    np.testing.assert_allclose(found[3], np.maximum(expected(denoise=True)[3], plain[3] / 100), rtol=1e-3, atol=1e-7)
    turn = (found[1] + 1j * found[2]) * (plain[1] - 1j * plain[2])
    assert abs(np.angle(turn[valid & (plain[0] * plain[3] > 0)])).max() < 1e-5


def tarred(folder):
    with tarfile.open(folder.with_suffix(".tar"), "w", format=tarfile.GNU_FORMAT) as archive:
        archive.add(folder, folder.name)
    return folder.with_suffix(".tar")


@pytest.mark.parametrize("form", ["zip", "stored", "nested", "manifest", "parent", "tar", "compressed", "tiled", "big"])
def test_every_form_gives_the_same(run, tmp_path, form):
    options = {"compressed": ["COMPRESS=DEFLATE"], "tiled": ["TILED=YES"], "big": ["BIGTIFF=YES"]}.get(form, ())
    safe = MadeSafe(tmp_path / "données 雷达", speckled, options=options)
    path = {
        "zip": safe.zipped,
        "stored": lambda: safe.zipped(zipfile.ZIP_STORED),
        "nested": lambda: safe.zipped(within="downloads/safe/"),
        "manifest": lambda: safe.folder / "manifest.safe",
        "parent": lambda: safe.folder.parent,
        "tar": lambda: tarred(safe.folder),
    }.get(form, safe.zipped)()
    np.testing.assert_allclose(run.pixels("import", SOURCE=path, DENOISE=False), expected(), rtol=1e-4, atol=1e-6)


def test_part_names_swaths_and_channels(run, safe):
    whole = expected()
    alone = run.pixels("import", SOURCE=safe.folder, PART="iw2, VH", DENOISE=False)
    assert alone.shape == (1, 150, 380) and "Channels: VH" in run.log.infos and not run.warnings
    np.testing.assert_allclose(np.nan_to_num(alone[0, :, 10:]), whole[3, SWATH_DELAY:, 370:], rtol=1e-4)
    assert run.pixels("import", SOURCE=safe.file("IW2", "VV", "measurement")).shape == (4, 150, 380)
    assert "any of IW1, IW2, VV, VH" in run.error("import", SOURCE=safe.folder, PART="IW3")
    run("import", SOURCE=safe.folder, SCALE=2)
    assert "not used: the scale (SCALE)" in run.warnings


@pytest.mark.parametrize("epsg", [4326, 32632, 3857])
def test_an_extent_reads_only_its_bursts(run, safe, epsg, monkeypatch):
    touched, original = set(), tiff_rows.TiffRows.read

    def recording(self, window, out):
        touched.update((self.file.address, row // BURST_LINES) for row in (window.row, window.row + window.rows - 1))
        original(self, window, out)

    monkeypatch.setattr(tiff_rows.TiffRows, "read", recording)
    (west, south), (east, north) = transformed(safe.place(1, 90, 200) + np.array([[-5e-4], [5e-4]]), 4326, epsg)
    scene = open_scene(
        run("import", SOURCE=safe.folder, EXTENT=f"{west},{east},{south},{north} [EPSG:{epsg}]")["OUTPUT"]
    )
    assert touched == {(str(safe.file("IW2", channel, "measurement")), 1) for channel in ("VV", "VH")}
    row, column = scene.grid.radar.pixels_at(*np.array(safe.place(1, 90, 200)), 300.0)
    assert row == pytest.approx(scene.grid.rows / 2, abs=2) and column == pytest.approx(scene.grid.columns / 2, abs=2)
    assert "outside the image" in run.error("import", SOURCE=safe.folder, EXTENT="20,21,5,6 [EPSG:4326]")


def test_looks_of_zero_make_square_pixels(run, safe, landscape, tmp_path):
    """Lines are 13.6 m apart, and samples 4.1 m."""
    for looks, cell in (((0, 0), (1, 3)), ((3, 0), (3, 10)), ((0, 13), (4, 13))):
        found = run.pixels("import", SOURCE=safe.folder, LOOKS_ROWS=looks[0], LOOKS_COLUMNS=looks[1])
        assert found.shape == (4, 167 // cell[0], 740 // cell[1])
    assert run.pixels("convert", INPUT=landscape["OUTPUT"], LOOKS_ROWS=2, LOOKS_COLUMNS=0).shape == (9, 75, 95)


def test_a_deflated_zip_is_inflated_once(run, safe, monkeypatch):
    inflated, original = [], inflating._Stream._inflate
    monkeypatch.setattr(inflating, "CHUNK", 10_000)
    monkeypatch.setattr(inflating._Stream, "_inflate", lambda self, i: inflated.append((self, i)) or original(self, i))
    monkeypatch.setattr(runner, "TILE", (8, 16))
    np.testing.assert_allclose(run.pixels("import", SOURCE=safe.zipped(), DENOISE=False), expected(), 1e-4, 1e-6)
    images = [each for each in inflated if each[0]._member.size > 200_000]
    assert len(images) == len(set(images)) == 4 * 29
    monkeypatch.setattr(inflating, "BUDGET", 20_000)  # whatever was dropped is inflated from its own start
    np.testing.assert_allclose(run.pixels("import", SOURCE=safe.zipped(), DENOISE=False), expected(), 1e-4, 1e-6)


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])


def a_year_later(path):
    path.write_text(path.read_text().replace(">2024-", ">2025-"))


DAMAGE = {
    "differ in size or time": lambda safe: a_year_later(safe.file("IW2", "VH")),
    "lacks the measurement file of IW2 VH": lambda safe: safe.file("IW2", "VH", "measurement").unlink(),
    "lacks the calibration file of IW1 VV": lambda safe: safe.file("IW1", "VV", "calibration").unlink(),
    "lacks the annotation file of IW1 VH": lambda safe: safe.file("IW1", "VH").unlink(),
    "lacks manifest.safe": lambda safe: (safe.folder / "manifest.safe").unlink(),
    "-001.tiff is empty": lambda safe: cut(safe.file("IW1", "VV", "measurement"), 0),
    "-001.tiff is cut short": lambda safe: cut(safe.file("IW2", "VV", "measurement"), 200_000),
    "-001.xml is not usable XML": lambda safe: cut(safe.file("IW2", "VH"), 900),
    "manifest.safe is not usable XML": lambda safe: cut(safe.folder / "manifest.safe", 50),
    "damaged or incomplete": lambda safe: safe.file("IW1", "VH", "measurement").write_text("<html>Not found</html>"),
    "Download an SLC or GRD": lambda safe: (safe.folder / "manifest.safe").write_text(
        "<a><productType>RAW</productType></a>"
    ),
}


@pytest.mark.parametrize("words", DAMAGE)
def test_damage_is_named(run, safe, words):
    DAMAGE[words](safe)
    assert words in run.error("import", SOURCE=safe.folder) and words in run.error("import", SOURCE=safe.zipped())


def test_a_damaged_zip_is_named(run, safe):
    path = safe.zipped()
    data, entry = (
        bytearray(path.read_bytes()),
        next(i for i in zipfile.ZipFile(path).infolist() if ".tiff" in i.filename),
    )
    path.write_bytes(data.replace(entry.CRC.to_bytes(4, "little"), bytes(4)))
    assert ".tiff is damaged: its checksum is wrong" in run.error("import", SOURCE=path)
    data[entry.header_offset + entry.compress_size // 2] ^= 1
    path.write_bytes(data)
    assert ".tiff is damaged" in run.error("import", SOURCE=path)
    cut(path, len(data) // 2)
    assert "incomplete or damaged ZIP" in run.error("import", SOURCE=path)


def test_what_is_whole_of_an_incomplete_product_can_be_read(run, safe):
    safe.file("IW1", "VV", "noise").unlink()
    cut(safe.file("IW2", "VV", "measurement"), 0)
    assert "with IW1 as PART" in run.error("import", SOURCE=safe.folder)
    run("import", SOURCE=safe.folder, PART="IW1")
    assert "not removed from IW1 VV: the product is incomplete" in run.warnings
    for file in safe.folder.rglob("*-vv-*"):
        file.unlink()
    assert len(run.pixels("import", SOURCE=safe.folder)) == 1 and "incomplete: it has no files of VV" in run.warnings
    assert "lacks the files of VV" in run.error("import", SOURCE=safe.folder, PART="VV")
    loose = shutil.copy(safe.file("IW1", "VH", "measurement"), safe.folder.parent)
    assert "whole product's ZIP" in run.error("import", SOURCE=loose)


def test_grd_gives_intensities(run, tmp_path):
    safe = MadeSafe(tmp_path, lambda swath, channel, shape: {"HH": 60_000, "HV": 50}[channel], "GRD", ("HH", "HV"))
    output, (row, column) = run("import", SOURCE=safe.zipped())["OUTPUT"], np.indices(safe.shape)
    for found, channel, number in zip(read(output), ("HH", "HV"), (60_000, 50)):
        np.testing.assert_allclose(
            found, (number**2 - noise(0, 0, row, column)) / gain(0, channel, row, column) ** 2, 1e-5
        )
    assert info(output)["metadata"][""]["POLSAR_MATRIX"] == "I2" and "Channels: HH, HV" in run.log.infos


@pytest.mark.parametrize("version", ["002.70", "002.90"])
def test_the_noisy_border_of_old_grd_is_no_data(run, tmp_path, version, monkeypatch):
    monkeypatch.setattr(images, "BORDER", 40)
    monkeypatch.setattr(runner, "TILE", (32, 4))
    row, column = np.indices((150, 200))
    border = (column < 5 + row // 10) | (column >= 190) | ((row < 6) & (column >= 64))
    image = np.where(border, np.where((column == 2) & (row > 6), 80, 9), 100)  # with a spike
    image[60:90, 25:120] = 12  # a lake
    safe = MadeSafe(tmp_path, lambda swath, channel, shape: image if channel == "VV" else 11, "GRD", version=version)
    assert (np.isnan(run.pixels("import", SOURCE=safe.folder)) == (border & (version == "002.70"))).all()


def test_the_phase_of_early_products_gets_a_warning(run, tmp_path):
    run("import", SOURCE=MadeSafe(tmp_path, speckled, version="002.36").folder)
    assert "did not correct the phase" in run.warnings


def test_no_output_replaces_a_file_of_the_product(run, safe):
    assert "also an input" in run.error("import", SOURCE=safe.folder, OUTPUT=safe.file("IW1", "VH", "measurement"))


def test_a_stated_phase_turns_the_channel_that_was_received_in_v(run, safe):
    plain, turned = (run.pixels("import", SOURCE=safe.folder, PHASE=phase) for phase in (None, 90))
    np.testing.assert_allclose(turned, [plain[0], -plain[2], plain[1], plain[3]], atol=1e-6)


def test_burst2safe_s_empty_swaths_and_wider_images(run, safe):
    alone = run.pixels("import", SOURCE=safe.folder, PART="IW2")
    for channel in safe.channels:
        for role in ("measurement", "calibration", "noise"):
            safe.file("IW1", channel, role).unlink()
        wider = [(0, 0, speckled(1, channel, safe.shape))]
        write_image(safe.file("IW2", channel, "measurement"), (180, 412), wider, is_complex=True)
        annotation = safe.file("IW2", channel)
        annotation.write_text(annotation.read_text().replace("<numberOfSamples>400", "<numberOfSamples>385"))
    assert "incomplete" in run.error("import", SOURCE=safe.folder)
    for annotation in (safe.file("IW1", channel) for channel in safe.channels):
        annotation.write_text(re.sub("<burst>.*</burst>", "", annotation.read_text()))
    np.testing.assert_array_equal(run.pixels("import", SOURCE=safe.zipped()), alone)
    assert not run.warnings and any("no bursts of IW1" in line for line in run.log.infos)


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED])
def test_damage_is_found_though_only_a_part_is_read(run, safe, method, monkeypatch):
    monkeypatch.setattr(inflating, "CHUNK", 2**13)
    path, (x, y) = safe.zipped(method), safe.place(0, 10, 100)
    extent = f"{x - 1e-4},{x + 1e-4},{y - 1e-4},{y + 1e-4} [EPSG:4326]"
    assert run.pixels("import", SOURCE=path, EXTENT=extent).shape[1] < 30
    whole = path.read_bytes()
    images = {i.filename.split("/")[-1][4:14]: i for i in zipfile.ZipFile(path).infolist() if ".tiff" in i.filename}

    def damage(image, share):
        start = images[image].header_offset + int(share * images[image].compress_size)
        path.write_bytes(whole[:start] + bytes(4096) + whole[start + 4096 :])

    for share in (0.03, 0.05, 0.07, 0.5):
        damage("iw1-slc-vh", share)
        assert ".tiff is damaged" in run.error("import", SOURCE=path, EXTENT=extent)
        with pytest.raises(PolsarError, match="is damaged"):
            open_scene(path).read(Window(5, 90, 5, 5))
    damage("iw2-slc-vh", 0.5)  # which the extent does not need
    run("import", SOURCE=path, EXTENT=extent)


def test_channels_that_lie_a_part_of_a_line_apart_are_refused(run, safe):
    late = safe.file("IW2", "VH")
    start = safe.line_time(1, BURST_LINES)
    late.write_text(late.read_text().replace(clock(start), clock(start + 0.3 * LINE_SECONDS)))
    assert "channels of IW2" in run.error("import", SOURCE=safe.folder)


def test_import_passes_on_what_is_said_of_its_dem(run, safe, tmp_path):
    x, y = safe.place(0, 90, 200)
    dem = write_raster(
        tmp_path / "dem.tif", np.full((2, 9, 9), 300.0), transform=(x - 1, 0.25, 0, y + 1, 0, -0.25), epsg=4326
    )
    run("import", SOURCE=safe.folder, DEM=dem, EXTENT=f"{x - 1e-3},{x + 1e-3},{y - 1e-3},{y + 1e-3} [EPSG:4326]")
    assert "has 2 bands" in run.warnings
    run("import", SOURCE=safe.folder, DEM=dem)
    assert "DEM was not used" in run.warnings
