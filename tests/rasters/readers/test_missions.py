"""Products as their makers lay them out, written here from the formats' descriptions."""

import struct

import numpy as np
import products
import pytest
from products import C2, C3, CHANNELS, COLUMNS, HH, HV, ROWS, S2, VH, VV

from helpers import UTM, info, read, write_folder, write_raster
from polsar_toolbox.core.matrices import BANDS
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.grids.crs import reprojected


@pytest.mark.parametrize(
    ("kind", "images"), [("GCOV", {"VVVV": C2[0], "VHVH": C2[3]}), ("GSLC", {"VV": VV, "VH": VH})], ids=["GCOV", "GSLC"]
)
def test_nisar_s_mask(tmp_path, kind, images):
    mask = np.broadcast_to([0, 255, 1, 2, 3, 1, 1, 1, 1, 1], (ROWS, COLUMNS))
    planes = open_scene(products.nisar_grids(tmp_path, kind, {**images, "mask": mask})).read()
    assert np.isnan(planes[:, :, :2]).all()
    np.testing.assert_allclose(planes[0, :, 2:], C2[0, :, 2:], rtol=1e-6)


@pytest.mark.parametrize(
    "entry", ["measurement/bio_s1_scs__1s_i.vrt", "bio_s1_scs__1s_01.xml", "annotation/bio_s1_scs__1s_annot.xml"]
)
def test_biomass_by_any_of_its_files(tmp_path, entry):
    products.biomass(tmp_path, calibrated=True)
    (tmp_path / entry).touch()
    np.testing.assert_allclose(open_scene(tmp_path / entry).canonical().read(), products.T3, atol=3e-6)


def test_biomass_without_phase(tmp_path):
    products.biomass(tmp_path, calibrated=True)
    next(tmp_path.rglob("*phase.tiff")).unlink()
    for file in list(tmp_path.rglob("bio_*")):
        file.rename(file.with_name(file.name.replace("scs", "dgm")))
    expected = [abs(HH) ** 2, abs(HV) ** 2 + abs(VH) ** 2, abs(VV) ** 2]
    np.testing.assert_allclose(open_scene(tmp_path).read(), expected, rtol=1e-5)


def test_a_biomass_stack_has_three_channels_and_its_own_annotation_folder(tmp_path):
    products.biomass(tmp_path, calibrated=True)
    (tmp_path / "annotation").rename(tmp_path / "annotation_coregistered")
    for file in (tmp_path / "measurement").iterdir():
        write_raster(file, read(file)[[0, 1, 3]])
    np.testing.assert_allclose(open_scene(tmp_path).read()[::2], S2.real[[0, 1, 1, 3]], atol=1e-5)


def record(kind, length, fields):
    data = bytearray(struct.pack(">I4BI", 1, 18, kind, 18, 20, length).ljust(length))
    for start, text in fields.items():
        data[start : start + len(text)] = text.encode()
    return bytes(data)


def ceos(folder, scene, images, prefix):
    """The top left pixel's centre is at 510,005 m east and 8,819,995 m north in UTM 20S, or at 62° W and 11° S."""
    for channel, image in images.items():
        code, stored = ("C*8", image.astype(">c8")) if image.dtype.kind == "c" else ("IU2", image.astype(">u2"))
        length = prefix + stored[0].nbytes
        head = record(192, 720, {186: f"{length:6}", 236: f"{ROWS:8}", 248: f"{COLUMNS:8}", 428: code})
        (folder / f"IMG-{channel}-{scene}").write_bytes(head + b"".join(b"\x7f" * prefix + r.tobytes() for r in stored))
    north, west, south, east = 8819.995, 510.005, 8819.995 - 0.01 * (ROWS - 1), 510.005 + 0.01 * (COLUMNS - 1)
    corners = "".join(f"{v:16.7f}" for v in (north, west, north, east, south, east, south, west))
    place = {60: f"{COLUMNS:16}{ROWS:16}", 412: "UTM-PROJECTION", 476: "20", 496: "10000000.0", 944: corners}
    terms = np.zeros(52)
    terms[[23, 24, 44, 49, 50, 51]] = -1e-4, -11 - 3e-4, 2e-4, -62 + 8e-4, 4, 3
    polynomial = {1024: "".join(f"{term:20.10E}" for term in terms)}
    records = (192, 720, {}), (20, 1620, place), (50, 9860, {20: "-83.0"}), (200, 9000, {}), (200, 5000, polynomial)
    (folder / f"LED-{scene}").write_bytes(b"".join(record(*each) for each in records))
    (folder / f"VOL-{scene}").write_bytes(record(192, 360, {}))
    return folder


