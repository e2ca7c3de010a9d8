"""Tells the tracks of a series apart. Seen from another track, slopes, buildings and fields look different."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..files.acquisition import Acquisition

_SAME_TRACK = 240  # seconds; a satellite passes one track at one time of day, and the next some 8 minutes apart
_DAY = 86_400


def seconds_apart(one: Acquisition, other: Acquisition) -> float | None:
    """How far apart their times of day are. None unless both have one."""
    if not (one.has_clock and other.has_clock):
        return None
    return abs(((one.moment - other.moment).total_seconds() + _DAY / 2) % _DAY - _DAY / 2)


def may_share_a_track(one: Acquisition, other: Acquisition) -> bool:
    """Whether nothing that is known of both sets them apart."""
    if one.direction and other.direction and one.direction != other.direction:
        return False
    if one.track and other.track:
        return one.track == other.track
    return (seconds_apart(one, other) or 0) <= _SAME_TRACK


def _name(track: Acquisition) -> str:
    return f"{track.orbit}, at {track.time[11:16]} UTC".strip(", ") if track.has_clock else track.orbit


def track_names(dates: Sequence[Acquisition]) -> list[str]:
    """Names each date's track. The names are empty where all may be of one track.

    A date that would fit several tracks gets one of its own.
    """
    tracks: list[Acquisition] = []
    positions = {}
    for index, date in sorted(
        enumerate(dates), key=lambda each: (not each[1].track, not each[1].has_clock, not each[1].direction)
    ):
        fitting = [position for position, track in enumerate(tracks) if may_share_a_track(track, date)]
        if len(fitting) > 1:
            fitting = [position for position in fitting if _name(tracks[position]) == _name(date)]
        if not fitting:
            fitting = [len(tracks)]
            tracks.append(date)
        positions[index] = fitting[0]
        known = tracks[fitting[0]]
        time = known.time if known.has_clock else date.time
        tracks[fitting[0]] = replace(known, time=time, direction=known.direction or date.direction)
    if len(tracks) < 2:
        return [""] * len(dates)
    orbits = [track.orbit for track in tracks]
    names = [orbit if orbit and orbits.count(orbit) == 1 else _name(track) for orbit, track in zip(orbits, tracks)]
    return [names[positions[index]] or "unknown track" for index in range(len(dates))]
