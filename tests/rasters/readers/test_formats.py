import re

import numpy as np
import products
import pytest
from products import C2, C3, CHANNELS, DUAL, GCPS, QUAD, S2, T3, VH, VV

from helpers import band_names, info, read, write_folder, write_raster
from polsar_toolbox.core.matrices import BANDS, span
from polsar_toolbox.rasters import Window, open_scene


@pytest.mark.parametrize("name", QUAD)
def test_one_quad_pol_scene_gives_one_matrix(run, tmp_path, name):
    folder = tmp_path / "prodüct 雷达"
    folder.mkdir()
    source = QUAD[name](folder)
    np.testing.assert_allclose(run.pixels("convert", INPUT=run("import", SOURCE=source)["OUTPUT"]), T3, atol=3e-6)
    if name != "SNAP GeoTIFF":  # whose bands have no names that a folder could be searched for
        np.testing.assert_allclose(
            open_scene(f"{folder}/").canonical().read(Window(3, 7, 5, 2)), T3[:, 3:8, 7:9], atol=3e-6
        )


@pytest.mark.parametrize("name", DUAL)
def test_one_dual_pol_scene_gives_one_matrix_with_co_pol_first(tmp_path, name):
    scene = open_scene(DUAL[name](tmp_path))
    assert str(scene.layout) == "C2 (VV/VH)" and bool(scene.facts.warnings) == name.startswith("older")
    np.testing.assert_allclose(scene.read(), C2, atol=1e-6)


@pytest.mark.parametrize("name", ["DIMAP T3", "SNAP GeoTIFF", "NISAR RSLC", "BIOMASS"])
def test_radar_geometry_gives_gcps(tmp_path, name):
    grid = open_scene(QUAD[name](tmp_path)).grid
    np.testing.assert_allclose([point[:4] for point in grid.gcps], GCPS, atol=1e-5)
    assert "4326" in grid.crs and grid.transform is None


@pytest.mark.parametrize(
    ("name", "transform"),
    [("NISAR GCOV", (5e5, 20, 0, 6e6, 0, -20)), ("UAVSAR GRD", (-122.01, 0.02, 0, 38.505, 0, -0.01))],
)
def test_coordinates_of_pixel_centres_become_a_corner(tmp_path, name, transform):
    assert open_scene(QUAD[name](tmp_path)).grid.transform == pytest.approx(transform)


@pytest.mark.parametrize(
    "write",
    [
        lambda folder: products.nisar_grids(folder, "GCOV", {"VHVH": C2[3], "VVVV": C2[0]}),
        lambda folder: products.dimap(folder, {"Sigma0_VH": C2[3], "Sigma0_VV": C2[0], "Sigma0_VV_db": C2[1]}),
        lambda folder: products.dimap(folder, {"Amplitude_VH": abs(VH), "Amplitude_VV": abs(VV)}),
        lambda folder: products.dimap(
            folder,
            {"Gamma0_VH": np.log10(C2[3]), "Gamma0_VV": np.log10(C2[0])},
            coding="<LOG10_SCALED>true</LOG10_SCALED>",
        ),
    ],
)
def test_intensities_stay_without_phase(run, tmp_path, write):
    output = run("import", SOURCE=write(tmp_path))["OUTPUT"]
    assert band_names(output) == ["C11", "C22"] and "Channels: VV, VH" in run.log.infos
    np.testing.assert_allclose(read(output), C2[[0, 3]], rtol=1e-5)


def test_unnamed_bands_need_their_kind(run, tmp_path):
    orfeo = write_raster(tmp_path / "o.tif", products.C[(..., *np.triu_indices(3))].transpose(2, 0, 1))
    assert "state the kind" in run.error("import", SOURCE=orfeo)
    np.testing.assert_allclose(run.pixels("import", SOURCE=orfeo, KIND=2), C3, atol=1e-6)
    assert "6 complex bands, which do not make C2" in run.error("import", SOURCE=orfeo, KIND=4)
    swapped = write_raster(tmp_path / "s.tif", products.VH_FIRST)
    run("import", SOURCE=swapped, KIND=4)
    assert "C22 is far above C11" in run.warnings
    np.testing.assert_allclose(run.pixels("import", SOURCE=swapped, KIND=4, CHANNELS=4), C2, atol=1e-6)
    assert "far above" not in run.warnings and "in this order: C11, C12_real, C12_imag, C22" in run.warnings


