"""The water map on floods, dry ground and seas, and what its parts are worth."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from headless import FLEVOLAND
from labelled_scenes import quad_pol_scene
from tables import Rows, with_constants
from water_cases import Cases, shares

from polsar_toolbox import methods
from polsar_toolbox.core.water import constants, patches

_MOST_FALSE = 0.01  # of any dry scene, for constants to be chosen


def _cases() -> Cases:
    warnings.simplefilter("ignore")
    return Cases.read(FLEVOLAND.parent)


def _chosen_without_each(cases: Cases) -> tuple[np.ndarray, np.ndarray]:
    """Each flood's IoU and each dry scene's false water, by the constants that the other scenes choose."""
    tried = []
    for water, edge, share in itertools.product((-21.5, -21.25, -21, -20.75, -20.5), (1.7, 2.0, 2.4), (0.6, 0.7, 0.8)):
        smoothing = ((1, edge), (2, edge * 2 / 3), (4, edge / 2))
        with with_constants(constants, {"WATER": water, "SMOOTHING": smoothing, "OUTLINE_SHARE": share}):
            tried.append([*cases.on_floods()[0], *shares(cases.dry)[0]])
    scores = np.array(tried)
    is_flood = np.arange(scores.shape[1]) < len(cases.floods)
    held_out = []
    for is_other in ~np.eye(len(is_flood), dtype=bool):
        is_safe = scores[:, is_other & ~is_flood].max(axis=1) <= _MOST_FALSE
        held_out.append(scores[(scores[:, is_other & is_flood].mean(axis=1) * is_safe).argmax(), ~is_other][0])
    return np.array(held_out)[is_flood], np.array(held_out)[~is_flood]


def rows(folder: Path) -> Rows:
    cases = _cases()

    def row(name: str, overlaps: np.ndarray, false: np.ndarray) -> Sequence[str]:
        return (
            name,
            *(f"{each:.2f}" for each in (*overlaps, overlaps.mean())),
            f"{false.mean():.2%}",
            f"{false.max():.1%}",
        )

    yield "IoU", *cases.floods, "mean", "dry ground called water", "in the worst scene"
    yield row("the defaults", cases.on_floods()[0], shares(cases.dry)[0])
    yield row("chosen without the scene", *_chosen_without_each(cases))
    for channel in ("VV", "VH"):
        yield row(f"{channel} alone", cases.on_floods([channel])[0], shares(cases.dry, [channel])[0])


def parts(folder: Path) -> Rows:
    cases = _cases()
    yield "", "mean IoU", "flood at least possible", "worst dry scene", "dry ground possible", "worst sea"
    for name, module, changes in (
        ("the defaults", constants, {}),
        ("one cut, at −18 dB", constants, {"CUTS": (-18.0,)}),
        ("a reach of 3 cells", patches, {"_POOLED_CELLS": 3}),
        ("no open water", constants, {"FLAT": 0}),
        ("the outline half way", constants, {"OUTLINE_SHARE": 0.5}),
        ("a limit of −20.5 dB", constants, {"WATER": -20.5}),
    ):
        with with_constants(module, changes):
            (overlap, possible), false, seas = cases.on_floods().mean(axis=1), shares(cases.dry), shares(cases.seas)[0]
        yield (
            name,
            f"{overlap:.2f}",
            f"{possible:.0%}",
            f"{false[0].max():.1%}",
            f"{false[1].mean():.0%}",
            f"{seas.min():.1%}",
        )


def series(folder: Path) -> Rows:
    cases = _cases()
    yield "earlier dates", "false new water", "calm flood found", "windy flood found"
    for name, most in (("1", 1), ("3", 3), ("all, 6 to 29", 99)):
        false, calm, windy = cases.on_series(most)
        yield name, f"{false:.1%}", f"{calm:.0%}", f"{windy:.0%}"


def laid_in(folder: Path) -> Rows:
    cases = _cases()
    found = cases.on_laid_in()
    yield "", "mean", "worst scene"
    yield "the lake is found", f"{found[:, 0].mean():.0%}", f"{found[:, 0].min():.0%}"
    yield "the river is found", f"{found[:, 1].mean():.0%}", f"{found[:, 1].min():.0%}"
    yield "the land around them is called water", f"{found[:, 2].mean():.1%}", f"{found[:, 2].max():.1%}"
    for name, gap in (("with gaps between the chips", 32), ("where the chips touch", 0)):
        changed = cases.in_a_mosaic(gap)
        yield f"changes in a mosaic, {name}", f"{changed.mean():.1%}", f"{changed.max():.1%}"


def quad_pol(folder: Path) -> Rows:
    warnings.simplefilter("ignore")
    scenes = [(quad_pol_scene(name, range(0)), water) for name, water in (("Flevoland", 1), ("San Francisco", 3))]
    yield "IoU", *(scene.name for scene, _ in scenes)
    for name, changes in (("with phase", {}), ("by the level alone", {"BRAGG": (-99, -99)})):
        cells = []
        with with_constants(constants, changes):
            for scene, water in scenes:
                found, truth = (methods.water(scene.rasters[0]).array == 2) & (scene.labels > 0), scene.labels == water
                cells.append(f"{(found & truth).sum() / (found | truth).sum():.2f}")
        yield name, *cells