@pytest.mark.parametrize(
    ("scene", "prefix"), [("ALOS2015976960-140909-HBQR1.1__A", 544), ("ALPSRP025826990-P1.1__A", 412)]
)
@pytest.mark.parametrize("entry", ["VOL-", "IMG-VH-", "LED-", None])
def test_alos_level_1_1(tmp_path, scene, prefix, entry):
    ceos(tmp_path, scene, CHANNELS, prefix)
    opened = open_scene(tmp_path / (entry + scene) if entry else tmp_path)
    np.testing.assert_allclose(opened.read()[1::2], S2.imag * 10 ** ((-83 - 32) / 20), rtol=1e-6)
    assert opened.grid.gcps[0][:4] == pytest.approx((0.5, 0.5, -62, -11), abs=1e-9)
    assert opened.grid.gcps[-1][:4] == pytest.approx((ROWS - 0.5, COLUMNS - 0.5, -62 + 18e-4, -11 - 11e-4), abs=1e-9)


def test_alos_level_1_5_is_amplitude_on_a_map(run, tmp_path):
    counts = np.round(1 + 3000 * abs(S2[:2]))
    scene = open_scene(ceos(tmp_path, "ALOS2015976960-140909-FBDR1.5GUA", dict(zip(("HH", "HV"), counts)), 192))
    np.testing.assert_allclose(scene.read(), counts**2 * 10**-8.3, rtol=1e-5)
    assert scene.grid.transform == pytest.approx((510_000, 10, 0, 8_820_000, 0, -10)) and "32720" in scene.grid.crs
    next(tmp_path.glob("LED*")).unlink()
    run("import", SOURCE=tmp_path)
    assert "is not calibrated" in run.warnings
    image = next(tmp_path.glob("IMG-HV*"))
    image.write_bytes(image.read_bytes()[:-9])
    assert f"{image} is cut short" in run.error("import", SOURCE=tmp_path)


def test_terrasar_x_has_a_factor_a_channel(run, tmp_path):
    folder, stored = tmp_path / "TSX1_SAR__SSC", np.round(100 * HH)
    (folder / "IMAGEDATA").mkdir(parents=True)
    images = constants = ""
    for channel, factor in (("HH", 1e-5), ("VV", 2e-5)):
        width = 4 * (COLUMNS + 2)
        head = struct.pack(">7I4sI", width * (ROWS + 4), 0, COLUMNS, ROWS, 1, width, ROWS + 4, b"CSAR", 1)
        pairs = np.stack([stored.real, stored.imag], axis=-1).astype(">i2")
        lines = b"".join(struct.pack(">2I", 1, COLUMNS) + line.tobytes() for line in pairs)
        (folder / f"IMAGEDATA/{channel}.cos").write_bytes(head.ljust(4 * width, b"\0") + lines)
        location = f"<file><location><path>IMAGEDATA</path><filename>{channel}.cos</filename></location></file>"
        images += f"<imageData><polLayer>{channel}</polLayer>{location}</imageData>"
        constants += (
            f"<calibrationConstant><polLayer>{channel}</polLayer><calFactor>{factor}</calFactor></calibrationConstant>"
        )
    size = f"<imageRaster><numberOfRows>{ROWS}</numberOfRows><numberOfColumns>{COLUMNS}</numberOfColumns></imageRaster>"
    (folder / "TSX1_SAR__SSC.xml").write_text(
        f"<level1Product><productComponents>{images}</productComponents><productInfo><imageDataInfo>"
        f"<imageDataType>COMPLEX</imageDataType>{size}</imageDataInfo></productInfo>"
        f"<calibration>{constants}</calibration></level1Product>"
    )
    for entry in (folder, folder / "IMAGEDATA/VV.cos"):
        planes = open_scene(entry).read()
        np.testing.assert_allclose(planes[[0, 3]], [1e-5 * abs(stored) ** 2, 2e-5 * abs(stored) ** 2], rtol=1e-5)
    (folder / "IMAGEDATA/VV.cos").unlink()
    assert "VV" in run.error("import", SOURCE=folder)