def test_parts_of_a_product_are_chosen_and_never_mixed(run, tmp_path):
    bands = {
        **products.i_and_q({"VV": VV, "VH": VH}, "{}_IW1_{}"),
        **products.i_and_q({"VV": 2 * VV, "VH": 2 * VH}, "{}_IW2_{}"),
    }
    document = products.dimap(tmp_path, bands)
    assert "holds the parts IW1, IW2" in run.error("import", SOURCE=document)
    np.testing.assert_allclose(run.pixels("import", SOURCE=document, PART="iw2"), 4 * C2, atol=1e-5)
    np.testing.assert_allclose(run.pixels("import", SOURCE=tmp_path / "p.data/q_IW1_VH.img"), C2, atol=1e-5)
    both = products.nisar_grids(tmp_path, "GSLC", CHANNELS, "AB")
    assert (run.pixels("import", SOURCE=both) == S2).all() and any("frequencyB" in line for line in run.log.infos)
    assert (run.pixels("import", SOURCE=both, PART="B") == 2 * S2).all()


def test_biomass_fill_values_are_no_data(tmp_path):
    products.biomass(tmp_path)
    modulus = abs(S2)
    modulus[:, 2, 3] = -9999
    write_raster(next(tmp_path.rglob("*abs.tiff")), modulus)
    assert np.argwhere(np.isnan(open_scene(tmp_path).read()[0])).tolist() == [[2, 3]]


def test_airsar_s_compressed_stokes_matrix(tmp_path):
    """Ten bytes a pixel. M11 = 4 and M33 = -M44 = 2 are a trihedral with |HH|² = |VV|² = 4 · (1 + M22/M11)."""
    fields = ["RECORD LENGTH IN BYTES =  1000", "NUMBER OF SAMPLES PER RECORD =  100", "NUMBER OF LINES IN IMAGE =  3"]
    fields += ["PROCESSOR =  JPL AIRCRAFT SAR", "DATA TYPE =  COMPRESSED", "BYTE OFFSET OF FIRST DATA RECORD =  1000"]
    pixel = np.int8([2, -127, 0, 0, 0, 0, 0, 127, 0, -127]).tobytes()
    (tmp_path / "cm0001_l.dat").write_bytes("".join(f.ljust(50) for f in fields).ljust(1000).encode() + pixel * 300)
    scene = open_scene(tmp_path)
    assert (scene.facts.sensor, scene.layout.kind) == ("AIRSAR", "C3")
    np.testing.assert_allclose(scene.canonical().read()[:, 1, 5], [16, 0, 0, 0, 0, 0, 0, 0, 0], atol=1e-4)


def test_a_product_that_needs_snap_says_which_steps(run, tmp_path):
    (tmp_path / "rcm").mkdir()
    (tmp_path / "rcm/product.xml").write_text("<product/>")
    message = run.error("import", SOURCE=tmp_path / "rcm")
    assert "SNAP" in message and "Calibrate (with complex output)" in message


def test_loose_channels(run, tmp_path):
    files = {
        name: write_raster(tmp_path / f"{name}.tif", [image], gcps=GCPS, epsg=4326) for name, image in CHANNELS.items()
    }
    assert (run.pixels("importchannels", **files) == S2).all()
    assert (run.pixels("importchannels", HH=files["HH"], VH=files["VH"], VV=files["VV"]) == S2[[0, 2, 2, 3]]).all()
    parts = write_raster(tmp_path / "parts.tif", [VH.real, VH.imag])
    pair = run("importchannels", VH=parts, VV=files["VV"], LOOKS_ROWS=2)["OUTPUT"]
    np.testing.assert_allclose(read(pair), (C2[:, ::2] + C2[:, 1::2]) / 2, atol=1e-6)
    assert info(pair)["gcps"]["gcpList"][4]["line"] == 3
    assert "No channel is chosen" in run.error("importchannels")
    assert "Add the missing channels" in run.error("importchannels", HV=files["HV"], VH=files["VH"])
    assert "small.tif (HV) is of another size" in run.error(
        "importchannels", HH=files["HH"], HV=write_raster(tmp_path / "small.tif", [VH[1:]])
    )
    assert "HV has no phase" in run.error(
        "importchannels", HH=files["HH"], HV=write_raster(tmp_path / "real.tif", [abs(VH)])
    )


@pytest.mark.parametrize(
    "place", [{}, {"gcps": GCPS, "epsg": 4326}, {"transform": (5e5, 20, 0, 6e6, 0, -30), "epsg": 32631}]
)
@pytest.mark.parametrize(
    ("kind", "planes", "channels"),
    [("S2", S2, ""), ("T3", T3, ""), ("C2", C2, "VV,VH"), ("C2", C2, "RH,RV"), ("I2", C2[[0, 3]], "")],
)
def test_export_and_import_again(run, tmp_path, place, kind, planes, channels):
    planes = planes.copy()
    planes[:, 1, 2] = np.nan
    original = open_scene(write_raster(tmp_path / "p.tif", planes, kind, items={"POLSAR_CHANNELS": channels}, **place))
    again = open_scene(run("exportpolsarpro", INPUT=tmp_path / "p.tif", OUTPUT=tmp_path / "new" / kind)["OUTPUT"])
    np.testing.assert_array_equal(again.read(), original.read())
    assert (
        again.layout == original.layout
        and again.grid.aligned_with(original.grid)
        and again.grid.referenced == bool(place)
    )
    assert read(tmp_path / "new" / kind / "mask_valid_pixels.bin").sum() == planes[0].size - 1


