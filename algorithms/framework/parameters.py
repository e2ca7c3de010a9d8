"""Parameter declarations. Each makes its Processing definition, and reads its value as plain Python."""

from __future__ import annotations

import datetime
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, TypeVar, cast

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDateTime,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMatrix,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameters,
    QgsProcessingParameterString,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.core import QgsProcessingParameterDefinition as Definition

from ...core.classes.table import listed
from ...core.errors import PolsarError
from ...methods.common.keywords import Keyword, OneOf, Quantity
from ...rasters.files.names import raster_name
from ...rasters.files.paths import on_disk
from ...rasters.files.servers import is_remote
from ...rasters.images.layers import Layer
from ...rasters.labels.tables import FeatureTable, has_folders, is_vector, read_file, without_geometry
from .features import Extent, Place, as_text, is_null, other_layers, read_features
from .raster_layers import described, style_of
from .resources import tr

Self = TypeVar("Self", bound="Parameter")
Values = dict[str, Any]


class Layers(tuple[Layer, ...]):
    def __str__(self) -> str:
        return "; ".join(map(str, self))


@dataclass(frozen=True)
class Parameter:
    """A number, choice or switch gets its help, default and range from its method's keyword, through `completed`."""

    name: str
    label: str
    help: str = ""
    default: Any = None
    optional: bool = False
    advanced: bool = False

    kind: ClassVar[str]

    def but(self: Self, **changes: Any) -> Self:
        return replace(self, **changes)

    def completed(self, keyword: Keyword, default: Any) -> Parameter:
        return self.but(help=keyword.meaning, default=default)

    def _define(self) -> Definition:
        raise NotImplementedError

    def definition(self) -> Definition:
        definition = self._define()
        definition.setHelp(tr(self.help))
        if self.advanced:
            definition.setFlags(definition.flags() | Definition.Flag.FlagAdvanced)
        return definition

    def value(self, definition: Definition, values: Values, context: QgsProcessingContext) -> Any:
        raise NotImplementedError

    def accepts(self, definition: Definition, value: Any, context: QgsProcessingContext) -> bool:
        return definition.checkValueIsAcceptable(value, context)

    def files(self, value: Any) -> list[str]:
        """The files behind a value, which no output may overwrite."""
        return []

    @property
    def expected(self) -> str:
        return self.kind


@dataclass(frozen=True)
class Number(Parameter):
    """Whole numbers if the minimum is an int."""

    minimum: float = 0
    maximum: float = 2**31 - 1
    decimals: int = 3  # that the dialog shows and takes

    def completed(self, keyword: Keyword, default: Any) -> Parameter:
        quantity = cast(Quantity, keyword)
        maximum = self.maximum if quantity.maximum == math.inf else quantity.maximum
        return self.but(help=keyword.meaning, default=default, minimum=quantity.minimum, maximum=maximum)

    def _define(self) -> Definition:
        types = QgsProcessingParameterNumber.Type
        kind = types.Integer if isinstance(self.minimum, int) else types.Double
        definition = QgsProcessingParameterNumber(
            self.name, tr(self.label), kind, self.default, self.optional, self.minimum, self.maximum
        )
        definition.setMetadata({"widget_wrapper": {"decimals": self.decimals}})
        return definition

    def value(self, definition: Definition, values: Values, context: QgsProcessingContext) -> float | None:
        if self.default is None and (is_null(values.get(self.name)) or values[self.name] == ""):
            return None
        number = QgsProcessingParameters.parameterAsDouble(definition, values, context)
        whole = isinstance(self.minimum, int)
        if not self.minimum <= number <= self.maximum or (whole and not number.is_integer()):
            raise PolsarError(f"{self.label} ({self.name}) is {number:g}. Give a {self.expected}.")
        return int(number) if whole else number

    @property
    def expected(self) -> str:
        upper = "up" if self.maximum == 2**31 - 1 else f"to {self.maximum:g}"
        return f"{'whole number' if isinstance(self.minimum, int) else 'number'} from {self.minimum:g} {upper}"


@dataclass(frozen=True)
class Choice(Parameter):
    """One of several options.

    `labels` follow the names of the method's keyword, and `options` gives each label's name.
    """

    default: Any = 0
    labels: tuple[str, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)

    def completed(self, keyword: Keyword, default: Any) -> Parameter:
        names = cast(OneOf, keyword).names
        options = {self.labels[position]: name for position, name in enumerate(names)}
        return self.but(help=keyword.meaning, default=names.index(default), options=options)

    def option(self, position: int) -> str:
        return list(self.options)[position]

    def meaning(self, position: int) -> Any:
        return self.options[self.option(position)]

    def _define(self) -> Definition:
        options = [tr(option) for option in self.options]
        return QgsProcessingParameterEnum(self.name, tr(self.label), options, False, self.default, self.optional)

    def value(self, definition: Definition, values: Values, context: QgsProcessingContext) -> int:
        return QgsProcessingParameters.parameterAsEnum(definition, values, context)

    @property
    def expected(self) -> str:
        return "choice: " + "; ".join(f"{index} {option}" for index, option in enumerate(self.options))


