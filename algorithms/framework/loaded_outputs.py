"""Layers that show a file which a run replaces. They let go of it for the moment, and then show the new one."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsProcessingContext,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...core.errors import PolsarError
from ...rasters.files.paths import on_disk
from ...rasters.images import metadata
from ...rasters.images.contents import read_contents
from ...rasters.images.layers import Layer
from ...rasters.writing.staging import same_file
from .loading import apply_default_style
from .main_thread import on_main_thread

WAIT_SECONDS = 20.0


@dataclass(frozen=True)
class _Loaded:
    project: QgsProject
    id: str
    file: Path

    def is_one_of(self, files: Collection[Path]) -> bool:
        return any(same_file(self.file, file) for file in files)

    def draws_on(self, files: Collection[Path]) -> bool:
        """As a virtual raster does on its sources."""
        with suppress(PolsarError):
            sources = read_contents(Layer(str(self.file))).files if self.file.suffix.lower() == ".vrt" else ()
            return any(same_file(Path(on_disk(source)), file) for source in sources for file in files)
        return False


class _Parked:
    """A layer without its file, and all that it needs to be itself again."""

    def __init__(self, loaded: _Loaded, layer: QgsMapLayer, is_replaced: bool) -> None:
        self._loaded = loaded
        self._is_replaced = is_replaced
        self._source = layer.source()
        self._provider = layer.providerType()
        self._crs = layer.crs()
        self._style = QgsMapLayerStyle()
        self._style.readFromLayer(layer)
        bands = range(1, layer.bandCount() + 1) if isinstance(layer, QgsRasterLayer) else ()
        self._no_data = {band: layer.dataProvider().userNoDataValues(band) for band in bands}
        if isinstance(layer, QgsVectorLayer):
            layer.reload()  # closes its idle connections, which would outlive the provider
        layer.setDataSource("", layer.name(), self._provider, QgsDataProvider.ProviderOptions())

    def restore(self, changed: bool) -> None:
        layer = self._loaded.project.mapLayer(self._loaded.id)
        if layer is None:
            return
        is_gone = not self._loaded.file.exists()  # the colour view of what is no longer a scattering matrix
        source = self._source.removesuffix(metadata.display_name("")) if is_gone else self._source
        layer.setDataSource(source, layer.name(), self._provider, QgsDataProvider.ProviderOptions())
        if changed and self._is_replaced:
            layer.setCrs(layer.dataProvider().crs())
            apply_default_style(layer)
            return
        self._style.writeToLayer(layer)
        layer.setCrs(self._crs)
        for band, ranges in self._no_data.items():
            layer.dataProvider().setUserNoDataValue(band, ranges)
        layer.triggerRepaint()


class LoadedOutputs:
    """Made where the project may be read. `released` may then be used on any thread."""

    def __init__(self, context: QgsProcessingContext) -> None:
        projects = {id(project): project for project in (context.project(), QgsProject.instance()) if project}
        self._layers = [
            _Loaded(project, layer.id(), Path(on_disk(layer.source())))
            for project in projects.values()
            for layer in project.mapLayers().values()
            if layer.providerType() in ("gdal", "ogr") and layer.isValid()
        ]

    @contextmanager
    def released(self, files: Collection[Path], replacing: bool) -> Iterator[None]:
        own = [loaded for loaded in self._layers if loaded.is_one_of(files)]
        holders = own + [loaded for loaded in self._layers if files and loaded not in own and loaded.draws_on(files)]
        parked: list[_Parked] = []

        def park() -> None:
            for loaded in holders:
                layer = loaded.project.mapLayer(loaded.id)
                if isinstance(layer, QgsVectorLayer) and layer.isEditable():
                    raise PolsarError(f"{loaded.file} is being edited in QGIS. Stop editing, or choose another name.")
                if layer is not None:
                    parked.append(_Parked(loaded, layer, loaded in own))

        def restore(changed: bool) -> None:
            for each in parked:
                each.restore(changed)

        changed = False
        try:
            if holders and not on_main_thread(park, WAIT_SECONDS) and not replacing:
                raise PolsarError(
                    f"{holders[0].file} is loaded in QGIS, which is too busy to let go of it. Remove the layer, or "
                    "choose another name."
                )
            yield
            changed = replacing
        finally:
            if parked:
                on_main_thread(partial(restore, changed), WAIT_SECONDS, even_late=True)
