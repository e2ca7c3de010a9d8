"""Streams sources into files."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ...core.classes.legend import Legend
from ...core.errors import PolsarError
from ...core.steps import Step
from ...core.streaming import NO_VALID_PIXELS
from ...core.tiles import Window
from ..images import metadata
from ..running.runner import Runner, run_with
from ..scenes.scene import Scene
from ..scenes.sources import Processed, Source
from .staging import Staging
from .writer import ClassWriter, RasterWriter


def scene_items(scene: Scene) -> dict[str, str]:
    """The metadata of a matrix raster."""
    incidence = scene.facts.incidence.on(scene.grid) if scene.facts.incidence and not scene.grid.gcps else None
    items = {
        metadata.MATRIX: scene.layout.kind,
        metadata.CHANNELS: ",".join(scene.layout.channels),
        metadata.LOOKS: f"{scene.looks:g}" if scene.looks else "",
        metadata.SENSOR: scene.facts.sensor,
        metadata.CALIBRATION: scene.facts.calibration,
        metadata.WAVELENGTH: scene.facts.wavelength,
        metadata.RELEASE: scene.facts.release,
        metadata.ACQUIRED: scene.facts.acquired.time,
        metadata.DIRECTION: scene.facts.acquired.direction,
        metadata.TRACK: scene.facts.acquired.track,
        metadata.INCIDENCE: incidence.to_json() if incidence else "",
    }
    return {key: value for key, value in items.items() if value}


def matrix_writer(path: Path, scene: Scene, items: Mapping[str, str], *, compress: bool = False) -> RasterWriter:
    dtype = "complex64" if scene.layout.kind == "S2" else "float32"
    return RasterWriter(path, scene.grid, scene.layout.bands, {**scene_items(scene), **items}, dtype, compress=compress)


def stream(
    runner: Runner, source: Source, *writers: RasterWriter, copies: Sequence[tuple[int, RasterWriter]] = ()
) -> None:
    """Deals the source's planes to the writers in turn, and closes them. `copies` each get one plane as well."""
    with ExitStack() as closing:
        for writer in (*writers, *(copy for _, copy in copies)):
            closing.enter_context(writer)
        any_data = False
        for window, planes in runner.read(source):
            any_data = any_data or not np.isnan(planes).all()
            for plane, copy in copies:
                copy.write(window, planes[plane : plane + 1])
            for writer in writers:
                count = len(writer.bands) * (2 if writer.dtype == "complex64" else 1)
                writer.write(window, planes[:count])
                planes = planes[count:]
        if not any_data:
            raise PolsarError(NO_VALID_PIXELS)


def stream_classes(
    tiles: Iterable[tuple[Window, np.ndarray]],
    values: np.ndarray,
    writer: ClassWriter | None = None,
    extra: RasterWriter | None = None,
) -> dict[int, int]:
    """Writes `values[label]` for the first plane's labels, and further planes to `extra`. Counts each value."""
    counts = np.zeros(len(values), np.int64)
    values = values.astype(np.min_scalar_type(values.max()))
    with ExitStack() as closing:
        for each in filter(None, (writer, extra)):
            closing.enter_context(each)
        for window, planes in tiles:
            labels = planes[:1].astype(np.intp)
            counts += np.bincount(labels.ravel(), minlength=len(counts))
            if writer:
                writer.write(window, values.take(labels))
            if extra:
                extra.write(window, planes[1:])
    if not counts[1:].any():
        raise PolsarError(NO_VALID_PIXELS)
    totals: Counter[int] = Counter()
    for value, count in zip(values[1:].tolist(), counts[1:].tolist()):
        totals[value] += count
    return totals


def values_of(legend: Legend) -> np.ndarray:
    """The table for a source whose labels are the map's values already."""
    return np.arange(max(entry.value for entry in legend) + 1)


def _band_names(scene: Scene, step: Step, given: Sequence[str] | None) -> Sequence[str]:
    """The step's own names, or the user's if they fit its bands."""
    own = step.bands or scene.layout.bands
    if given is None:
        return own
    names = [given] if isinstance(given, str) and len(given) != len(own) else list(given)
    is_misplaced = any(name in own and name != expected for name, expected in zip(names, own))
    if len(names) != len(own) or is_misplaced:
        raise PolsarError(
            f"The step gives {len(own)} bands ({', '.join(own)}), but they were named {', '.join(map(str, names))}. "
            "Give a name for each, in that order, or give no names."
        )
    return names


def process(
    scene: Scene, step: Step, path: str | os.PathLike[str], bands: Sequence[str] | None = None, **running: Any
) -> None:
    """Runs a step over a scene of any size, into a GeoTIFF that is written whole or not at all.

    Parameters
    ----------
    scene : Scene
        It is converted to the kind of matrix that the step takes.
    step : Step
        A filter, a decomposition, or a chain of them.
    path : path
        The GeoTIFF, with float32 bands and NaN for no-data.
    bands : list of str
        A name for each of the step's bands. None takes the step's own names.
    **running
        `threads`, `executor` and `progress`, as in `polsar_toolbox.methods`.

    Examples
    --------
    >>> process(scene, chain(boxcar(5), haalpha()), "haalpha.tif", ["entropy", "anisotropy", "alpha"], threads=2)
    """
    scene = scene.suited_to(step)
    bands = _band_names(scene, step, bands)
    with Staging() as staging, run_with(**running) as runner:
        scene.stamps.check()
        staging.protect(scene.files)
        stream(runner, Processed(scene.source, step), RasterWriter(staging.reserve(path), scene.grid, bands, {}))


def save_scene(scene: Scene, path: str | os.PathLike[str], **running: Any) -> None:
    """Writes a scene of any size as a matrix raster, whole or not at all.

    Parameters
    ----------
    scene : Scene
        It keeps its layout, looks and georeferencing.
    path : path
        The GeoTIFF.
    **running
        `threads`, `executor` and `progress`, as in `polsar_toolbox.methods`.

    Examples
    --------
    >>> save_scene(scene.filtered(refined_lee(7, looks=4)), "filtered.tif", executor="numpy")
    """
    with Staging() as staging, run_with(**running) as runner:
        scene.stamps.check()
        staging.protect(scene.files)
        stream(runner, scene.source, matrix_writer(staging.reserve(path), scene, {}))