@dataclass(frozen=True)
class Switch(Parameter):
    default: Any = False
    kind = "true or false value"

    def _define(self) -> Definition:
        return QgsProcessingParameterBoolean(self.name, tr(self.label), self.default, self.optional)

    def value(self, definition: Definition, values: Values, context: QgsProcessingContext) -> bool:
        return QgsProcessingParameters.parameterAsBoolean(definition, values, context)


@dataclass(frozen=True)
class Text(Parameter):
    optional: bool = True
    kind = "text"

    def _define(self) -> Definition:
        return QgsProcessingParameterString(self.name, tr(self.label), self.default, False, self.optional)

    def value(self, definition: Definition, values: Values, context: QgsProcessingContext) -> str:
        return QgsProcessingParameters.parameterAsString(definition, values, context) or ""


@dataclass(frozen=True)
class Table(Parameter):
    """A table that the user types. Its value is the cells, row after row, or None."""

    optional: bool = True
    headers: tuple[str, ...] = ()

    @property
    def expected(self) -> str:
        return f"table with rows of {', '.join(self.headers).lower()}"

    def _define(self) -> Definition:
        headers = list(map(tr, self.headers))
        return QgsProcessingParameterMatrix(self.name, tr(self.label), 3, False, headers, None, True)

    def value(self, definition: Definition, values: Values, context: QgsProcessingContext) -> list[Any] | None:
        given = values.get(self.name)
        if not isinstance(given, (list, tuple)):
            given = QgsProcessingParameters.parameterAsMatrix(definition, values, context)
        return ["" if is_null(cell) else cell for cell in given] or None


@dataclass(frozen=True)
class Day(Parameter):
    """A date. Its value is text, which is empty for none."""

    optional: bool = True
    kind = "date"

    def _define(self) -> Definition:
        kind = QgsProcessingParameterDateTime.Type.Date
        return QgsProcessingParameterDateTime(self.name, tr(self.label), kind, optional=True)

    def accepts(self, definition: Definition, value: Any, context: QgsProcessingContext) -> bool:
        return True  # the method says better what is wrong

    def value(self, definition: Definition, values: Values, context: QgsProcessingContext) -> str:
        given = values.get(self.name)
        if is_null(given) or isinstance(given, (str, datetime.date)):
            return "" if is_null(given) else str(given)
        return QgsProcessingParameters.parameterAsDate(definition, values, context).toString("yyyy-MM-dd")


@dataclass(frozen=True)
class Field(Text):
    optional: bool = False
    parent: str = ""
    kind = "field name"

    def _define(self) -> Definition:
        return QgsProcessingParameterField(self.name, tr(self.label), self.default, self.parent, optional=self.optional)


@dataclass(frozen=True)
class File(Text):
    optional: bool = False
    filter: str = "All files (*)"
    kind = "file"

    def _define(self) -> Definition:
        return QgsProcessingParameterFile(self.name, tr(self.label), fileFilter=self.filter, optional=self.optional)

    def accepts(self, definition: Definition, value: Any, context: QgsProcessingContext) -> bool:
        return bool(value) or self.optional  # the content decides, not the extension

    def files(self, value: str) -> list[str]:
        return [value] if value else []


@dataclass(frozen=True)
class Raster(Parameter):
    """A raster input. Its value is a `Layer`, or None."""

    with_style: bool = False
    kind = "raster layer"

    def _define(self) -> Definition:
        return QgsProcessingParameterRasterLayer(self.name, tr(self.label), optional=self.optional)

    def accepts(self, definition: Definition, value: Any, context: QgsProcessingContext) -> bool:
        # Our readers open more than QGIS does, say better what is wrong, and compute no statistics.
        return _is_address(value) or isinstance(value, QgsRasterLayer) or super().accepts(definition, value, context)

    def value(self, definition: Definition, values: Values, context: QgsProcessingContext) -> Layer | None:
        given = values.get(self.name)
        if isinstance(given, QgsProperty):
            given = QgsProcessingParameters.parameterAsString(definition, values, context)
        if self.optional and (is_null(given) or (isinstance(given, str) and not given)):
            return None
        layer = given if isinstance(given, QgsRasterLayer) else None
        if isinstance(given, (str, os.PathLike)):
            given = os.path.abspath(given) if os.path.exists(given) else os.fspath(given)
            # As in QGIS's own algorithms, the path of a loaded layer stands for that layer.
            layer = QgsProcessingUtils.mapLayerFromString(given, context, False, QgsProcessingUtils.LayerHint.Raster)
            if layer is None and re.search(r"authcfg=|\|credential:", given):  # only QGIS knows how to log in
                return described(QgsRasterLayer(given, raster_name(given)))
            if layer is None or (_is_address(given) and not layer.isValid()):
                return Layer(given)
        if layer is None:
            layer = QgsProcessingParameters.parameterAsRasterLayer(definition, values, context)
        if layer is None:
            raise PolsarError(f"{self.label} ({self.name}) is not a raster. Choose a raster layer or a file.")
        return replace(described(layer), style=style_of(layer)) if self.with_style else described(layer)

    def files(self, value: Layer | None) -> list[str]:
        return [value.address] if value else []