@pytest.mark.parametrize("detected", [False, True])
def test_rcm_has_a_table_a_channel(run, tmp_path, detected):
    (tmp_path / "metadata/calibration").mkdir(parents=True)
    (tmp_path / "imagery").mkdir()
    entries, stored = "", np.round(100 * S2[[0, 3]] + 1)
    for pole, image, gain in zip(("CH", "CV"), stored, (50, 80)):
        if detected:
            write_raster(tmp_path / f"imagery/1_{pole}.tif", [abs(image)])
        else:
            products.pairs_of_int16(tmp_path / f"imagery/1_{pole}.tif", image)
        # From the last column backwards, as on a descending pass.
        table = f"<pixelFirstLutValue>9</pixelFirstLutValue><stepSize>-9</stepSize><gains>{gain + 9} {gain}</gains>"
        (tmp_path / f"metadata/calibration/lutSigma_{pole}.xml").write_text(f"<lut>{table}<offset>7</offset></lut>")
        entries += f'<ipdf pole="{pole}">../imagery/1_{pole}.tif</ipdf>'
        entries += f'<lookupTableFileName sarCalibrationType="Sigma Nought" pole="{pole}">'
        entries += f"lutSigma_{pole}.xml</lookupTableFileName>"
    for row, column, x, y in products.GCPS:
        place = (
            f"<line>{row - 0.5}</line><pixel>{column - 0.5}</pixel><latitude>{y}</latitude><longitude>{x}</longitude>"
        )
        entries += f"<imageTiePoint>{place}</imageTiePoint>"
    entries += "<rawDataStartTime>2022-02-03T04:05:06.7Z</rawDataStartTime><passDirection>Descending</passDirection>"
    (tmp_path / "metadata/product.xml").write_text(f'<product xmlns="rcmGsProductSchema">{entries}</product>')
    gains = np.array([50, 80])[:, None, None] + np.arange(COLUMNS)
    expected = (abs(stored) ** 2 + 7) / gains if detected else products.planes_of(products.outer(*stored / gains))
    for entry in ("", "imagery/1_CV.tif", "metadata/product.xml"):
        scene = open_scene(tmp_path / entry)
        np.testing.assert_allclose(scene.read(), expected, rtol=1e-4, atol=1e-6)
    assert scene.layout.channels == ("RH", "RV") and str(scene.facts.acquired) == "2022-02-03 04:05:06 UTC, descending"
    np.testing.assert_allclose([point[:4] for point in scene.grid.gcps], products.GCPS)
    (tmp_path / "metadata/calibration/lutSigma_CV.xml").unlink()
    assert "lutSigma_CV.xml is missing" in run.error("import", SOURCE=tmp_path)


def pair_folder(folder, images, polar_type, dtype):
    write_folder(folder, np.zeros((0, ROWS, COLUMNS)), (), polar_type)
    for name, image in images.items():
        image.astype(dtype).tofile(folder / f"{name}.bin")
    return folder


