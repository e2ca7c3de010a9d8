"""One run of an algorithm: its values, its input, its outputs and its log."""

from __future__ import annotations

import csv
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...core.classes.legend import Legend
from ...core.decompositions.haalpha import haalpha_of
from ...core.errors import PolsarError
from ...core.matrices import Layout, element_names
from ...core.steps import Step
from ...core.windows import boxcar
from ...rasters import open_scene
from ...rasters.files import metadata
from ...rasters.grid import Grid
from ...rasters.labels.classmaps import ClassMap
from ...rasters.labels.sampling import estimate_looks
from ...rasters.running.runner import Runner
from ...rasters.scene import Scene
from ...rasters.sources import Processed, Source, probe_windows
from ...rasters.writing.saving import matrix_writer, stream, stream_classes, values_of
from ...rasters.writing.side_files import write_style
from ...rasters.writing.staging import Staging
from ...rasters.writing.writer import ClassWriter, RasterWriter
from ..reports.page import Page
from ..styles import matrices, rasters
from .declaration import Declaration, Needs
from .log import Log

BandStyle = Callable[[np.ndarray], str]  # from a sample of the bands to QML


@dataclass
class Job:
    declaration: Declaration
    values: Mapping[str, Any]
    paths: Mapping[str, Path]  # where to write each wanted output; `staging` moves it into place
    log: Log
    runner: Runner
    staging: Staging
    catalogue: Sequence[Declaration]
    compress: bool = False
    numbers: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def wants(self, output: str) -> bool:
        return output in self.paths

    def info(self, message: str) -> None:
        self.log.info(message)

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        self.log.warn(message)

    def require(self, needs: Needs | None, layout: Layout, what: str) -> None:
        if needs and not needs.met_by(layout):
            able = ", ".join(f"{d.title} ({d.id})" for d in self.catalogue if d.needs and d.needs.met_by(layout))
            terms = [name for name in element_names("C", 3 if layout.quad else 2) if name not in layout.bands]
            lacking = "" if layout.has_phase else f", which lack {', '.join(terms)}"
            if layout.size == 1:
                lacking = ". To join it with its other channels, use Import channels"
            raise PolsarError(
                f"{what} needs {needs.value}, but the input is {layout}{lacking}. These work on it: {able}."
            )

    def accept(self, scene: Scene) -> Scene:
        """Checks a scene against the method's needs, protects its files and passes its warnings on."""
        self.staging.protect(scene.files)
        self.require(self.declaration.needs, scene.layout, self.declaration.title)
        for warning in scene.facts.warnings:
            self.warn(warning)
        for note in scene.facts.notes:
            self.info(note)
        return scene

    def scene(self, opened: Scene | None = None) -> Scene:
        scene = self.accept(opened or open_scene(self["INPUT"]))
        self.info(f"Input: {scene.layout}, {scene.grid.rows} rows x {scene.grid.columns} columns")
        return scene

    def class_map(self, name: str) -> ClassMap:
        classes = ClassMap.open(self[name])
        self.staging.protect(classes.files)
        for warning in classes.warnings:
            self.warn(warning)
        return classes

    def averaged(self, scene: Scene | None = None, *, incoherent: bool = True) -> Scene:
        """The input in its canonical layout, averaged over WINDOW."""
        scene = (scene or self.scene()).canonical()
        if incoherent and self["WINDOW"] == 1 and _is_single_look(scene):
            self.warn(
                "The data is single-look and the window is 1, so each matrix has rank one and its entropy is "
                "zero by construction. Choose a window of 5 or more, or multilook or filter first."
            )
        return scene.filtered(boxcar(self["WINDOW"]))

    def looks(self, scene: Scene) -> float:
        """LOOKS, or its estimate. That takes a pass."""
        looks = self.values.get("LOOKS") or estimate_looks(self.runner, scene)
        if not self.values.get("LOOKS"):
            self.info(f"Estimated looks: {looks:.2f}")
        return looks

    @property
    def settings(self) -> dict[str, Any]:
        plain = (bool, int, float, str)
        return {key: v if isinstance(v, plain) else str(v) for key, v in self.values.items() if v not in (None, "")}

    @property
    def provenance(self) -> dict[str, str]:
        return {metadata.ALGORITHM: f"polsar:{self.declaration.id}", metadata.PARAMETERS: json.dumps(self.settings)}

    def band_writer(self, output: str, grid: Grid, bands: Sequence[str]) -> RasterWriter:
        return RasterWriter(self.paths[output], grid, bands, self.provenance, compress=self.compress)

    def style(self, output: str, qml: str) -> None:
        write_style(self.paths[output], qml)

    def write_matrix(self, scene: Scene, *extra: RasterWriter) -> None:
        """Planes beyond the matrix's go to `extra`."""
        writer = matrix_writer(self.paths["OUTPUT"], scene, self.provenance, compress=self.compress)
        stream(self.runner, scene.source, writer, *extra)
        matrices.save(writer, scene.layout)

    def write_bands(self, scene: Scene, step: Step, bands: Sequence[str], style: BandStyle) -> None:
        writer = self.band_writer("OUTPUT", scene.grid, bands)
        stream(self.runner, Processed(scene.source, step), writer)
        self.style("OUTPUT", style(writer.sample))

    def write_classes(
        self,
        source: Source,
        legend: Legend,
        values: np.ndarray | None = None,
        extra: RasterWriter | None = None,
        output: str = "OUTPUT",
        items: Mapping[str, str] | None = None,
    ) -> dict[int, int]:
        """Writes labels as `values[label]`, or as they are. Gives the pixels of each value."""
        writer = ClassWriter(self.paths[output], source.grid, legend, {**self.provenance, **(items or {})})
        counts = stream_classes(self.runner, source, values_of(legend) if values is None else values, writer, extra)
        self.style(output, rasters.classes(legend))
        return counts

    def write_table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        if self.wants("TABLE"):
            with self.paths["TABLE"].open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
                csv.writer(file).writerows([header, *([_as_cell(value) for value in row] for row in rows)])

    def write_report(self, fill: Callable[[Page], None]) -> None:
        if self.wants("REPORT"):
            page = Page(self.declaration.title)
            for warning in self.warnings:
                page.warning(warning)
            fill(page)
            page.heading("Settings")
            page.table(("Parameter", "Value"), self._labelled_settings())
            self.paths["REPORT"].write_text(page.html(), encoding="utf-8", errors="replace")

    def _labelled_settings(self) -> Iterable[tuple[str, str]]:
        for parameter in self.declaration.parameters:
            if parameter.name in self.settings:
                value = self.settings[parameter.name]
                options = getattr(parameter, "options", None)
                yield parameter.label, options[value] if options else str(value)


def _as_cell(value: object) -> object:
    """Keeps a spreadsheet from taking a name for a formula."""
    return "'" + value if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")) else value


def _is_single_look(scene: Scene) -> bool:
    if scene.looks or not scene.layout.has_phase:
        return scene.looks == 1
    entropy = np.concatenate([haalpha_of(scene.read(w))[0].ravel() for w in probe_windows(scene.grid, 16, 2)])
    entropy = entropy[~np.isnan(entropy)]
    return bool(entropy.size and entropy.max() < 1e-3)
