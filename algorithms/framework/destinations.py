"""Declarations of outputs."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameters,
    QgsProcessingParameterVectorDestination,
)

from ...core.errors import PolsarError
from ...rasters.writing.staging import Staging
from .parameters import Definition, Parameter, Values
from .resources import tr


@dataclass(frozen=True)
class Destination(Parameter):
    """An output file. Its value is a path, or "" if it is skipped. `default` says whether dialogs create it unasked."""

    default: bool = True

    def value(self, definition: Definition, values: Values, context: QgsProcessingContext) -> str:
        if self.optional and not values.get(self.name):
            return ""
        given = values.get(self.name)
        if isinstance(given, str) and given.startswith("memory:"):
            values = {self.name: QgsProcessing.TEMPORARY_OUTPUT}
        path = self._path(definition, values, context)
        if path.startswith(("ogr:", "postgres", "memory:", "/vsi")):
            raise PolsarError(f"{self.label} ({self.name}) is written to a file of its own. Give a file name.")
        return path

    def _path(self, definition: Definition, values: Values, context: QgsProcessingContext) -> str:
        return QgsProcessingParameters.parameterAsOutputLayer(definition, values, context)

    def reserve(self, staging: Staging, path: str) -> Path:
        return staging.reserve(path)


@dataclass(frozen=True)
class RasterOutput(Destination):
    kind = "GeoTIFF to write"

    def _define(self) -> Definition:
        return QgsProcessingParameterRasterDestination(self.name, tr(self.label), None, self.optional, self.default)


@dataclass(frozen=True)
class VectorOutput(Destination):
    layer: str = "training"  # its name in a GeoPackage
    points: bool = False

    @property
    def expected(self) -> str:
        return f"{'point' if self.points else 'polygon'} file to write"

    def reserve(self, staging: Staging, path: str) -> Path:
        return staging.reserve(path, layer=self.layer)

    def _define(self) -> Definition:
        shapes = QgsProcessing.SourceType.TypeVectorPoint if self.points else QgsProcessing.SourceType.TypeVectorPolygon
        return QgsProcessingParameterVectorDestination(
            self.name, tr(self.label), shapes, None, self.optional, self.default
        )


@dataclass(frozen=True)
class FileOutput(Destination):
    optional: bool = True
    filter: str = "HTML files (*.html)"
    loads: bool = False  # it joins the project, as a table or a vector layer
    layer: str = ""  # its name, if it is a GeoPackage
    kind = "file to write"

    def reserve(self, staging: Staging, path: str) -> Path:
        return staging.reserve(path, layer=self.layer)

    def _define(self) -> Definition:
        return QgsProcessingParameterFileDestination(
            self.name, tr(self.label), self.filter, None, self.optional, self.default
        )

    def _path(self, definition: Definition, values: Values, context: QgsProcessingContext) -> str:
        return QgsProcessingParameters.parameterAsFileOutput(definition, values, context)


@dataclass(frozen=True)
class FolderOutput(FileOutput):
    optional: bool = False
    kind = "folder to write"

    def reserve(self, staging: Staging, path: str) -> Path:
        return staging.reserve(path, is_folder=True)

    def _define(self) -> Definition:
        return QgsProcessingParameterFolderDestination(self.name, tr(self.label))
