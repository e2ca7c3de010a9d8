"""What the class list says of each area. It is worked out in the background, from copies of the features."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field

from ..core.classes.table import cell_text, name_key
from ..core.classifiers.wishart.merging import chernoff
from ..core.classifiers.wishart.separability import area_fits, outliers
from ..core.classifiers.wishart.supervised import WishartClassifier
from ..core.errors import PolsarError
from ..methods.common.averaging import averaged
from ..methods.common.inputs import scene_or_mean
from ..methods.common.labelled import Fields, read_training
from ..methods.common.session import Session
from ..rasters.images.layers import Layer
from ..rasters.labels.areas import count_pixels
from ..rasters.labels.tables import FeatureTable
from ..rasters.scenes.scene import Scene
from .tasks import quiet_session


@dataclass
class Area:
    feature: int
    pixels: int
    fit: float | None = None
    remark: str = ""  # on an outlier


@dataclass
class ClassFacts:
    pixels: int = 0  # without those that another class covers too
    areas: list[Area] = field(default_factory=list)


def _add_fits(
    session: Session, areas: dict[int, Area], scene: Scene, table: FeatureTable, class_field: str, window: int
) -> None:
    source = averaged(session, scene, window, incoherent=False).source
    training = read_training(session, source, table, Fields(class_field), fewest_classes=1)
    for index, fit in area_fits(training.samples).items() if len(training.classes) > 1 else ():
        areas[training.features[index].id].fit = fit
    for odd in outliers(training.samples, chernoff, WishartClassifier.fit(training.samples).looks):
        like = f"It looks more like {training.classes[odd.resembles - 1].name}." if odd.resembles else ""
        areas[training.features[odd.area].id].remark = like or "It is unlike the rest of its class."


def class_facts(layer: Layer, table: FeatureTable, class_field: str, window: int) -> dict[str, ClassFacts]:
    """Measures each class's areas, and gives them by the `name_key` of the class."""
    with quiet_session() as session:
        scene = scene_or_mean(session, layer)
    grid = scene.grid
    facts = dict[str, ClassFacts]()
    areas = dict[int, Area]()
    keys = [name_key(cell_text(feature.attributes[class_field])) for feature in table.features]
    labels = {key: label for label, key in enumerate(dict.fromkeys(keys), 1)}
    labelled = [(feature, key) for feature, key in zip(table.features, keys) if key]
    shapes, _ = table.areas(grid, [(feature, labels[key]) for feature, key in labelled])
    totals = count_pixels([shape for shape in shapes if shape], grid.whole)
    for (feature, key), shape in zip(labelled, shapes):
        if shape:
            pixels = count_pixels([shape], shape.bounds.overlap(grid.whole) or grid.whole).get(shape.label, 0)
            areas[feature.id] = Area(feature.id, pixels)
            facts.setdefault(key, ClassFacts(totals.get(shape.label, 0))).areas.append(areas[feature.id])
    with suppress(PolsarError), quiet_session() as session:  # Check and Classify say what is wrong
        _add_fits(session, areas, scene, table, class_field, window)
    return facts
