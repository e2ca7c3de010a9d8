"""The files in the shared folder's `cases`, which others made, with the result that its README states for each."""

import numpy as np
import pytest

from helpers import class_names, read
from polsar_toolbox.rasters import open_scene


@pytest.mark.parametrize(
    ("algorithm", "files", "options"),
    [
        ("importchannels", {"VV": "clipped_vv.tif", "VH": "clipped_vh.tif"}, {}),
        ("importchannels", {"VV": "amplitude_vv.tif", "VH": "amplitude_vh.tif"}, {}),
        ("import", {"SOURCE": "decibels.tif"}, {"SCALE": 3}),
        ("import", {"SOURCE": "unnamed_vv_vh_angle.tif"}, {"KIND": 6, "CHANNELS": 2}),
        ("import", {"SOURCE": "ratio_band.tif"}, {}),
        ("import", {"SOURCE": "two_dates.tif"}, {"PART": "0"}),
        ("import", {"SOURCE": "channels.zip"}, {}),
    ],
)
def test_dual_pol_layers(run, cases, algorithm, files, options):
    vv, vh = run.pixels(algorithm, **{key: cases / "layers" / name for key, name in files.items()}, **options)
    np.testing.assert_allclose(4 * vh / (vv + vh), 2 / 3, atol=1e-3)


def test_a_stack_and_class_tables(run, cases):
    layers, scene = cases / "layers", cases / "layers/scene.tif"
    assert (run.pixels("import", SOURCE=layers / "stacked/by_name.vrt", KIND=1) == read(scene)).all()
    water = {"INPUT": layers / "all_water.tif", "REFERENCE": layers / "reference_with_class_0.tif"}
    assert run("accuracy", **water)["OVERALL"] == 1 and "2,400 pixels of the reference are 0" in run.warnings
    assert run("accuracy", **water, ZERO_IS_CLASS=True)["OVERALL"] == pytest.approx(1 / 3)
    assert "red, green and blue" in run.error("accuracy", **{**water, "REFERENCE": layers / "reference_in_colours.tif"})
    both = layers / "ids_and_names.geojson"
    by_name = run("wishartsupervised", INPUT=scene, TRAINING=both, CLASS_FIELD="class_name")["OUTPUT"]
    assert run("accuracy", INPUT=by_name, VALIDATION=both, CLASS_FIELD="class_id")["OVERALL"] == 1
    with_na = run("wishartsupervised", INPUT=scene, TRAINING=layers / "ids_with_na.geojson")["OUTPUT"]
    assert list(class_names(with_na)) == [1, 2, 10] and "(NA)" in run.warnings
    twice = run("wishartsupervised", INPUT=scene, TRAINING=layers / "water_twice.geojson")["OUTPUT"]
    assert len(class_names(twice)) == 3 and "one class" in run.warnings


PRODUCTS = {
    "nisar_gcov_mask": "intensities without phase (HH/HV)",
    "BIO_S1_SCS__1S/measurement/bio_s1_scs__1s_i.vrt": "S2 (quad-pol)",
    "BIO_S1_DGM__1S": "intensities without phase (quad-pol)",
    "BIO_S2_STA__1S/bio_s2_sta__1s_01_cp8j3m.xml": "S2 (quad-pol)",
    "alos1_l11/VOL-ALPSRP025826990-P1.1__A": "S2 (quad-pol)",
    "alos2_l11": "S2 (quad-pol)",
    "alos2_l15": "intensities without phase (HH/HV)",
    "terrasarx": "C2 (HH/VV)",
    "polsarpro_pp2": "C2 (VV/VH)",
    "polsarpro_intensities": "intensities without phase (HH/HV)",
    "snap_rcm_channels": "C2 (RH/RV)",
    "snap_rcm_c2": "C2 (RH/RV)",
    "snap_biomass": "S2 (quad-pol)",
    "uavsar_stack": "S2 (quad-pol)",
    "uavsar_powers": "intensities without phase (quad-pol)",
}


@pytest.mark.parametrize("name", PRODUCTS)
def test_products_open_as_their_kind(cases, name):
    scene = open_scene(cases / "products" / name)
    assert str(scene.layout) == PRODUCTS[name] and not scene.facts.warnings
    assert np.isfinite(scene.read()).mean() > 0.8


def test_the_products_values(cases):
    def scene(name, **options):
        return open_scene(cases / "products" / name, **options)

    assert (np.isnan(scene("nisar_gcov_mask").read()[0]) == (np.arange(30) < 5)).all()
    powers = scene("terrasarx").read()
    np.testing.assert_allclose(powers[3], 2 * powers[0], rtol=1e-5)
    records = np.fromfile(next(cases.glob("products/alos1_l11/IMG-HH*")), ">f4", offset=720).reshape(40, -1)
    np.testing.assert_allclose(scene("alos1_l11").read()[0], records[:, -60::2] * 10 ** (-115 / 20), rtol=1e-6)
    assert scene("polsartools_pair", channels=("VV", "VH")).layout.channels == ("VV", "VH")
    assert "compact-pol" in scene("real_compact_c2").facts.warnings[0]
    assert scene("snap_two_swaths", part="IW2").read().shape == (4, 44, 34)


