"""A satellite over the WGS 84 ellipsoid. Its geometry is solved with SciPy, not by our code."""

import numpy as np
from scipy.optimize import brentq, fsolve

HEIGHT = 300.0


def cartesian(longitude, latitude, height):
    """By the parametric latitude, which the product does not use."""
    major, minor = 6_378_137.0, 6_356_752.314245179
    longitude, latitude = np.radians([float(longitude), float(latitude)])
    parametric = np.arctan2(minor * np.sin(latitude), major * np.cos(latitude))
    from_axis = major * np.cos(parametric) + height * np.cos(latitude)
    north = minor * np.sin(parametric) + height * np.sin(latitude)
    return np.array([from_axis * np.cos(longitude), from_axis * np.sin(longitude), north])


class Flight:
    """A circular orbit over a turning Earth. At time 0 it is that many degrees past the node."""

    def __init__(self, node=10.0, phase=45.0, left=False):
        self.node, self.phase, self.left = np.radians(node), np.radians(phase), left

    def position(self, time):
        phase, node, tilt = self.phase + 1.06e-3 * time, self.node - 7.292e-5 * time, np.radians(98.2)
        x, y, z = 7.07e6 * np.array([np.cos(phase), np.sin(phase) * np.cos(tilt), np.sin(phase) * np.sin(tilt)])
        return np.array([x * np.cos(node) - y * np.sin(node), x * np.sin(node) + y * np.cos(node), z])

    def velocity(self, time):
        return (self.position(time + 0.01) - self.position(time - 0.01)) / 0.02

    def vectors(self, times=range(-60, 70, 10)):
        return np.array([[time, *self.position(time), *self.velocity(time)] for time in times])

    def sees(self, longitude, latitude, height):
        """The zero-Doppler time and the range."""
        point = cartesian(longitude, latitude, height)
        time = brentq(lambda time: (point - self.position(time)) @ self.velocity(time), -100, 100, xtol=1e-10)
        return time, np.linalg.norm(point - self.position(time))

    def ground(self, time, distance, height=HEIGHT):
        """Longitude and latitude."""
        sensor, ahead = self.position(time), self.velocity(time) / np.linalg.norm(self.velocity(time))
        x, y, z = 0.9 * sensor + np.cross(ahead, sensor) * (-0.065 if self.left else 0.065)
        start = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])

        def misses(place):
            sight = cartesian(*(start + place - 1), height) - sensor
            return sight @ ahead, np.linalg.norm(sight) - distance

        longitude, latitude = start + fsolve(misses, (1.0, 1.0), xtol=1e-10) - 1
        return (longitude + 180) % 360 - 180, latitude

    def incidence(self, longitude, latitude, height):
        point = cartesian(longitude, latitude, height)
        back = self.position(self.sees(longitude, latitude, height)[0]) - point
        return np.arccos((cartesian(longitude, latitude, height + 1) - point) @ back / np.linalg.norm(back))