@pytest.mark.parametrize("images", [{"s12": VV, "s22": VH}, {"s22": VV, "s12": VH}])
def test_polsarpro_s_pp2_has_vv_first_in_either_file(tmp_path, images):
    scene = open_scene(pair_folder(tmp_path, images, "pp2", "<c8"))
    assert str(scene.layout) == "C2 (VV/VH)"
    np.testing.assert_allclose(scene.read(), C2, atol=1e-6)


def test_polsartools_calls_any_pair_s11_and_s12(run, tmp_path):
    for name, image in (("s11", VH), ("s12", VV)):
        write_raster(tmp_path / f"{name}.tif", [image])
    np.testing.assert_allclose(run.pixels("import", SOURCE=tmp_path, CHANNELS=4), C2, atol=1e-6)
    assert "Channels: VV, VH" in run.log.infos and not run.warnings
    run("import", SOURCE=tmp_path)
    assert "taken as HH and HV" in run.warnings


@pytest.mark.parametrize(
    ("polar_type", "names", "channels"),
    [
        ("pp4", "I11 I12 I22", "HH HV VV"),
        ("pp5", "I11 I21", "HH HV"),
        ("pp6", "I22 I12", "VV VH"),
        ("pp7", "I11 I22", "HH VV"),
    ],
)
def test_polsarpro_s_intensities_in_and_out(run, tmp_path, polar_type, names, channels):
    images = {name: abs(CHANNELS[channel]) ** 2 for name, channel in zip(names.split(), channels.split())}
    scene = run("import", SOURCE=pair_folder(tmp_path / "in", images, polar_type, "<f4"))["OUTPUT"]
    np.testing.assert_allclose(read(scene)[1], list(images.values())[1] * (2 if polar_type == "pp4" else 1), rtol=1e-6)
    assert open_scene(scene).layout.quad or open_scene(scene).layout.channels == tuple(channels.split())
    run("exportpolsarpro", INPUT=scene, OUTPUT=tmp_path / "again")
    assert (tmp_path / "again/config.txt").read_text() == (tmp_path / "in/config.txt").read_text()
    for name, image in images.items():
        np.testing.assert_allclose(np.fromfile(tmp_path / f"again/{name}.bin", "<f4"), image.ravel(), rtol=1e-6)


def test_the_export_tells_polsarpro_its_place(run, tmp_path):
    folder = tmp_path / "C3"
    run("exportpolsarpro", INPUT=write_raster(tmp_path / "p.tif", C3, "C3", **UTM), OUTPUT=folder)
    lines = (folder / "config_mapinfo.txt").read_text().splitlines()
    assert lines[3:5] == ["MapInfo", "map info = {UTM, 1, 1, 500000, 5800000, 10, 10, 31, North,WGS-84}"]
    assert lines[6:13] == ["MapProj", "UTM", "500000", "5800000", "10", "10", "31"]
    for header in folder.glob("*.hdr"):
        header.unlink()
    assert open_scene(folder).grid.aligned_with(open_scene(tmp_path / "p.tif").grid) and open_scene(folder).grid.crs
    run("exportpolsarpro", INPUT=write_raster(tmp_path / "p.tif", C3, "C3"), OUTPUT=folder)
    assert not open_scene(folder).grid.referenced


def test_equal_powers_suggest_compact_pol(run, tmp_path):
    folder = write_folder(tmp_path / "C2", products.planes_of(products.outer(HH, 1.25 * VV)), "C2", "pp1")
    run("import", SOURCE=folder)
    assert "suggests compact-pol" in run.warnings
    run("import", SOURCE=folder, CHANNELS=6)
    assert not run.warnings and "Channels: RH, RV" in run.log.infos


@pytest.mark.parametrize(
    "bands", [products.i_and_q({"RCH": VV, "RCV": VH}), dict(zip(BANDS["C2"], C2))], ids=["iq", "C2"]
)
def test_snap_s_names_for_compact_pol(tmp_path, bands):
    scene = open_scene(products.dimap(tmp_path, bands, channels="CH CV"))
    assert str(scene.layout) == "C2 (RH/RV)"
    np.testing.assert_allclose(scene.read(), C2, atol=1e-6)