def test_export_neither_mixes_products_nor_overwrites_its_input(run, tmp_path):
    folder = write_folder(tmp_path / "C3", C3, "C3")
    assert "holds another product" in run.error(
        "exportpolsarpro", INPUT=write_raster(tmp_path / "p.tif", C2, "C2"), OUTPUT=folder
    )
    assert "also an input" in run.error("exportpolsarpro", INPUT=folder / "C11.bin", OUTPUT=folder)
    assert (open_scene(folder).read() == C3).all() and not list(folder.glob(".*"))


@pytest.mark.parametrize("entry", ["slc.dim", "slc.data", "slc.data/C22.img", ""])
def test_the_real_snap_product(run, shared, entry):
    folder = shared / "data/sentinel1_snap"
    output = run("import", SOURCE=folder / entry)["OUTPUT"]
    vh, real, imag, vv = (np.fromfile(folder / f"slc.data/{name}.img", ">f4").reshape(206, 500) for name in BANDS["C2"])
    np.testing.assert_array_equal(read(output), np.where(vv + vh > 0, [vv, real, -imag, vh], np.nan))
    assert np.isnan(read(output)).mean() == pytest.approx(0.73, abs=0.01)
    assert info(output)["geoTransform"] == pytest.approx([-10.870966607, 0.009782562, 0, 59.494962423, 0, -0.009816315])
    assert {"Sensor: SENTINEL-1A", "Channels: VV, VH", "Calibration: calibrated"} <= set(
        run.log.infos
    ) and "swapped" in run.warnings


def test_the_real_file_in_nisar_s_layout(run, shared):
    folder = shared / "data/alos_corner_reflector"
    assert (run.pixels("import", SOURCE=next(folder.glob("*.h5"))) == run.pixels("import", SOURCE=folder / "S2")).all()


@pytest.mark.parametrize(("kind", "rows", "columns"), [("mlc", 11858, 3300), ("grd", 11094, 17131)])
def test_the_real_uavsar_annotation_over_made_files(shared, tmp_path, kind, rows, columns):
    annotation = next((shared / "data/metadata_only").glob("*.ann"))
    (tmp_path / annotation.name).write_bytes(annotation.read_bytes())
    for term, image in products.terms(HH=products.HH, HV=products.CROSS, VV=VV).items():
        with (tmp_path / annotation.name.replace("L090", "L090" + term)).with_suffix("." + kind).open("wb") as file:
            file.truncate(rows * columns * image.itemsize)  # sparse
            file.seek((5000 * columns + 700) * image.itemsize)
            file.write(image[0].tobytes())
    scene = open_scene(tmp_path)
    np.testing.assert_allclose(scene.read(Window(5000, 700, 1, 10)), C3[:, :1], atol=1e-6)
    assert scene.looks == 36 and scene.grid.whole[2:] == (rows, columns)
    assert kind == "mlc" or scene.grid.to_map(np.array([[0.5, 0.5]]))[0] == pytest.approx(
        (-122.35584324, 38.51580324), abs=1e-9
    )


def test_the_real_radarsat_metadata_over_made_files(run, shared, tmp_path):
    text = (shared / "data/metadata_only/radarsat2_product.xml").read_text()
    (tmp_path / "product.xml").write_text(re.sub(">12953<", ">12<", re.sub(">2822<", ">10<", text)))
    stored, gains = np.round(100 * S2), 50 + np.arange(10)
    for name, image in zip(CHANNELS, stored):
        products.pairs_of_int16(tmp_path / f"imagery_{name}.tif", image)
    assert (run.pixels("import", SOURCE=tmp_path) == stored).all()
    (tmp_path / "lutSigma.xml").write_text(f"<lut><offset>0</offset><gains>{' '.join(map(str, gains))}</gains></lut>")
    output = run("import", SOURCE=tmp_path / "imagery_VV.tif")["OUTPUT"]
    assert {"Sensor: RADARSAT-2", "Calibration: sigma0"} <= set(run.log.infos)
    assert "Acquired: 2008-04-05 12:49:00 UTC, descending" in run.log.infos
    np.testing.assert_allclose(read(output), stored / gains, rtol=1e-6)
    assert len(info(output)["gcps"]["gcpList"]) == text.count("<imageTiePoint>")
    (tmp_path / "imagery_HV.tif").unlink()
    assert "imagery_HV.tif" in run.error("import", SOURCE=tmp_path)


def test_flevoland_s_few_negative_terms_are_not_decibels(shared):
    planes = open_scene(shared / "data/flevoland").read()
    assert (planes[[0, 5, 8]] < 0).any() and np.nanmin(span(planes)) > 0
