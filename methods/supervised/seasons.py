"""Finds, for each date that trained a model, the given date of the same time of year and the same kind of track."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from ...core.classifiers.origin import Visit
from ...rasters.inputs.tracks import may_share_a_track, seconds_apart
from ..common.extra_files import acquisition_of

MOST_DAYS_APART = 24  # two of Sentinel-1's cycles

_YEAR = 365.25
_OTHER_DIRECTION = 6 * 3600  # seconds; a satellite ascends and descends over a place about twelve hours apart

Candidate = tuple[tuple[float, ...], int, int]  # how unlike two dates are, and their positions


def _day(visit: Visit) -> int:
    return acquisition_of(visit).moment.toordinal()


def _span(visits: Sequence[Visit]) -> int:
    days = list(map(_day, visits))
    return max(days) - min(days)


def _track_ranks(trained: Sequence[Visit], given: Sequence[Visit]) -> dict[tuple[int, int], int]:
    """0 for dates that may share a track. 1 for those of one direction whose own tracks the other side lacks."""
    ours, theirs = ([acquisition_of(visit) for visit in each] for each in (trained, given))
    ranks = {(i, j): 0 for i, one in enumerate(ours) for j, other in enumerate(theirs) if may_share_a_track(one, other)}
    for i in set(range(len(ours))) - {i for i, _ in ranks}:
        for j in set(range(len(theirs))) - {j for (_, j), rank in ranks.items() if not rank}:
            one, other = ours[i], theirs[j]
            if one.direction and other.direction:
                is_opposite = one.direction != other.direction
            else:
                is_opposite = (seconds_apart(one, other) or 0) > _OTHER_DIRECTION
            if not is_opposite:
                ranks[i, j] = 1
    return ranks


def nearest_first(candidates: Iterable[Candidate]) -> dict[int, int]:
    """Pairs the most alike first, and uses each date once."""
    pairs: dict[int, int] = {}
    for _, trained, given in sorted(candidates):
        if trained not in pairs and given not in pairs.values():
            pairs[trained] = given
    return pairs


def by_time(trained: Sequence[Visit], given: Sequence[Visit], main: int | None = None) -> list[Candidate]:
    """The dates that may stand for each other.

    Where either side spans several years, all pairs are the same number of years apart. That is the number which
    keeps the `main` given date, if it covers most of the trained dates; else the one that covers most.
    """
    ranks = _track_ranks(trained, given)
    ours, theirs = list(map(_day, trained)), list(map(_day, given))
    by_years: dict[int, list[Candidate]] = {}
    for (i, j), rank in ranks.items():
        years = round((theirs[j] - ours[i]) / _YEAR)
        if (days := abs(theirs[j] - ours[i] - round(years * _YEAR))) <= MOST_DAYS_APART:
            by_years.setdefault(years, []).append(((rank, days), i, j))
    if max(_span(trained), _span(given)) <= _YEAR + MOST_DAYS_APART:
        # A year's first and last date may be equally near, and then the same files must give the same map.
        return [((*cost, -len(own)), i, j) for own in by_years.values() for cost, i, j in own]

    def merit(years: int) -> tuple[bool, int, int]:
        pairs = nearest_first(by_years[years])
        return main in pairs.values() and 2 * len(pairs) > len(trained), len(pairs), years

    return by_years[max(by_years, key=merit)] if by_years else []


def as_before_and_after(trained: Sequence[Visit], given: Sequence[Visit]) -> list[Candidate]:
    """Pairs two dates that are close together with two others, by their order. They show an event, and no season."""
    if not len(trained) == len(given) == 2 or _span(trained) > 2 * MOST_DAYS_APART:
        return []
    is_turned = (trained[0].time < trained[1].time) != (given[0].time < given[1].time)
    return [((0,), i, i ^ is_turned) for i in (0, 1)]


def by_number(trained: Sequence[Visit], given: Sequence[Visit]) -> list[Candidate] | None:
    """Pairs undated rasters by their direction and the last number in their names, such as month07.

    It gives None if a given number is unknown, or if the last is missing: the numbers may then be mere positions.
    """
    ranks = _track_ranks(trained, given)
    if not ranks:
        return []
    numbers = [[re.findall(r"\d{1,9}", visit.name)[-1:] for visit in each] for each in (trained, given)]
    if not all(map(all, numbers)):
        return None
    ours, theirs = ([int(found[0]) for found in each] for each in numbers)
    candidates: list[Candidate] = [
        ((rank, trained[i].direction != given[j].direction), i, j)
        for (i, j), rank in ranks.items()
        if ours[i] == theirs[j]
    ]
    is_distinct = all(
        len({(number, visit.direction) for number, visit in zip(*each)}) == len(each[0])
        for each in ((ours, trained), (theirs, given))
    )
    is_whole = max(ours) == max(theirs) and len(nearest_first(candidates)) == len({j for _, j in ranks})
    return candidates if is_distinct and is_whole else None
