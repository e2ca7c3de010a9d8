"""BIOMASS products, laid out as ESA's processor writes them."""

import numpy as np
import products
import pytest
from made_flight import Flight
from made_radar import LIGHT, clock, tags, write_dem

from helpers import info, read, write_raster
from polsar_toolbox.rasters import open_scene

ROWS, COLUMNS, LINE, NEAR, STEP, GROUND = 60, 90, 0.004, 850_000.0, 20.0, 25.0
FLIGHT = Flight(left=True)
STEM = "bio_s1_{}__1s_t010_f001"


def slant_range(column, level):
    return NEAR + (0.6 * GROUND * column + 1e-5 * (GROUND * column) ** 2 if level == "dgm" else STEP * column)


def sigma_nought(row, distance):
    return 0.3 + 0.001 * row + (distance - NEAR) / 8000


def annotate(folder, level, flight=FLIGHT, start=0.0, lines=ROWS):
    (folder / "navigation").mkdir(parents=True)
    seconds = [2 * term / LIGHT for term in (NEAR, 0.6, 1e-5)]
    conversion = tags(azimuthTime=clock(start), gr0=0, groundToSlantCoefficients=seconds if level == "dgm" else "")
    image = tags(
        numberOfLines=lines,
        firstSampleSlantRangeTime=2 * NEAR / LIGHT,
        firstLineAzimuthTime=clock(start),
        rangeTimeInterval=2 * STEP / LIGHT,
        azimuthTimeInterval=LINE,
        rangePixelSpacing=GROUND,
        rangeCoordinateConversion=tags(coordinateConversion=conversion),
    )
    about = tags(startTime=clock(start), orbitPass="Descending", relativeOrbitNumber=10)
    main = tags(mainAnnotation=tags(acquisitionInformation=about, sarImage=image))
    (folder / f"{STEM.format(level)}_annot.xml").write_text(main)
    names = ("X", "Y", "Z", "VX", "VY", "VZ")
    vectors = (tags(OSV=tags(UTC=f"UTC={clock(t)}", **dict(zip(names, rest)))) for t, *rest in flight.vectors())
    orbit = tags(Earth_Observation_File=tags(Data_Block=tags(List_of_OSVs="".join(vectors))))
    (folder / f"navigation/{STEM.format(level)}_orb.xml").write_text(orbit)


def product(folder, level, table=sigma_nought, **annotation):
    """β⁰ is 1 in every channel."""
    (folder / "measurement").mkdir(parents=True)
    for half in ("abs",) if level == "dgm" else ("abs", "phase"):
        name = f"measurement/{STEM.format(level)}_i_{half}.tiff"
        write_raster(folder / name, np.full((4, ROWS, COLUMNS), half == "abs", "f4"))
    own = folder / ("annotation_coregistered" if level == "sta" else "annotation")
    annotate(own, level, **annotation)
    if table:
        rows, distances = np.arange(-12, 80, 12), NEAR + np.arange(-200, 2200, 100)
        ending = "" if level == "sta" else "RGC"
        arrays = {
            "radiometry/sigmaNought": table(rows[:, None], distances),
            f"relativeAzimuthTime{ending}": LINE * rows,
            f"slantRangeTime{ending}": 2 * distances / LIGHT,
        }
        epoch = clock(annotation.get("start", 0.0))
        products.hdf5(own / f"{STEM.format(level)}_lut.nc", arrays, referenceAzimuthTime=epoch)
    return folder


def assert_on_the_primary_s_grid(scene, level):
    for row, column in ((0, 0), (50, 20), (4, 89)):
        place = np.array(FLIGHT.ground(LINE * row, slant_range(column, level), 700))
        assert scene.grid.radar.pixels_at(*place, 700.0) == pytest.approx((row, column), abs=0.01)


def hh_power(scene):
    return scene.read()[0] ** (2 if scene.layout.has_phase else 1)


