from __future__ import annotations

import itertools
import os
from pathlib import PureWindowsPath

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer

from ... import __version__, methods
from ...core.errors import PolsarError
from ...methods.zones.tables import ClassesByZone, ZoneStatistics
from ...methods.zones.zones import name_field_of
from ...rasters.images import metadata
from ...rasters.images.layers import Layer
from ...rasters.images.made_from import MadeFrom
from ..framework.declaration import Declaration, Help
from ..framework.destinations import FileOutput
from ..framework.job import RECOMMENDED, Job
from ..framework.parameters import Features, Field, Raster, Text
from ..layouts import content, layers, page
from ..styles import rasters

_OVER_THE_IMAGE = 0.8  # the opacity of a map that covers all of it


def _method(algorithm: str) -> str:
    from ..catalogue import DECLARATIONS

    titles = {f"polsar:{each.id}": each.title.removesuffix(RECOMMENDED) for each in DECLARATIONS}
    return titles.get(algorithm, "")


def _map_layer(job: Job, whole: ZoneStatistics) -> QgsRasterLayer:
    layer = layers.raster_layer(job["INPUT"])
    if isinstance(whole, ClassesByZone):
        if layer.renderer().type() != "paletted" or len(layer.renderer().classes()) > len(whole.legend):
            layers.with_style(layer, rasters.classes(whole.legend))
        layers.whiten_clear_classes(layer)
    elif layer.renderer().type() != "singlebandpseudocolor":
        layers.with_style(layer, rasters.ramp(*layer.dataProvider().cumulativeCut(1, 0.02, 0.98, sampleSize=250_000)))
    return layer


def _backdrop(job: Job, made_from: MadeFrom) -> QgsRasterLayer | None:
    # A map from elsewhere must not lead to a server, as a Windows share that it names would.
    share = PureWindowsPath(made_from.image).drive
    is_near = share[:2] != "\\\\" or share == PureWindowsPath(job["INPUT"].address).drive
    given = job["BACKDROP"] or (Layer(made_from.image) if is_near and os.path.isfile(made_from.image) else None)
    try:
        layer = layers.raster_layer(given) if given else None
    except PolsarError:
        if job["BACKDROP"]:
            raise
        layer = None
    if layer is None or given is None:
        job.info("The map's radar image was not found. To show one under the map, choose it as the Radar image.")
        return None
    job.session.reads([given.address])
    is_picture = layer.dataProvider().dataTypeSize(1) == 1 and job["BACKDROP"]
    return layer if is_picture else layers.in_grey(layer)


def _content(job: Job, whole: ZoneStatistics, items: dict[str, str]) -> content.Content:
    made_from = MadeFrom.of(items)
    method = _method(made_from.algorithm or items.get(metadata.ALGORITHM, ""))
    table: list[list[str]] = []
    notes: list[str] = []
    if job["ZONES"]:
        by_zone = methods.zonestatistics(job["INPUT"], job["ZONES"], name_field=job["NAME_FIELD"], executor=job.session)
        table, notes = content.table_of(by_zone, job["ZONES"])
    if isinstance(whole, ClassesByZone):
        labels = content.class_labels(whole)
        notes.append("The areas are those of the map, and are not corrected for its errors.")
    else:
        labels = {}
        has_interval = metadata.PLOTS in items
        notes.append("A total is the mean times the hectares." + " The ranges are 90% intervals." * has_interval)
    sources = content.sources_of(made_from, method, __version__)
    title = job["TITLE"] or job["INPUT"].title or method or "Map"
    return content.Content(
        title, content.answer_of(whole, items.get(metadata.QUANTITY, "")), labels, table, [sources, " ".join(notes)]
    )


def _free_name(project: QgsProject, title: str) -> str:
    names = itertools.chain([title], (f"{title} ({number})" for number in itertools.count(2)))
    return next(name for name in names if project.layoutManager().layoutByName(name) is None)


def _run(job: Job) -> None:
    from qgis.utils import iface

    if not job.wants("OUTPUT"):
        job.info("The output Page is skipped, so no page was made.")
        return
    path = job.paths["OUTPUT"]
    if path.suffix.lower() not in page.SUFFIXES:
        raise PolsarError(f"Cannot write {path.name}. End its name with {' or '.join(page.SUFFIXES)}.")
    whole = methods.zonestatistics(job["INPUT"], executor=job.session)
    items = dict(job.session.open_raster(job["INPUT"]).items)
    told = _content(job, whole, items)
    shown, backdrop = _map_layer(job, whole), _backdrop(job, MadeFrom.of(items))
    if backdrop and not any(entry.is_background for entry in whole.legend):
        shown.renderer().setOpacity(_OVER_THE_IMAGE)
    zones = job["ZONES"] and layers.zone_layer(job["ZONES"], name_field_of(job["ZONES"], job["NAME_FIELD"]))
    stack: list[QgsMapLayer] = [layer for layer in (zones, shown, backdrop) if layer is not None]
    in_desktop = iface is not None
    project = QgsProject.instance() if in_desktop else QgsProject()
    layout = page.page_of(project, stack, shown, told)
    page.export(layout, path)
    if in_desktop:
        layout.setName(_free_name(project, told.title))
        layers.add_to(project, stack, f"Page: {layout.name()}")
        job.info(f"To edit the page, open Project › Layouts › {layout.name()}.")
        project.layoutManager().addLayout(layout)


PRINT_LAYOUT = Declaration(
    "printlayout",
    "Map page for printing",
    None,
    Help(
        summary="Makes one A4 page of a map: the map over the radar image, a legend with hectares, a table by zone, a "
        "scale bar, north, coordinates, and the sensor, dates and method.",
        output="A PDF or PNG file. In the desktop the page is also a layout, under Project › Layouts, where you can "
        "edit it. Its layers lie in a group of their own. Its figures are text, and do not follow later changes.",
        method="The figures are those of Statistics by zone. Give that tool's output as the zones, and the table has "
        "its people too. The map has the colours and names of its layer. Dry and unchanged ground is clear.",
    ),
    (
        Raster("INPUT", "Map", "A class map, or a regression's map.", with_style=True),
        Raster(
            "BACKDROP",
            "Radar image",
            "It is drawn in grey under the map, unless it is an 8-bit picture. Empty takes the one that the map was "
            "made from.",
            optional=True,
            with_style=True,
        ),
        Features(
            "ZONES",
            "Zones",
            f"Districts, stands or parcels. The table has up to {content.MOST_ZONES}: those with the most.",
            optional=True,
            points=False,
        ),
        Field(
            "NAME_FIELD",
            "Name field",
            "The zones' names. Empty takes a field called name.",
            optional=True,
            parent="ZONES",
        ),
        Text("TITLE", "Title", "Empty takes the name of the map's layer."),
        FileOutput("OUTPUT", "Page", "A PDF or PNG file.", filter="PDF files (*.pdf);;PNG files (*.png)"),
    ),
    _run,
    needs_main_thread=True,
)