def _is_address(value: Any) -> bool:
    """Whether it is the address of a file, or of something in a file, and not the name or id of a layer."""
    if not isinstance(value, (str, os.PathLike)):
        return False
    return os.path.isabs(value) or is_remote(os.fspath(value)) or os.path.exists(on_disk(os.fspath(value)))


@dataclass(frozen=True)
class RasterList(Parameter):
    """Several raster inputs. Its value is a `Layers`, or None. Each is read as a single `Raster` is."""

    kind = "list of raster layers"

    def _define(self) -> Definition:
        kind = QgsProcessing.SourceType.TypeRaster
        return QgsProcessingParameterMultipleLayers(self.name, tr(self.label), kind, optional=self.optional)

    @staticmethod
    def _items(given: Any, context: QgsProcessingContext) -> list[Any]:
        if isinstance(given, QgsProperty):
            given = given.value(context.expressionContext())[0]
        if isinstance(given, (list, tuple)):
            return [item for each in given for item in RasterList._items(each, context)]
        if isinstance(given, str) and ";" in given and not os.path.exists(given):  # as the batch dialog joins them
            return RasterList._items(given.split(";"), context)
        return [] if is_null(given) or (isinstance(given, str) and not given) else [given]

    def accepts(self, definition: Definition, value: Any, context: QgsProcessingContext) -> bool:
        return self.optional or bool(self._items(value, context))  # `value` says better what is wrong with one

    def value(self, definition: Definition, values: Values, context: QgsProcessingContext) -> Layers | None:
        one = Raster(self.name, self.label, self.help)
        layers = (
            one.value(one.definition(), {self.name: each}, context)
            for each in self._items(values.get(self.name), context)
        )
        return Layers(layer for layer in layers if layer) or None

    def files(self, value: Layers | None) -> list[str]:
        return [layer.address for layer in value or ()]


@dataclass(frozen=True)
class Product(Raster):
    """A file or folder that QGIS need not be able to open. With the usual filter, *.*, dialogs refuse a folder."""

    kind = "file or folder"
    is_folder: bool = False

    def _define(self) -> Definition:
        behaviour = QgsProcessingParameterFile.Behavior
        kind = behaviour.Folder if self.is_folder else behaviour.File
        return QgsProcessingParameterFile(
            self.name, tr(self.label), kind, optional=self.optional, fileFilter="All files (*)"
        )

    def accepts(self, definition: Definition, value: Any, context: QgsProcessingContext) -> bool:
        return value is not None or self.optional


def _unloaded(given: Any, context: QgsProcessingContext) -> str | None:
    """The source of a vector layer that did not load."""
    given = given.source.staticValue() if hasattr(given, "selectedFeaturesOnly") else given
    if isinstance(given, str) and given:
        known = context.getMapLayer(given)
        loaded = QgsProcessingUtils.mapLayerFromString(given, context) if known is None else known
        given = loaded if loaded is not None or not _is_address(given) else QgsVectorLayer(given)
    return given.source() if isinstance(given, QgsVectorLayer) and not given.isValid() else None


def _only_the_first(path: object, others: list[str]) -> str:
    return (
        f"Only the first layer of {path} was read, not {listed(others)}. To use another, add it to QGIS and choose it, "
        f"or write {path}|layername={others[0]}."
    )


