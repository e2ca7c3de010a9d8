"""When and from which orbit a scene was taken."""

import products
import pytest
from products import C2, T3

from helpers import info, write_folder, write_raster
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.files.acquisition import Acquisition
from polsar_toolbox.rasters.files.times import time_in


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("S1A_IW_GRDH_1SDV_20230904T063730_20230904T063757_050177", "2023-09-04T06:37:30Z"),
        ("bio_s1_scs__1s_20250607t101112_20250607t101133", "2025-06-07T10:11:12Z"),
        ("2016-05-16", "2016-05-16"),
        ("scene_2016_05_16_vv", "2016-05-16"),
        ("20160516_050177", "2016-05-16"),
        ("20140909043347", "2014-09-09T04:33:47Z"),
        ("02-DEC-2018 06:54:06.123", "2018-12-02T06:54:06Z"),
        ("1-Aug-2009 17:56:35 UTC", "2009-08-01T17:56:35Z"),
        ("slv_13Jan2020", "2020-01-13"),
        ("20201301_20200229", "2020-02-29"),
        *((text, "") for text in ("date2", "01-02-2020", "20210229", "ALOS2015976960", "120200101", "2020-0101")),
    ],
)
def test_times_in_texts(text, time):
    assert time_in(text) == time


@pytest.mark.parametrize(
    ("product", "expected"),
    [
        ("data/sentinel1_snap", ("2018-12-02T06:54:06Z", "descending", "96")),
        ("data/alos_corner_reflector/*.h5", ("2006-07-20T03:15:55Z", "ascending", "1")),
        ("data/geometry/sentinel1_slc/S1B_IW*", ("2021-04-01T05:26:24Z", "descending", "168")),
        ("cases/products/alos2_l15", ("2014-09-09T04:33:47Z", "ascending", "")),
        ("cases/products/terrasarx", ("2008-03-10T13:32:24Z", "descending", "")),
        ("cases/products/uavsar_powers", ("2010-01-14T19:35:51Z", "", "")),
        ("data/flevoland", ("", "", "")),
    ],
)
def test_real_metadata(shared, product, expected):
    assert open_scene(next(shared.glob(product))).facts.acquired == Acquisition(*expected)


def test_importing_records_it_and_filters_keep_it(run, tmp_path):
    stated = {"ZERO_DOPPLER_START_TIME": "2021-11-19T01:59:02.5Z", "ORBIT_PASS_DIRECTION": "Ascending"}
    items = {**stated, "TRACK_NUMBER": "137", "TIFFTAG_DATETIME": "2024:01:01 00:00:00"}
    imported = run("import", SOURCE=write_raster(tmp_path / "made_20240101.tif", T3, "T3", items=items))["OUTPUT"]
    assert "Acquired: 2021-11-19 01:59:02 UTC, ascending, track 137" in run.log.infos
    kept = info(run("boxcar", INPUT=imported)["OUTPUT"])["metadata"][""]
    recorded = [kept[f"POLSAR_{key}"] for key in ("ACQUIRED", "DIRECTION", "TRACK")]
    assert recorded == ["2021-11-19T01:59:02Z", "ascending", "137"]


def test_a_name_stands_in_but_a_folder_further_up_does_not(run, tmp_path):
    run("import", SOURCE=write_folder(tmp_path / "2019-03-04" / "T3", T3, "T3"))
    assert "Acquired: 2019-03-04 (from the name)" in run.log.infos
    assert not open_scene(write_raster(tmp_path / "2019-03-04" / "scene.tif", T3, "T3")).facts.acquired.time
    for channel, plane in (("VV", C2[:1]), ("VH", C2[3:])):
        write_raster(tmp_path / f"rtc_20200102T030405_{channel}.tif", plane)
    loose = run("importchannels", **{c: tmp_path / f"rtc_20200102T030405_{c}.tif" for c in ("VV", "VH")})["OUTPUT"]
    assert open_scene(loose).facts.acquired.time == "2020-01-02T03:04:05Z"


def test_each_date_of_a_stack_has_its_own(tmp_path):
    products.dimap(tmp_path, {f"Sigma0_VV_{tag}": C2[0] for tag in ("mst_01Jan2020", "slv1_13Jan2020")})
    document = next(tmp_path.rglob("*.dim"))
    stated = '<MDATTR name="first_line_time">01-JAN-2020 05:06:07.8</MDATTR><MDATTR name="PASS">ASCENDING</MDATTR>'
    document.write_text(document.read_text().replace("</MDElem>", stated + "</MDElem>"))
    assert str(open_scene(document, part="mst").facts.acquired) == "2020-01-01 05:06:07 UTC, ascending"
    assert str(open_scene(document, part="slv").facts.acquired) == "2020-01-13 (from the name)"
