"""A trained model and its JSON form, which docs/formats.md describes."""

from __future__ import annotations

import json
import re
from dataclasses import asdict, dataclass
from typing import Any, Union, cast

import numpy as np

from ..classes.legend import MapClass
from ..errors import PolsarError
from ..limits import MAX_CLASS_VALUE, MAX_CLASSES
from ..polarimetry.matrices import Layout
from ..windows import check_window
from .contextual.classifier import ContextualClassifier
from .contextual.extras import MAX_EXTRAS, Extra, read_layout, same_data, word
from .contextual.version_1 import PixelwiseClassifier
from .contextual.views import Kind
from .documents import number_array
from .wishart.supervised import WishartClassifier

FORMAT = "polsar-toolbox-model"
VERSION = 3  # the newest, which adds the components of extra rasters; a file has the oldest that holds it

Classifier = Union[WishartClassifier, PixelwiseClassifier, ContextualClassifier]
_KINDS: tuple[type[Classifier], ...] = (WishartClassifier, PixelwiseClassifier, ContextualClassifier)
_METHODS = tuple(dict.fromkeys(kind.method for kind in _KINDS))


def read_class(entry: dict[str, Any]) -> MapClass:
    value = entry["value"]
    name = entry["name"]
    colour = entry["colour"]
    valid = type(value) is int and 0 < value <= MAX_CLASS_VALUE + 1 and isinstance(name, str)
    if not valid or not re.fullmatch("#[0-9a-fA-F]{6}", colour):
        raise ValueError("a class needs a positive value, a name and a colour such as #1d6b34")
    return MapClass(value, name, colour)


@dataclass(frozen=True)
class Places:
    """Some of the training pixels, as (x, y) in the CRS of a scene of that size."""

    crs: str
    size: tuple[int, int]
    points: tuple[tuple[float, float], ...]

    def to_document(self) -> dict[str, Any]:
        return {"crs": self.crs, "size": self.size, "points": self.points}

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> Places:
        rows, columns = number_array(document, "size", 2).astype(int).tolist()
        return cls(
            str(document["crs"]), (rows, columns), tuple(map(tuple, number_array(document, "points", -1, 2).tolist()))
        )


@dataclass(frozen=True)
class Origin:
    """The scene that trained a model. It serves warnings only, and older models lack it."""

    places: Places
    calibration: str = ""
    power: float | None = None  # the median span in decibels

    def to_document(self) -> dict[str, Any]:
        return {"calibration": self.calibration, "power": self.power, **self.places.to_document()}

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> Origin:
        power = None if document["power"] is None else float(number_array(document, "power"))
        return cls(Places.from_document(document), str(document["calibration"]), power)


@dataclass(frozen=True)
class Model:
    layout: Layout
    window: int
    classes: tuple[MapClass, ...]
    classifier: Classifier
    smoothing: float = 0.0
    origin: Origin | None = None
    extras: tuple[Extra, ...] = ()
    scene_alone: ContextualClassifier | None = None  # for where an extra raster has no data; older models lack it

    @property
    def legend(self) -> list[MapClass]:
        """One entry for each label, the reject class included."""
        rejected = MapClass(max(entry.value for entry in self.classes) + 1, "Rejected", "#7f7f7f")
        return [*self.classes, rejected] if self.classifier.rejects else list(self.classes)

    @property
    def values(self) -> np.ndarray:
        """The map's value for each label."""
        return np.array([0, *(entry.value for entry in self.legend)])

    def check_fits(self, layout: Layout) -> None:
        """Refuses a scene that is another kind of matrix or has other channels."""
        if not same_data(layout.canonical, self.layout):
            raise PolsarError(
                f"The model was trained on {self.layout}, but the input is {layout}. "
                "Train a model on this kind of data, or convert the input to the model's channels."
            )

    def to_json(self) -> str:
        document = {
            "format": FORMAT,
            "version": VERSION if any(extra.components for extra in self.extras) else self.classifier.version,
            "method": self.classifier.method,
            "matrix": self.layout.kind,
            "channels": self.layout.channels,
            **({"extra": [extra.to_document() for extra in self.extras]} if self.extras else {}),
            "window": self.window,
            "smoothing": self.smoothing,
            "classes": [asdict(entry) for entry in self.classes],
            "parameters": self.classifier.to_document(),
            **({"scene_alone": self.scene_alone.to_document()} if self.scene_alone else {}),
            **({"trained_on": self.origin.to_document()} if self.origin else {}),
        }
        lines = (f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in document.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @classmethod
    def from_json(cls, text: str, name: str = "The model") -> Model:
        cure = "Choose a model file that a supervised classifier of PolSAR Toolbox saved, or train again."
        try:
            document = json.loads(text)
            if not isinstance(document, dict) or word(document.get("format")) != FORMAT:
                raise PolsarError(f"{name} is not a PolSAR Toolbox model. {cure}")
            if float(document["version"]) > VERSION:
                raise PolsarError(
                    f"{name} comes from a newer PolSAR Toolbox (format version {document['version']}; this one reads "
                    f"up to version {VERSION}). Update the plugin."
                )
            if word(document["method"]) not in _METHODS:
                raise PolsarError(
                    f"{name} has the method '{document['method']}', and this PolSAR Toolbox knows "
                    f"{' and '.join(_METHODS)}. Update the plugin, or train again."
                )
            return cls._from_document(document)
        except KeyError as error:
            raise PolsarError(f"{name} is damaged: it lacks {error}. {cure}") from None
        except (ValueError, TypeError, OverflowError, RecursionError) as error:
            raise PolsarError(f"{name} is damaged: {error}. {cure}") from None

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Model:
        classes = tuple(read_class(entry) for entry in document["classes"])
        if not 2 <= len(classes) <= MAX_CLASSES or len({entry.value for entry in classes}) < len(classes):
            raise ValueError(f"it needs 2 to {MAX_CLASSES} classes with different values")
        # Every release has written them by rising value, and the parameters are in that order.
        if list(classes) != sorted(classes, key=lambda entry: entry.value):
            raise ValueError(
                "its classes are not in the order of their values, which is the order of its parameters. If they were "
                "moved or renumbered by hand, undo that; names and colours may be changed"
            )
        window = document["window"]
        layout = read_layout(document)
        smoothing = float(number_array(document, "smoothing"))
        if type(window) is not int or not 0 <= smoothing <= 10:
            raise ValueError("its window or smoothing makes no sense")
        try:
            check_window(window)
        except PolsarError as error:
            raise ValueError(str(error).split(". ")[0]) from None
        kinds = [kind for kind in _KINDS if kind.method == word(document["method"])]
        method = next((kind for kind in reversed(kinds) if kind.version <= float(document["version"])), kinds[0])
        parameters = document["parameters"]
        extras = tuple(map(Extra.from_document, document.get("extra", ())))
        if len(extras) > 2 * MAX_EXTRAS * (method is ContextualClassifier):
            raise ValueError("it has more extra rasters than its method takes")
        if method is ContextualClassifier:
            views = [Kind(layout.planes, True), *(extra.kind for extra in extras)]
            classifier: Classifier = ContextualClassifier.from_document(parameters, len(classes), views)
        else:
            classifier = cast("type[WishartClassifier]", method).from_document(parameters, len(classes), layout.planes)
        origin = Origin.from_document(document["trained_on"]) if "trained_on" in document else None
        alone = None
        if extras and "scene_alone" in document:
            alone = ContextualClassifier.from_document(
                document["scene_alone"], len(classes), [Kind(layout.planes, True)]
            )
        return cls(layout, window, classes, classifier, smoothing, origin, extras, alone)
