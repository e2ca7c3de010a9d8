"""One run of an algorithm: its values, its input, its outputs and its log."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ...methods.common import inputs
from ...methods.common.images import BandsResult, SceneResult
from ...methods.common.needs import Needs
from ...methods.common.quick_look import quick_look
from ...methods.common.results import MapResult, TableResult
from ...methods.common.session import Session
from ...methods.data.describing import dates_read
from ...rasters.files.names import raster_name
from ...rasters.grids.grid import Grid
from ...rasters.grids.ground_area import even_hectares, has_ground_area
from ...rasters.labels.classmaps import ClassMap
from ...rasters.labels.strata import strata_of
from ...rasters.running.runner import Runner
from ...rasters.scenes.scene import Scene
from ...rasters.writing.side_files import write_style
from ...rasters.writing.staging import Staging
from ..reports.inputs import input_tables
from ..reports.lengths import metres_across
from ..reports.page import Page
from ..reports.sections import class_map
from ..styles import matrices, rasters
from .parameters import Choice, Parameter

RECOMMENDED = " (recommended)"  # ends some titles in the toolbox

BandStyle = Callable[[np.ndarray], str]  # from a sample of the bands to QML
Outcome = TypeVar("Outcome")


def recorded(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values as outputs record them: a choice as its position, and a layer as its source."""
    plain = (bool, int, float, str)
    return {key: v if isinstance(v, plain) else str(v) for key, v in values.items() if v not in (None, "")}


def _without_codes(message: str) -> str:
    """A message names a parameter's code for scripts, after its label. A report's reader needs only the label."""
    from ..catalogue import DECLARATIONS

    codes = {parameter.name for each in DECLARATIONS for parameter in each.parameters if len(parameter.name) > 2}
    return re.sub(r" \(([A-Z_]+)\)", lambda found: "" if found[1] in codes else found[0], message)


@dataclass
class Job:
    title: str
    needs: Needs
    parameters: Mapping[str, Parameter]
    values: Mapping[str, Any]
    paths: Mapping[str, Path]  # where to write each wanted output; `staging` moves it into place
    session: Session
    staging: Staging
    numbers: dict[str, float] = field(default_factory=dict)
    mapped: MapResult | None = None  # what OUTPUT holds, for the report
    shown: Grid | None = None  # of the map that the report shows

    def __post_init__(self) -> None:
        self.session.scale = self["SCALE"] if "SCALE" in self.values else ""
        self.session.align = self.values.get("ALIGN", True)

    def __getitem__(self, name: str) -> Any:
        parameter = self.parameters[name]
        return parameter.meaning(self.values[name]) if isinstance(parameter, Choice) else self.values[name]

    @property
    def runner(self) -> Runner:
        return self.session.runner

    def wants(self, output: str) -> bool:
        return output in self.paths

    def info(self, message: str) -> None:
        self.session.info(message)

    def warn(self, message: str) -> None:
        self.session.warn(message)

    def fail(self, page: Page, message: str) -> None:
        """A result that is bad enough for the top of the report, if the message is not empty."""
        if message:
            page.failure(_without_codes(message))
            self.warn(message)

    def scene(self) -> Scene:
        return inputs.open_input(self.session, self["INPUT"], self.needs, self.title)

    def scene_or_mean(self) -> Scene:
        """As `scene`. Of a series, it is the mean."""
        return inputs.scene_or_mean(self.session, self["INPUT"], self.needs, self.title)

    def call(self, method: Callable[..., Outcome], *arguments: object) -> Outcome:
        """Gives it every value but INPUT as a lower-case keyword. Empty values keep the method's defaults."""
        keywords = {name.lower(): self[name] for name in recorded(self.values) if name != "INPUT"}
        return method(*arguments, **keywords, executor=self.session)

    def take_figures(self, figures: Mapping[str, Any], *names: str) -> None:
        self.numbers.update({name: figures[name.lower()] for name in names})

    def style(self, output: str, qml: str) -> None:
        if self.wants(output):
            write_style(self.paths[output], qml)

    def write_matrix(self, result: SceneResult) -> None:
        result.write(self.paths["OUTPUT"])
        matrices.save(result.written, result.scene.layout)

    def write_bands(self, result: BandsResult, style: BandStyle, alone: Sequence[str] = ()) -> None:
        """Writes and styles an image.

        `alone` are the outputs, named as bands are, that each get that band if they are wanted.
        """
        result.write(self.paths["OUTPUT"], {name.lower(): self.paths[name] for name in alone if self.wants(name)})
        self.style("OUTPUT", style(result.written.sample))

    def write_map(self, result: MapResult, output: str = "OUTPUT", **others: Any) -> None:
        """Writes and styles a class map. `others` are for the result's `write`."""
        result.write(self.paths[output], **others)
        self.style(output, rasters.classes(result.legend))
        if output == "OUTPUT":
            self.mapped, self.shown = result, result.grid

    def hectares(self) -> dict[int, float]:
        """The area of each class of the map that was written; empty where its pixels have no known size."""
        if self.mapped is None or not has_ground_area(self.mapped.grid):
            return {}
        if even := even_hectares(self.mapped.grid):
            return {value: even * count for value, count in self.mapped.counts.items()}
        strata = strata_of(self.runner, ClassMap.open(self.paths["OUTPUT"]))
        return dict(zip(strata.values, strata.sizes.tolist()))

    def write_table(self, result: TableResult) -> None:
        if self.wants("TABLE"):
            result.write(self.paths["TABLE"])

    def write_report(self, fill: Callable[[Page], None], subject: str = "", *, lists_inputs: bool = False) -> None:
        """Writes the report, if it is wanted. Unless `fill` lists the inputs, they follow in a folded table."""
        if self.wants("REPORT"):
            subject = raster_name(str(self.values["INPUT"])) if self.values.get("INPUT") else subject
            page = Page(self.title.removesuffix(RECOMMENDED), "" if subject == "OUTPUT" else subject)
            if grid := self.shown:
                page.radar_image = partial(quick_look, self.session, grid)
                page.metres_across = metres_across(grid)
            fill(page)
            if self.mapped and not page.has_map:
                class_map(page, ClassMap.open(self.paths["OUTPUT"]), self.mapped.legend)
            for warning in self.session.warnings:
                page.warning(_without_codes(warning))
            if not lists_inputs:
                page.folded("What was read", input_tables(dates_read(self.session), self.session.left_out))
            page.heading("Settings")
            page.table(("Parameter", "Value"), self._labelled_settings())
            self.paths["REPORT"].write_text(page.html(), encoding="utf-8", errors="replace")

    def _labelled_settings(self) -> Iterable[tuple[str, str]]:
        for name, value in recorded(self.values).items():
            parameter = self.parameters[name]
            if isinstance(parameter, Choice):
                value = parameter.option(value)
            elif isinstance(value, bool):
                value = "Yes" if value else "No"
            yield parameter.label, f"{value:.10g}" if isinstance(value, float) else str(value)
