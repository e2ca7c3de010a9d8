"""Maps open water, and floods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ...core.classes.table import listed
from ...core.errors import PolsarError
from ...core.polarimetry.scales import POWER
from ...core.water.calibration import fit_rule
from ...core.water.rule import CALIBRATION, SHORES, Rule
from ...rasters.images.layers import LayerLike
from ...rasters.inputs.catalogue import Catalogue
from ...rasters.inputs.items import LeftOut
from ...rasters.inputs.series import Date, Series, with_tracks
from ...rasters.readers.candidates import Hints
from ...rasters.running.probes import probe_images
from ...rasters.scenes.regridding import onto
from ...rasters.scenes.scene import Scene
from ...rasters.scenes.sources import Source
from ..common.inputs import (
    Inputs,
    SceneLike,
    canonical_series,
    log_series,
    open_inputs,
)
from ..common.keywords import Choice, OneOf, Quantity, declares
from ..common.masks import MaskLike
from ..common.options import Extent, window_in
from ..common.series.matching import matched
from ..common.session import Progress, Session, session_for
from .maps import WaterLabels, WaterMap
from .terrain import terrain_of

_LONG_WAVES = ("S", "L", "P")


def _fitted(session: Session, scene: Scene, source: Source, band: str, threshold: float | None) -> Rule:
    facts = scene.facts
    fit = partial(
        fit_rule,
        scene.layout,
        threshold=threshold,
        has_long_waves=(band or facts.wavelength) in _LONG_WAVES,
        is_scale_known=bool(session.scale or facts.calibration or facts.scale not in ("", POWER)),
        is_calibrated=bool(facts.calibration),
    )
    images = probe_images(session.runner, source, 128, 6, keep_shares=True)
    (rule,) = session.runner.map(fit, [images], is_light=True)
    if rule is None:
        raise PolsarError(f"The scene has no known level for water, and shows no shore. {_cure(scene)}")
    return rule


def _cure(scene: Scene) -> str:
    first = (
        "Calibrate it" if any(scene.layout.channels) else "If it is calibrated, name its channel with Import channels"
    )
    return f"{first}. If its values are amplitudes or decibels, set Scale (SCALE). Or give a Threshold (THRESHOLD)."


def _explain(session: Session, scene: Scene, rule: Rule, band: str) -> None:
    session.info(f"Threshold: {rule.threshold:.1f} dB, by {rule.basis}.")
    if rule.levels.is_amplitude:
        session.warn(
            "The values are too bright and too alike to be powers, so they were taken as amplitudes, and squared. If "
            "they are powers, set Scale (SCALE) to power."
        )
    if rule.basis == SHORES:
        session.warn(
            "The scene has no known level for water, so the dark side of its clearest edges is taken for water. In a "
            f"dry scene that is bare ground: check the map. {_cure(scene)}"
        )
    elif rule.basis == CALIBRATION:
        if not (band or scene.facts.wavelength):
            session.info("The data is taken to be calibrated, and of C-band. For longer waves, set Radar band (BAND).")
        if not rule.levels.has_cross_pol:
            session.warn("Without a cross-pol channel, water that the wind has roughened is missed.")


def _built(of_scene: Catalogue, of_before: Catalogue) -> tuple[Series, Series | None]:
    return canonical_series(of_scene), canonical_series(of_before) if of_before.frames else None


def _on_grid_of(session: Session, today: Date, date: Date) -> Date:
    placement = onto(today.scene.grid, date.scene.source, today.scene.layout.planes, date.name)
    if placement.warning:
        session.warn(placement.warning)
    return replace(date, scene=replace(date.scene, source=placement.source))


def _of_own_track(session: Session, today: Date, dates: Sequence[Date]) -> list[Date]:
    """The earlier dates of today's track. From another, radar shadow and dark slopes lie elsewhere."""
    own = [date for date in dates if date.track == today.track]
    others = [f"{date.name} ({date.track})" for date in dates if date.track != today.track]
    if others and not own:
        raise PolsarError(
            f"{today.name} ({today.track}) and its earlier dates come from different orbits: {listed(others)}. "
            "Seen from another angle, slopes look flooded. Choose earlier dates of its own track, or map it alone."
        )
    if others:
        session.warn(f"These come from other orbits than {today.name}, and were left out: {listed(others)}.")
        session.left_out += [LeftOut(name, "It is of another track than the scene.") for name in others]
    return own