@dataclass(frozen=True)
class Features(Parameter):
    points: bool = True
    kind = "vector layer"

    def _define(self) -> Definition:
        types = [QgsProcessing.SourceType.TypeVectorPolygon]
        types += [QgsProcessing.SourceType.TypeVectorPoint] if self.points else []
        return QgsProcessingParameterFeatureSource(self.name, tr(self.label), types, optional=self.optional)

    def accepts(self, definition: Definition, value: Any, context: QgsProcessingContext) -> bool:
        """Accepts even a broken layer, since `value` says better what is wrong with a layer that did not load."""
        return _unloaded(value, context) is not None or super().accepts(definition, value, context)

    def value(self, definition: Definition, values: Values, context: QgsProcessingContext) -> FeatureTable | None:
        if (address := _unloaded(values.get(self.name), context)) is not None:
            raise PolsarError(
                f"{self.label} ({self.name}) did not load from {address}. Check that the file is there, is whole, and "
                "holds that layer."
            )
        source = QgsProcessingParameters.parameterAsSource(definition, values, context)
        if source is None:
            if self.optional and not values.get(self.name):
                return None
            raise PolsarError(f"{self.label} ({self.name}) cannot be opened. Choose a polygon or point layer.")
        given = values[self.name]
        given = given.source if hasattr(given, "selectedFeaturesOnly") else given
        layer = QgsProcessingParameters.parameterAsVectorLayer(definition, {self.name: given}, context)
        if source.wkbType() == QgsWkbTypes.Type.NoGeometry:
            raise without_geometry(layer.source() if layer else self.label)
        table = read_features(source, layer, context)
        is_bare_path = _is_address(given) and "|" not in os.fspath(given)
        others = other_layers(layer) if layer and is_bare_path else []
        if others and has_folders(table.path):
            return read_file(table.path)
        return replace(table, warnings=(_only_the_first(given, others),)) if others else table

    def files(self, value: FeatureTable | None) -> list[str]:
        return [value.path] if value and value.path else []


@dataclass(frozen=True)
class PolygonsOrRaster(Parameter):
    """Its value is a `FeatureTable`, a `Layer`, or None."""

    optional: bool = True
    kind = "polygon or raster layer"

    def _define(self) -> Definition:
        types = [QgsProcessing.SourceType.TypeVectorPolygon, QgsProcessing.SourceType.TypeRaster]
        return QgsProcessingParameterMapLayer(self.name, tr(self.label), optional=True, types=types)

    def accepts(self, definition: Definition, value: Any, context: QgsProcessingContext) -> bool:
        return True  # `value` says better what is wrong

    def value(
        self, definition: Definition, values: Values, context: QgsProcessingContext
    ) -> FeatureTable | Layer | None:
        given = values.get(self.name)
        if isinstance(given, QgsProperty):
            given = QgsProcessingParameters.parameterAsString(definition, values, context)
        if is_null(given) or (isinstance(given, str) and not given):
            return None
        layer = given
        if isinstance(given, (str, os.PathLike)):
            given = os.fspath(given)
            layer = QgsProcessingUtils.mapLayerFromString(given, context, not _is_address(given.partition("|")[0]))
        has_features = isinstance(layer, QgsVectorLayer) or hasattr(given, "selectedFeaturesOnly")
        kind = Features if has_features or (layer is None and is_vector(str(given))) else Raster
        own = kind(self.name, self.label)
        return own.value(own.definition(), {self.name: given}, context)

    def files(self, value: FeatureTable | Layer | None) -> list[str]:
        return [] if value is None else [value.address] if isinstance(value, Layer) else [value.path] * bool(value.path)


@dataclass(frozen=True)
class MapExtent(Parameter):
    optional: bool = True
    kind = "extent"

    def _define(self) -> Definition:
        return QgsProcessingParameterExtent(self.name, tr(self.label), optional=True)

    def value(self, definition: Definition, values: Values, context: QgsProcessingContext) -> Extent | None:
        given = values.get(self.name)
        if is_null(given) or (isinstance(given, str) and not given):
            return None
        return Extent(
            QgsProcessingParameters.parameterAsExtent(definition, values, context),
            QgsProcessingParameters.parameterAsExtentCrs(definition, values, context),
            context.transformContext(),
        )


@dataclass(frozen=True)
class Crs(Parameter):
    """A CRS input. Its value is an EPSG code, WKT, or ""."""

    optional: bool = True
    kind = "CRS"

    def _define(self) -> Definition:
        return QgsProcessingParameterCrs(self.name, tr(self.label), optional=True)

    def value(self, definition: Definition, values: Values, context: QgsProcessingContext) -> str:
        given = values.get(self.name)
        crs = QgsProcessingParameters.parameterAsCrs(definition, values, context)
        if isinstance(given, str) and given and not crs.isValid():
            raise PolsarError(
                f"{self.label} ({self.name}) is '{given[:60]}', which is no CRS. Give one such as EPSG:32631."
            )
        return as_text(crs)


@dataclass(frozen=True)
class Point(Parameter):
    kind = "point"

    def _define(self) -> Definition:
        return QgsProcessingParameterPoint(self.name, tr(self.label))

    def value(self, definition: Definition, values: Values, context: QgsProcessingContext) -> Place:
        return Place(
            QgsProcessingParameters.parameterAsPoint(definition, values, context),
            QgsProcessingParameters.parameterAsPointCrs(definition, values, context),
            context.transformContext(),
        )
