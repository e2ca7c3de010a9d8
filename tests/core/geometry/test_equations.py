"""The range-Doppler equations, against SciPy's solvers and OSR."""

import numpy as np
import pytest
from made_flight import Flight, cartesian

from polsar_toolbox.core.errors import PolsarError
from polsar_toolbox.core.geometry.ellipsoid import to_cartesian, to_geodetic
from polsar_toolbox.core.geometry.orbit import Orbit
from polsar_toolbox.core.geometry.radar import LIGHT, RadarGeometry, ground_to_slant


def geometry(flight, **more):
    orbit = Orbit.around(flight.vectors(), 0, 20)
    return RadarGeometry(
        orbit, "", flight.left, 10_000, 20_000, 0.0, 0.002, **{"first_range": 8e5, "column_metres": 2.5, **more}
    )


def test_the_ellipsoid():
    places = np.random.default_rng(0).uniform((-180, -90, -500), (180, 90, 9000), (50, 3))
    points = np.array([cartesian(*place) for place in places])
    np.testing.assert_allclose(to_cartesian(*places.T), points, rtol=0, atol=1e-6)
    np.testing.assert_allclose(np.transpose(to_geodetic(points)), places, rtol=0, atol=1e-6)


@pytest.mark.parametrize("step", [1, 10, 60])
def test_the_orbit_between_its_vectors(step):
    flight, times = Flight(), np.linspace(0, 20, 9)
    orbit = Orbit.around(flight.vectors(range(-600, 600, step)), 0, 20)
    assert abs(orbit.position(times) - [flight.position(time) for time in times]).max() < 0.005
    assert abs(orbit.velocity(times) - [flight.velocity(time) for time in times]).max() < 1e-4


def test_velocities_that_disagree_do_not_bend_the_positions():
    vectors = Flight().vectors()
    vectors[:, 4:] += 0.5
    assert abs(Orbit.around(vectors, 0, 20).position(np.array(12.0)) - Flight().position(12)).max() < 0.005


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda vectors: vectors[:3], "3 state vectors"),
        (lambda vectors: vectors[:5], "does not cover"),
        (lambda vectors: vectors * [1, *[1e-3] * 6], "above the Earth"),
        (lambda vectors: vectors + 500 * np.eye(13, 7, -4), "off any smooth path"),
    ],
)
def test_an_unusable_orbit_is_refused(change, words):
    with pytest.raises(PolsarError, match=words):
        Orbit.around(change(Flight().vectors()), 0, 20)


@pytest.mark.parametrize("flight", [Flight(), Flight(left=True), Flight(200, 215), Flight(-70, 88, left=True)])
def test_pixels_and_places(flight):
    radar = geometry(flight, timed_at_range=8.3e5)
    for row, column, height in ((0, 0, 0), (9999, 19_999, 5000), (4000.5, 7000.25, -300)):
        distance = 8e5 + 2.5 * column
        place = np.array(flight.ground(0.002 * row + (distance - 8.3e5) / LIGHT, distance, height))
        assert radar.pixels_at(*place, height) == pytest.approx((row, column), abs=2e-3)
        found = radar.points_at(np.array(row), np.array(column), height)
        assert found == pytest.approx(cartesian(*place, height), abs=0.02, rel=0)
        seen = radar.sighting(*place, height)
        assert seen.cosines == pytest.approx(np.cos(flight.incidence(*place, height)))
        later = flight.sees(*place, height + 1000)[0] - flight.sees(*place, height)[0]
        assert 1000 * seen.seconds_a_metre == pytest.approx(later, abs=1e-6)


def test_the_other_side_of_the_track_is_not_seen():
    assert np.isnan(geometry(Flight()).pixels_at(*np.array(Flight(left=True).ground(5, 8.2e5)), 300.0)).all()


def test_ground_range_is_interpolated_in_time_and_survives_subsets():
    records = ground_to_slant(0, [7.9e5, 0.5, 5e-7], 20_000), ground_to_slant(10, [7.9e5 + 80, 0.5, 5e-7], 20_000)
    radar = geometry(Flight(), first_range=0.0, column_metres=10.0, polynomials=records).checked()
    place = np.array(Flight().ground(2.5, 7.9e5 + 20 + 0.5 * 90_000 + 5e-7 * 90_000**2))
    assert radar.pixels_at(*place, 300.0) == pytest.approx((1250, 7000), abs=0.01)
    assert radar.mirrored().pixels_at(*place, 300.0) == pytest.approx((1250, 12_999), abs=0.01)
    part = radar.resampled((1000, 6000), (2, 5), (400, 400))
    assert part.pixels_at(*place, 300.0) == pytest.approx((124.75, 199.6), abs=0.01)
    assert part.ground_spacing() == pytest.approx(
        np.multiply(radar.resampled((1000, 6000), (1, 1), (800, 2000)).ground_spacing(), (2, 5)), rel=1e-3
    )