@pytest.mark.parametrize("level", ["scs", "dgm"])
def test_the_table_and_the_orbit_lie_on_the_right_pixels(tmp_path, level):
    scene = open_scene(product(tmp_path, level))
    expected = sigma_nought(np.arange(ROWS)[:, None], slant_range(np.arange(COLUMNS), level))
    np.testing.assert_allclose(hh_power(scene), expected, rtol=2e-4)
    assert_on_the_primary_s_grid(scene, level)
    assert str(scene.facts.acquired) == "2024-05-31 23:59:59 UTC, descending, track 10" and not scene.facts.warnings


def test_a_stack_s_image_has_its_own_date_and_the_primary_s_orbit(run, tmp_path):
    product(tmp_path, "sta", flight=Flight(node=10.01, left=True), start=7.0)
    assert "annotation_primary" in run.error("terraincorrection", INPUT=tmp_path)
    annotate(tmp_path / "annotation_primary", "sta")
    scene = open_scene(tmp_path)
    assert_on_the_primary_s_grid(scene, "sta")
    expected = sigma_nought(np.arange(ROWS)[:, None], slant_range(np.arange(COLUMNS), "sta"))
    np.testing.assert_allclose(hh_power(scene), expected, rtol=2e-4)
    assert scene.facts.acquired.time == "2024-06-01T00:00:06Z" and not scene.facts.warnings


def test_without_its_timing_it_opens_but_is_not_placed(run, tmp_path):
    annotate(product(tmp_path / "cut", "sta") / "annotation_primary", "sta", lines=500)
    assert "60 lines are not the lines" in run.error("terraincorrection", INPUT=tmp_path / "cut")
    (tmp_path / "bare").mkdir()
    imported = run("import", SOURCE=products.biomass(tmp_path / "bare"))["OUTPUT"]
    assert "lacks annotation" in run.error("terraincorrection", INPUT=imported)


def test_empty_nodes_of_the_table_are_filled(tmp_path):
    def with_gaps(rows, distances):
        table = sigma_nought(rows, distances)
        table[:, 7] = table[3] = table[1, 12] = -9999
        return table

    whole, holed = (open_scene(product(tmp_path / t.__name__, "scs", t)) for t in (sigma_nought, with_gaps))
    np.testing.assert_allclose(holed.read(), whole.read(), rtol=1e-5)
    assert "were filled" in holed.facts.notes[0]


def test_slopes_are_flattened_once(run, tmp_path):
    """The DEM is a plane that is tilted by 10° across the track, so that the table's angle is known."""
    middle = FLIGHT.ground(LINE * ROWS / 2, slant_range(COLUMNS / 2, "scs"))
    dem = write_dem(tmp_path / "dem.tif", middle, lambda east, north: 300 + np.tan(np.radians(10)) * east, side=900)
    plain = run(
        "terraincorrection", INPUT=product(tmp_path / "a", "scs", None), DEM=dem, INCIDENCE=tmp_path / "angles.tif"
    )
    local = np.nanmedian(read(plain["INCIDENCE"]))
    assert abs(local - FLIGHT.incidence(*middle, 300)) > 8
    tabled = product(tmp_path / "b", "scs", lambda rows, distances: np.sin(np.radians(local)) + 0 * rows * distances)
    direct = run.pixels("terraincorrection", INPUT=tabled, DEM=dem)
    np.testing.assert_array_equal(direct, read(plain["OUTPUT"]))
    assert not run.warnings
    imported = run("import", SOURCE=tabled)["OUTPUT"]
    np.testing.assert_allclose(run.pixels("terraincorrection", INPUT=imported, DEM=dem)[0], direct[0], rtol=0.01)
    assert "give the product itself" in run.warnings
    items = info(imported)["metadata"][""]
    items["POLSAR_GEOMETRY"] = items["POLSAR_GEOMETRY"].replace('"local_incidence": true', '"unknown": true')
    exported = run("exportpolsarpro", INPUT=imported)["OUTPUT"]
    assert open_scene(exported).grid.radar.brightness == "local sigma0"
    released = write_raster(tmp_path / "released.tif", read(imported), "S2", items=items)
    np.testing.assert_allclose(run.pixels("terraincorrection", INPUT=released, DEM=dem)[0], direct[0], rtol=0.01)
