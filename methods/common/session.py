"""What a method works with: a runner, a log, and the files that no output may replace."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import PolsarWarning
from ...core.redaction import without_secrets
from ...rasters.files.stamps import Stamps
from ...rasters.grids.grid import Grid
from ...rasters.grids.labelled_axes import Axes
from ...rasters.images import metadata
from ...rasters.images.contents import Contents, read_contents
from ...rasters.images.layers import Layer, LayerLike
from ...rasters.inputs.items import LeftOut
from ...rasters.inputs.series import Series
from ...rasters.labels.tables import FeatureTable
from ...rasters.running.runner import Runner, run_with
from ...rasters.scenes.scene import Scene
from ...rasters.writing.staging import Staging
from ...rasters.writing.writer import RasterWriter

Progress = Callable[[float], None]

_RUNNING = ("threads", "executor", "progress")
_UNSAID_IF_EMPTY = ("scale", "mask_values", "invert_mask")


def _warn_in_python(message: str) -> None:
    warnings.warn(message, PolsarWarning, stacklevel=2)


class Session:
    """A context manager that can be entered again, also after it has ended: a result does so to compute its pixels.

    While it stays open, the runner keeps its cache. An algorithm holds one open around a method and its outputs, and
    gives it to the method as the `executor`.
    """

    def __init__(
        self,
        name: str,
        settings: Mapping[str, object],
        running: Mapping[str, Any],
        *,
        info: Callable[[str], None] = lambda _: None,
        warn: Callable[[str], None] = _warn_in_python,
        on_input: Callable[[Iterable[str]], None] = lambda _: None,
        compress: bool = False,
    ) -> None:
        self.provenance = {metadata.ALGORITHM: f"polsar:{name}", metadata.PARAMETERS: json.dumps(settings)}
        self.sources: dict[str, str] = {}  # what maps record of the radar data behind them
        self.compress = compress
        self.axes: Axes | None = None  # of the scene, if that was a DataArray
        self.scale = ""  # of the inputs' values, where the user states it
        self.align = True  # whether dates that lie off the others are shifted
        self.mask_given: tuple[Any, Any, bool] = (None, "", False)  # the mask, its values, and whether it is inverted
        self.masks: dict[Grid, Any] = {}  # that mask on each grid
        self.series_read: list[tuple[str, Series]] = []  # each with what it was given as
        self.left_out: list[LeftOut] = []
        self._info = info
        self._told: set[str] = set()
        self.warnings: list[str] = []
        self._running = running
        self._warn = warn
        self._on_input = on_input
        self.inputs: list[str] = []
        self._stamps: list[Stamps] = []
        self._entries: list[ExitStack] = []
        self.runner: Runner

    @property
    def is_open(self) -> bool:
        return bool(self._entries)

    @property
    def is_held(self) -> bool:
        """Whether it is kept open by a caller of the method that is running, such as an algorithm."""
        return len(self._entries) > 1

    def __enter__(self) -> Session:
        with ExitStack() as entry:
            if not self.is_open:
                self.runner = entry.enter_context(run_with(**self._running))
            self._entries.append(entry.pop_all())
        return self

    def __exit__(self, *error: Any) -> None:
        self._entries.pop().__exit__(*error)

    def info(self, message: str) -> None:
        message = without_secrets(message)
        if message not in self._told:
            self._told.add(message)
            self._info(message)

    def warn(self, message: str) -> None:
        message = without_secrets(message)
        if message not in self.warnings:
            self.warnings.append(message)
            self._warn(message)

    def reads(self, files: Iterable[str]) -> None:
        """Protects these from being overwritten. They are read at once, so they may change afterwards."""
        files = list(files)
        self.inputs += files
        self._on_input(files)

    def depends_on(self, files: Sequence[str], stamps: Stamps | None = None) -> None:
        """As `reads`, for rasters that a result may read later. `stamps` are theirs from when they were opened."""
        self.reads(files)
        self._stamps.append(stamps or Stamps.of(files))
        self._stamps[-1].check()

    def reads_table(self, table: FeatureTable) -> None:
        """Protects a vector layer's file, and passes on the warnings from reading it."""
        self.reads([table.path] if table.path else [])
        for warning in table.warnings:
            self.warn(warning)

    def open_raster(self, given: LayerLike) -> Contents:
        """Opens a plain raster, such as a mask or a map of people, and depends on its files."""
        contents = self.runner.opening([given], partial(read_contents, Layer.of(given)))
        self.depends_on(contents.files)
        return contents

    def follows(self, earlier: Session) -> None:
        """Depends on all that an earlier method's result depends on, since that result is an input here."""
        self.reads(earlier.inputs)
        self._stamps += earlier._stamps
        self.axes = self.axes or earlier.axes
        self.check_unchanged()

    def check_unchanged(self) -> None:
        """Call this before a result reads its inputs."""
        for stamps in self._stamps:
            stamps.check()

    def band_writer(
        self, path: Path, grid: Grid, bands: Sequence[str], items: Mapping[str, str] | None = None
    ) -> RasterWriter:
        return RasterWriter(path, grid, bands, {**self.provenance, **(items or {})}, compress=self.compress)

    @contextmanager
    def staging(self) -> Iterator[Staging]:
        with Staging(warn=self.warn) as staging, self:
            staging.protect(self.inputs)
            yield staging


def _recorded(value: Any) -> Any:
    """An argument as JSON: a scene as its first file, and an array as its shape."""
    if isinstance(value, str):
        return without_secrets(value)
    if isinstance(value, (bool, int, float)):
        return value
    if isinstance(value, (list, tuple)):
        return [_recorded(each) for each in value]
    if isinstance(value, Scene):
        return without_secrets(value.files[0]) if value.files else repr(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        return value.tolist() if value.ndim < 2 else f"an array of shape {value.shape}"
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)[:500]


def session_for(name: str, arguments: Mapping[str, Any]) -> Session:
    """Makes a method's session from all of a method's arguments, which its outputs record."""
    executor = arguments["executor"]
    settings = {
        key.upper(): _recorded(value)
        for key, value in arguments.items()
        if key not in _RUNNING and value is not None and (key not in _UNSAID_IF_EMPTY or _recorded(value))
    }
    session = (
        executor
        if isinstance(executor, Session)
        else Session(name, settings, {key: arguments[key] for key in _RUNNING})
    )
    session.scale = arguments.get("scale", session.scale)
    session.align = arguments.get("align", session.align)
    if "mask" in arguments:
        session.mask_given = arguments["mask"], arguments["mask_values"], bool(arguments["invert_mask"])
    return session
