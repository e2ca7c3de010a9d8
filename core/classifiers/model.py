"""A trained model and its JSON form, which docs/formats.md describes."""

from __future__ import annotations

import json
import re
from dataclasses import asdict, dataclass
from typing import Any, Union

import numpy as np

from ..classes.legend import MapClass
from ..errors import PolsarError
from ..limits import MAX_CLASS_VALUE, MAX_CLASSES
from ..matrices import Layout
from ..regression.regressor import Regressor
from ..windows import check_window
from .contextual.classifier import ContextualClassifier
from .contextual.earlier import STORED_KINDS
from .contextual.extras import MAX_EXTRAS, Extra, kinds_of, read_layout, same_data, word
from .documents import number_array
from .origin import Origin, Recording
from .wishart.supervised import WishartClassifier

FORMAT = "polsar-toolbox-model"
VERSION = 5  # the newest; a file has the oldest that holds its method and its origin

# A stored model of an earlier version has the interface of one of these.
Classifier = Union[WishartClassifier, ContextualClassifier, Regressor]
_KINDS: tuple[Any, ...] = (WishartClassifier, *STORED_KINDS, ContextualClassifier, Regressor)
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
class Model:
    layout: Layout
    window: int
    classes: tuple[MapClass, ...]
    classifier: Classifier
    smoothing: float = 0.0
    origin: Origin | None = None
    extras: tuple[Extra, ...] = ()

    @property
    def legend(self) -> list[MapClass]:
        """One entry for each label, the reject class included."""
        if not self.classifier.rejects:
            return list(self.classes)
        return [*self.classes, MapClass(max(entry.value for entry in self.classes) + 1, "Rejected", "#7f7f7f")]

    @property
    def values(self) -> np.ndarray:
        """The map's value for each label."""
        return np.array([0, *(entry.value for entry in self.legend)])

    @property
    def weights(self) -> list[tuple[str, float]]:
        """The name of each raster of a contextual model, and its weight from 0 to 1."""
        weights = getattr(self.classifier, "weights", ())
        return list(zip(["the scene", *(extra.name for extra in self.extras)], weights))

    @property
    def recordings(self) -> list[Recording]:
        """Of the scene and of each extra raster. They are empty where an older model has none."""
        known = [self.origin.scene, *self.origin.extras] if self.origin else []
        return known + [Recording()] * (1 + len(self.extras) - len(known))

    def check_fits(self, layout: Layout) -> None:
        """Refuses a scene that is another kind of matrix or has other channels, and names a cure that works."""
        if same_data(layout.canonical, self.layout):
            return
        cure = "Train a model on this kind of data."
        if self.layout.has_phase and not layout.has_phase:
            cure = (
                "The model uses the phase between the channels. The input has none, and no conversion can give it one. "
                "Train a model on data without phase, such as this input, or import the input from an SLC product."
            )
        elif layout.quad and layout.has_phase and self.layout.has_phase:
            cure = "Choose the model's channels in Convert, multilook or clip, or train a model on this kind of data."
        raise PolsarError(f"The model was trained on {self.layout}, but the input is {layout}. {cure}")

    def to_json(self) -> str:
        document = {
            "format": FORMAT,
            "version": max(self.classifier.version, self.origin.version if self.origin else 1),
            "method": self.classifier.method,
            "matrix": self.layout.kind,
            "channels": self.layout.channels,
            **({"extra": [extra.to_document() for extra in self.extras]} if self.extras else {}),
            "window": self.window,
            "smoothing": self.smoothing,
            "classes": [asdict(entry) for entry in self.classes],
            "parameters": self.classifier.to_document(),
            **({"trained_on": self.origin.to_document()} if self.origin else {}),
        }
        lines = (f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in document.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @classmethod
    def from_json(cls, text: str | bytes, name: str = "The model") -> Model:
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
                    f"{', '.join(_METHODS)}. Update the plugin, or train again."
                )
            return cls._from_document(document)
        except UnicodeDecodeError:
            raise PolsarError(
                f"The encoding of {name} is not UTF-8. Open it in an editor, and save it as UTF-8."
            ) from None
        except KeyError as error:
            raise PolsarError(f"{name} is damaged: it lacks {error}. {cure}") from None
        except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
            raise PolsarError(f"{name} is damaged: {error}. {cure}") from None

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Model:
        classes = tuple(read_class(entry) for entry in document["classes"])
        fewest = 0 if word(document["method"]) == Regressor.method else 2
        if not fewest <= len(classes) <= MAX_CLASSES or len({entry.value for entry in classes}) < len(classes):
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
        if len(extras) > 2 * MAX_EXTRAS * (method.takes_extras):
            raise ValueError("it has more extra rasters than its method takes")
        rasters = kinds_of(layout, extras) if method.takes_extras else layout.planes
        classifier = method.from_document(parameters, len(classes), rasters)
        origin = Origin.from_document(document["trained_on"]) if "trained_on" in document else None
        if origin and origin.extras and len(origin.extras) != len(extras):
            raise ValueError("it does not record each extra raster once")
        if origin and origin.fall_off and len(origin.fall_off.slopes) not in (0, layout.size):
            raise ValueError("its fall-off does not have a slope for each channel")
        return cls(layout, window, classes, classifier, smoothing, origin, extras)