def test_a_swath_has_its_own_size_and_tie_points(run, tmp_path):
    bands = products.i_and_q({"VV": VV[:, :4], "VH": VH[:, :4]}, "{}_IW1_{}")
    document = products.dimap(
        tmp_path, {**bands, **products.i_and_q({"VV": VV[1:, 4:], "VH": VH[1:, 4:]}, "{}_IW2_{}")}
    )
    document.write_text(document.read_text().replace("NAME>l", "NAME>IW2_l"))
    output = run("import", SOURCE=document, PART="IW2")["OUTPUT"]
    np.testing.assert_allclose(read(output), C2[:, 1:, 4:], atol=1e-6)
    assert len(info(output)["gcps"]["gcpList"]) == 9 and not open_scene(document, part="IW1").grid.referenced


def test_snap_s_amplitude_and_phase_are_a_complex_channel(run, tmp_path):
    def polar(unit):
        parts = (("Amplitude", abs), ("Phase", lambda image: unit * np.angle(image)))
        return {f"{name}_{channel}": part(image) for channel, image in CHANNELS.items() for name, part in parts}

    np.testing.assert_allclose(run.pixels("import", SOURCE=products.dimap(tmp_path / "a", polar(1))), S2, atol=1e-6)
    assert "not a phase in radians" in run.error("import", SOURCE=products.dimap(tmp_path / "b", polar(180 / np.pi)))


def test_uavsar_s_powers_alone(tmp_path):
    products.uavsar(tmp_path, "grd")
    for term in ("HHHV", "HHVV", "HVVV"):
        next(tmp_path.glob(f"*{term}*")).unlink()
    np.testing.assert_allclose(open_scene(tmp_path).read(), C3[[0, 5, 8]], rtol=1e-5)


def test_a_uavsar_stack(run, tmp_path):
    for channel, image in CHANNELS.items():
        stem = f"site_23518_14002_004_140115_L090{channel}_01_BC"
        sizes = (f"slc_{s}_1x1 Columns (pixels) = {COLUMNS}\nslc_{s}_1x1 Rows (pixels) = {ROWS // s}\n" for s in (1, 2))
        (tmp_path / f"{stem}.ann").write_text("".join(sizes))
        for segment in (1, 2):
            image[::segment].tofile(tmp_path / f"{stem}_s{segment}_1x1.slc")
    assert "holds 2 products" in run.error("import", SOURCE=tmp_path)
    assert (run.pixels("import", SOURCE=tmp_path / f"{stem}_s2_1x1.slc") == S2[:, ::2]).all()


def test_the_real_alos_leader_s_map_and_polynomial_agree(shared):
    on_map, by_points = (open_scene(shared / "cases/products" / name).grid for name in ("alos2_l15", "alos2_l11"))
    points = np.array(by_points.gcps)
    metres = reprojected(points[:, 2:4], by_points.crs, on_map.crs) - on_map.to_map(points[:, :2])
    assert abs(metres).max() < 10 and on_map.transform[1] == pytest.approx(6.25)


@pytest.mark.parametrize(
    ("processed", "decibels"), [("20090108", (-83.2, -80.2)), ("20090109", (-83, -83)), ("", (-83, -83))]
)
def test_early_dual_pol_alos_has_a_factor_a_channel(tmp_path, processed, decibels):
    ceos(tmp_path, "ALPSRP025826990-H1.1__A", {"HH": HH, "HV": HV}, 412)
    next(tmp_path.glob("VOL*")).write_bytes(record(192, 360, {112: processed}))
    scene = open_scene(tmp_path)
    gains = 10 * np.log10(scene.read()[[0, 3]] / abs(S2[:2]) ** 2)
    np.testing.assert_allclose(gains, np.broadcast_to(np.array(decibels)[:, None, None] - 32, gains.shape), atol=1e-3)
    assert bool(scene.facts.warnings) == (not processed)