def test_nisar(run, cases):
    products = cases / "products"
    planes = run.pixels("import", SOURCE=products / "nisar_gcov_P05023.h5", KIND=0)
    assert "59" in " ".join(run.log.infos) + run.warnings and len(planes) == 9
    c3 = open_scene(products / "nisar_gcov_P05023.h5").read()
    assert abs(np.degrees(np.arctan2(np.nanmean(c3[4]), np.nanmean(c3[3])))) < 0.5
    assert np.isnan(open_scene(products / "nisar_rslc_valid_samples.h5").read()[0]).mean() == pytest.approx(0.5)
    run("import", SOURCE=products / "nisar_gcov_exceptions.h5")
    assert "160" in run.warnings


@pytest.mark.parametrize("name", ["BIO_S1_SCS_table", "BIO_S1_SCS_no_table"])
def test_biomass_is_flattened_once(run, cases, name):
    folder = cases / "products/biomass"
    flat = open_scene(run("terraincorrection", INPUT=folder / name, DEM=folder / "dem.tif")["OUTPUT"])
    span = flat.read()[[0, 5, 8]].sum(axis=0)
    assert np.abs(10 * np.log10(np.nanpercentile(span, [5, 95]) / 0.199)).max() < 0.1


@pytest.mark.parametrize(
    ("product", "letter"),
    [
        ("products/burst2safe_all_annotations.zip", "C"),
        ("products/nisar_gcov_P05023.h5", "L"),
        ("products/alos2_l15", "L"),
        ("products/BIO_S1_SCS__1S", "P"),
        ("products/terrasarx", "X"),
        ("real/N23W161_20_MOS_F02DAR.tar.gz", "L"),
    ],
)
def test_each_reader_states_its_wavelength(cases, product, letter):
    assert open_scene(cases / product).facts.wavelength == letter


def test_downloads(run, cases):
    hh = run.pixels("import", SOURCE=cases / "real/N23W161_20_MOS_F02DAR.tar.gz")[0]
    assert 10 * np.log10(np.nanmedian(hh)) == pytest.approx(-18.1, abs=0.05)
    assert np.isfinite(run.pixels("import", SOURCE=cases / "products/burst2safe_all_annotations.zip")).any()
    run("import", SOURCE=next(cases.glob("real/S1A_*/*_VV.tif")), SCALE=3)
    assert "_VH.tif" in run.warnings


def classified(run, folder, *extras, training="training.geojson", **options):
    """The map of a reported case, and its truth."""
    values = {"INPUT": folder / "scene.tif", "TRAINING": folder / training, "EXTRA": [folder / name for name in extras]}
    return run.pixels("contextual", **values, **options)[0], read(folder / "truth.tif")[0]


@pytest.mark.parametrize(
    ("name", "extra"),
    [
        ("optical_and_radar_in_one_extra", "stack.tif"),
        ("stacks_as_extras", "dates.tif"),
        ("stacks_as_extras", "orbits.tif"),
    ],
)
def test_stacks_as_extras(run, cases, name, extra):
    classes, truth = classified(run, cases / "reported" / name, extra)
    assert (classes == truth).mean() > 0.93 and not run.warnings


def test_clouds_as_zero(run, cases):
    folder = cases / "reported/clouds_as_zero"
    classes, truth = classified(run, folder, "optical.tif")
    cloud = (read(folder / "optical.tif") == 0).all(axis=0)
    assert "patches of 0" in run.warnings and ((classes == 1) == (truth == 1))[cloud].mean() > 0.97


def test_reported_decibels(run, cases):
    reported = cases / "reported"
    vv = run.pixels("import", SOURCE=reported / "decibels_times_100/2020-01-01.tif", SCALE=3)[0]
    assert np.median(vv) == pytest.approx(0.117, abs=0.001) and "100" in run.warnings
    assert 0.05 < np.median(run.pixels("import", SOURCE=min(reported.glob("decibels_in_file_name/*")))[0]) < 0.2


def test_reported_areas_and_points(run, cases, tmp_path):
    reported = cases / "reported"
    run("samplepoints", INPUT=reported / "sample_of_a_binary_map/flood.tif", OUTPUT=tmp_path / "s.gpkg")
    assert "ZERO_IS_CLASS" in run.warnings
    folder = reported / "kml_with_folders"
    made = run("wishartsupervised", INPUT=folder / "scene.tif", TRAINING=folder / "training.kml", CLASS_FIELD="Name")
    assert len(class_names(made["OUTPUT"])) == 4
    folder = reported / "csv_of_points_by_path"
    assert "Delimited Text" in run.error(
        "wishartsupervised", INPUT=folder / "scene.tif", TRAINING=folder / "points.csv"
    )
    folder = reported / "across_the_antimeridian"
    (classes,) = run.pixels("wishartsupervised", INPUT=folder / "scene.tif", TRAINING=folder / "training.geojson")
    west, east = np.array_split(classes, 2, axis=1)
    assert (west == 1).mean() > 0.9 and (east == 2).mean() > 0.9 and "off the image" not in run.warnings


def test_a_dem_with_a_tile_missing(run, cases):
    """All of the scene lies in that tile."""
    folder = cases / "reported/dem_with_a_tile_missing"
    values = {"INPUT": folder / "radar.tif", "HEIGHTS": 2}
    assert "DEM has no heights" in run.error("terraincorrection", DEM=folder / "dem.vrt", **values)
    assert "a tile seems to be missing" in run.warnings
    run("terraincorrection", DEM=folder / "whole.vrt", **values)
    assert "DEM" not in run.warnings
