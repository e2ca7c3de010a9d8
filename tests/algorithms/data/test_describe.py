import numpy as np
import pytest
from made_inputs import decibels, pair, powers

from polsar_toolbox import methods

pytestmark = pytest.mark.filterwarnings("ignore::polsar_toolbox.core.errors.PolsarWarning")


@pytest.fixture
def folder(tmp_path):
    for day, rows in (("20240501", 0), ("20240513", 16)):
        stored = decibels(powers())
        stored[:, :rows] = np.nan
        pair(tmp_path / f"dates/<b>s1_ASC_044_{day}.tif", stored)
    return pair(tmp_path / "dates/slope.tif", powers()[:1], ()).parent


def test_each_date_and_what_was_left_out(run, folder, tmp_path):
    assert run("describe", INPUTS=[folder], REPORT=tmp_path / "r.html")["DATES"] == 2
    page = (tmp_path / "r.html").read_text()
    for words in ("2024-05-13", "ascending, track 44", "VV/VH", "decibels", "25.0%", "slope", "name no radar channel"):
        assert words in page
    assert page.count("data:image/png") == 2 and "<details" not in page and "<b>" not in page
    assert methods.describe(folder).array.tolist() == [0, 0.25]


def test_dates_that_make_no_series_are_listed_all_the_same(run, folder, tmp_path):
    single = pair(tmp_path / "20240601.tif", powers()[:1], ("HH",))
    assert run("describe", INPUTS=[folder, single], REPORT=tmp_path / "r.html")["DATES"] == 3
    assert "different kinds" in run.warnings and "do not make one series" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(("algorithm", "pictures"), [("water", 2), ("changedetection", 2), ("wishartkmeans", 1)])
def test_other_reports_carry_the_table_folded(run, folder, tmp_path, algorithm, pictures):
    dates = sorted(folder.glob("*s1*"))
    run(algorithm, INPUT=dates[1], BEFORE=[str(dates[0])], INPUTS=dates, REPORT=tmp_path / "r.html")
    folded = (tmp_path / "r.html").read_text().partition("<details>")[2].partition("</details>")[0]
    assert folded.count("data:image/png") == pictures and "25.0%" in folded