def _from_before(session: Session, today: Date, dates: Sequence[Date], *, has_others: bool) -> list[Date]:
    """Leaves out the scene itself and later dates, which would hide its flood. They serve only if none is earlier."""

    def is_earlier(date: Date) -> bool:
        if date.acquired.time and today.acquired.time:
            return date.acquired.time < today.acquired.time
        return not date.scene.files or (date.scene.files, date.name) != (today.scene.files, today.name)

    earlier = list(filter(is_earlier, dates))
    if not (earlier or has_others):
        session.warn(f"{dates[-1].name} is not from before the scene. Check that the scene is the flooded date.")
        earlier = [date for date in dates if date.scene.files != today.scene.files] or list(dates)
    if late := [date.name for date in dates if not any(date is each for each in earlier)]:
        session.warn(f"These are not from before the scene, and were left out: {listed(late)}.")
        session.left_out += [LeftOut(name, "It is not from before the scene.") for name in late]
    return earlier


def _dates(session: Session, scene: SceneLike, before: Inputs | None) -> tuple[Date, list[Date]]:
    """The date to map, which is the last of a series, and the earlier dates."""
    series, earlier = open_inputs(session, _built, (scene, Hints()), (before, Hints()))
    *dates, today = log_series(session, series).dates
    if dates:
        session.info(f"The input is a series. Its last date, {today.name}, is mapped, with the others as Before.")
    if earlier and log_series(session, earlier, "Before").layout != series.layout:
        raise PolsarError(
            f"The scene is {series.layout}, and Before is {earlier.layout}. Make them alike with Convert, multilook "
            "or clip."
        )
    given = _from_before(session, today, earlier.dates, has_others=bool(dates)) if earlier else ()
    placed = [_on_grid_of(session, today, date) for date in given]
    *dates, today = with_tracks([*placed, *dates, today])
    dates = _of_own_track(session, today, dates)
    is_dated = all(date.acquired.time for date in (*dates, today))
    *dates, today = matched(session, Series((*dates, today), is_dated), main=len(dates)).dates
    return today, _of_own_track(session, today, dates)


def _earlier(session: Session, scene: Scene, rule: Rule, dates: Sequence[Date]) -> tuple[tuple[Source, float], ...]:
    found = []
    for date in dates:
        gain = 0.0
        if rule.basis == SHORES:  # uncalibrated dates need not share a level
            gain = rule.land - _fitted(session, scene, date.scene.source, "", 0.0).land
            session.info(f"{date.name} is shifted by {gain:+.1f} dB, so that its land is as bright as the scene's.")
        found.append((date.scene.source, gain))
    return tuple(found)


@declares(
    Quantity(
        "threshold",
        "In decibels, as the report's histogram has them: all that is darker is water. Empty finds it.",
        -200.0,
        200.0,
    ),
    OneOf(
        "band",
        "Bare ground is darker at longer waves. C stands for X-band too, and L for S- and P-band. By default it is "
        "what the product says, or else C.",
        ("", "C", "L"),
    ),
)
def water(
    scene: SceneLike,
    *,
    before: Inputs | None = None,
    dem: LayerLike | None = None,
    threshold: float | None = None,
    band: Choice = "",
    extent: Extent | None = None,
    align: bool = True,
    scale: Choice = "",
    mask: MaskLike = None,
    mask_values: str | Sequence[float] = "",
    invert_mask: bool = False,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> WaterMap:
    """Maps open water with no training. With earlier dates, it tells a flood from the water that was there.

    Parameters
    ----------
    before : Scene, path or list
        One earlier date or a series, of the same kind, on any grid.
    dem : path
        Heights, by which steep ground and radar shadow are left out. The scene must be geocoded.
    extent : Window or (x min, y min, x max, y max)
        The part to map, in the scene's CRS. It gives the same pixels as the whole scene does there.

    Returns
    -------
    WaterMap
        Its `figures` have the "hectares" of the value 2, the "possible_hectares" of the value 4, and the
        "threshold_db" below which ground is at least possible water.

    Examples
    --------
    >>> [entry.name for entry in methods.water(scene).legend]
    ['Dry', 'Water', 'Possible water']
    """
    with session_for("water", locals()) as session:
        today, dates = _dates(session, scene, before)
        scene = today.scene
        window = window_in(scene.grid, extent)
        session.runner.expect(10)
        rule = _fitted(session, scene, scene.source, str(band), threshold)
        _explain(session, scene, rule, str(band))
        earlier = _earlier(session, scene, rule, dates)
        terrain = None if dem is None else terrain_of(session, scene, dem)
        session.runner.expect(1)
        return WaterMap(session, WaterLabels(scene.source, rule, earlier, terrain), window)
