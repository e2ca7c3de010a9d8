"""A trained model and its JSON form, which docs/formats.md describes."""

from __future__ import annotations

import json
import re
from dataclasses import asdict, dataclass
from typing import Any, Union

import numpy as np

from ..errors import PolsarError
from ..legend import MapClass
from ..limits import MAX_CLASS_VALUE, MAX_CLASSES
from ..matrices import Layout
from ..windows import check_window
from .contextual import ContextualClassifier
from .supervised import WishartClassifier, number_array

FORMAT = "polsar-toolbox-model"
VERSION = 1

Classifier = Union[WishartClassifier, ContextualClassifier]
_METHODS: dict[str, type[Classifier]] = {kind.method: kind for kind in (WishartClassifier, ContextualClassifier)}


def read_class(entry: dict[str, Any]) -> MapClass:
    value, name, colour = entry["value"], entry["name"], entry["colour"]
    valid = type(value) is int and 0 < value <= MAX_CLASS_VALUE + 1 and isinstance(name, str)
    if not valid or not re.fullmatch("#[0-9a-fA-F]{6}", colour):
        raise ValueError("a class needs a positive value, a name and a colour such as #1d6b34")
    return MapClass(value, name, colour)


@dataclass(frozen=True)
class Model:
    layout: Layout
    window: int
    classes: tuple[MapClass, ...]
    classifier: Classifier
    smoothing: float = 0.0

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
        scene = layout.canonical
        unknown = not scene.channels or not self.layout.channels
        if scene.kind != self.layout.kind or not (unknown or scene.channels == self.layout.channels):
            raise PolsarError(
                f"The model was trained on {self.layout}, but the input is {layout}. "
                "Train a model on this kind of data, or convert the input to the model's channels."
            )

    def to_json(self) -> str:
        document = {
            "format": FORMAT,
            "version": VERSION,
            "method": self.classifier.method,
            "matrix": self.layout.kind,
            "channels": self.layout.channels,
            "window": self.window,
            "smoothing": self.smoothing,
            "classes": [asdict(entry) for entry in self.classes],
            "parameters": self.classifier.to_document(),
        }
        lines = (f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in document.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @classmethod
    def from_json(cls, text: str, name: str = "The model") -> Model:
        cure = "Choose a model file that a supervised classifier of PolSAR Toolbox saved, or train again."
        try:
            document = json.loads(text)
            if not isinstance(document, dict) or document.get("format") != FORMAT:
                raise PolsarError(f"{name} is not a PolSAR Toolbox model. {cure}")
            if document["version"] > VERSION or document["method"] not in _METHODS:
                raise PolsarError(
                    f"{name} comes from a newer PolSAR Toolbox (format version {document['version']}, method "
                    f"'{document['method']}'; this one reads up to version {VERSION}). Update the plugin."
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
        window, channels = document["window"], tuple(document["channels"])
        if type(window) is not int or not all(re.fullmatch("[HVRL][HV]", channel) for channel in channels):
            raise ValueError("its window or channels make no sense")
        try:
            check_window(window)
            layout = Layout(document["matrix"], channels)
        except PolsarError as error:
            raise ValueError(str(error).split(". ")[0]) from None
        smoothing = float(number_array(document, "smoothing"))
        if not 0 <= smoothing <= 10 or layout != layout.canonical:
            raise ValueError("its smoothing or matrix makes no sense")
        method = _METHODS[document["method"]]
        return cls(
            layout,
            window,
            classes,
            method.from_document(document["parameters"], len(classes), layout.planes),
            smoothing,
        )
