"""Declares the meaning and range of a method's keyword, once.

A keyword's default stands in the method's signature. From these two come the method's docstring, the check of its
arguments, and its algorithm's dialog and help page.
"""

from __future__ import annotations

import functools
import inspect
import math
import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, TypeVar, Union, cast

import numpy as np

from ...core.errors import PolsarError
from ...core.polarimetry.scales import SCALES
from .inputs import one_by_one
from .polygons import Polygons
from .results import Result

Choice = Union[str, int]
Method = TypeVar("Method", bound=Callable[..., Any])
Self = TypeVar("Self", bound="Keyword")

_SCENE = "scene : Scene, path, DataArray or result\n    The scene, stored in any basis, or the result of a filter.\n"
_INPUTS = (
    "inputs : list of Scene, path or DataArray\n    The dates, all of one kind; or one stack, cube or folder that "
    "holds them. Frames of one pass are one date.\n"
)
_EXTENT = "extent : Window or (x min, y min, x max, y max)\n    Only the pixels that it touches are read.\n"
_MASK = (
    "mask : path, result or array\n    Polygons or a raster, on any grid. The map is no-data outside it.\n"
    "mask_values : str or sequence of float\n    The raster's values that are inside, such as '10, 20' or '50-100'. "
    "Empty is all but 0.\n"
)
_RUNNING = "threads, executor, progress\n    How the work runs; see `polsar_toolbox.methods`.\n"
_TAKING_SCENES = ("scene", "raster", "extra")
_TAKING_AREAS = ("training", "validation", "areas", "corrections", "fields", "zones", "mask")
_HEADING = "Parameters\n----------\n"


@dataclass(frozen=True)
class Keyword:
    name: str
    meaning: str

    def but(self: Self, **changes: Any) -> Self:
        return replace(self, **changes)

    @property
    def expected(self) -> str:
        """What its value may be, in words."""
        raise NotImplementedError

    def checked(self, value: Any) -> Any:
        """The value as the method gets it. Raises `PolsarError` if it is not allowed."""
        raise NotImplementedError


@dataclass(frozen=True)
class Quantity(Keyword):
    """A number, which must be whole if the minimum is an int."""

    minimum: float
    maximum: float = math.inf

    @property
    def expected(self) -> str:
        upper = "up" if self.maximum == math.inf else f"to {self.maximum:g}"
        return f"{'whole ' * isinstance(self.minimum, int)}number from {self.minimum:g} {upper}"

    def checked(self, value: Any) -> float:
        is_whole = isinstance(self.minimum, int)
        if not isinstance(value, Integral if is_whole else Real) or not self.minimum <= float(value) <= self.maximum:
            raise PolsarError(f"{self.name} is {value!r}. Give a {self.expected}.")
        return int(cast(int, value)) if is_whole else float(value)


@dataclass(frozen=True)
class OneOf(Keyword):
    """One of some names, given in any case or by its position. Scripts hold positions, so only ever append names."""

    names: tuple[str, ...]

    @property
    def expected(self) -> str:
        return f"one of {', '.join(map(repr, self.names))}"

    def checked(self, value: Any) -> str:
        if isinstance(value, tuple):  # a pair of channels
            value = "/".join(map(str, value))
        by_lower_case = {name.lower(): name for name in self.names}
        if isinstance(value, str) and value.lower() in by_lower_case:
            return by_lower_case[value.lower()]
        if isinstance(value, Integral) and 0 <= int(value) < len(self.names):
            return self.names[int(value)]
        raise PolsarError(f"{self.name} is {value!r}. Choose {self.expected}.")


@dataclass(frozen=True)
class Flag(Keyword):
    @property
    def expected(self) -> str:
        return "bool"

    def checked(self, value: Any) -> bool:
        if value is not None and not isinstance(value, (Integral, np.bool_)):
            raise PolsarError(f"{self.name} is {value!r}. Give True or False.")
        return bool(value)


SCALE = OneOf(
    "scale",
    "What the values of channels without phase are, where their files do not say. Left empty, mostly negative values "
    "are taken as decibels, and others as power.",
    ("", *SCALES),
)
ALIGN = Flag(
    "align",
    "Shifts a date of a series by whole pixels, where it surely lies off the others of its track. The log says so.",
)
INVERT_MASK = Flag("invert_mask", "Maps all that lies outside the mask instead, such as what is no permanent water.")


def _documented(method: Callable[..., Any], keywords: Mapping[str, Keyword]) -> str:
    """The method's docstring, whose section on parameters gains the declared ones, in the signature's order."""
    text = inspect.getdoc(method) or ""
    opening, closing = re.split(r"(?m)^(?=Returns$|Examples$)", text, maxsplit=1) if text else ("", "")
    opening, _, written = opening.partition(_HEADING)
    entries = {"scene": _SCENE, "inputs": _INPUTS, "extent": _EXTENT, "threads": _RUNNING, "mask": _MASK}
    entries.update({entry[1]: entry[0] for entry in re.finditer(r"(?m)^(\w+).*\n(?:    .*\n)+", written)})
    for name, keyword in keywords.items():
        meaning = textwrap.fill(keyword.meaning, 116, initial_indent="    ", subsequent_indent="    ")
        entries[name] = f"{name} : {keyword.expected}\n{meaning}\n"
    in_order = "".join(entries.get(name, "") for name in inspect.signature(method).parameters)
    return f"{opening}{_HEADING}{in_order}\n{closing}"


def _as_scene(value: Any) -> Any:
    """The scene that a result stands for; of a list, each. Anything else stays as it is."""
    if isinstance(value, (list, tuple)):
        return [_as_scene(each) for each in value]
    return (value.scene or value) if isinstance(value, Result) else value


def declares(*declared: Keyword) -> Callable[[Method], Method]:
    """Makes a public method of a function: it checks these keywords on every call, and its docstring describes them.

    None is allowed wherever it is the default. Where a scene goes, so does a filter's result, and where areas go,
    so do polygons that another method gave. `scale`, `align` and the mask mean the same everywhere, and need no
    declaration.
    """

    def decorate(function: Method) -> Method:
        signature = inspect.signature(function)
        keywords = {
            keyword.name: keyword
            for keyword in (SCALE, ALIGN, INVERT_MASK, *declared)
            if keyword.name in signature.parameters
        }

        @functools.wraps(function)
        def method(*arguments: Any, **named: Any) -> Any:
            try:
                given = signature.bind(*arguments, **named).arguments
            except TypeError as error:
                raise PolsarError(
                    f"{function.__name__}: {error}. It takes {', '.join(signature.parameters)}; give options by name."
                ) from None
            for name in keywords.keys() & given.keys():
                if given[name] is not None or signature.parameters[name].default is not None:
                    given[name] = keywords[name].checked(given[name])
            earlier = [each for value in given.values() for each in one_by_one(value) if isinstance(each, Result)]
            given.update({name: _as_scene(given[name]) for name in _TAKING_SCENES if name in given})
            for name in _TAKING_AREAS:
                if isinstance(given.get(name), Polygons):
                    given[name] = given[name].as_table()
            result = function(**given)
            for each in earlier:
                result.comes_from(each)
            return result

        method.__doc__ = _documented(function, keywords)
        method.__dict__["keywords"] = keywords
        return cast(Method, method)

    return decorate


def keywords_of(method: Callable[..., Any]) -> dict[str, tuple[Keyword, Any]]:
    """Each keyword that a method declares, with its default."""
    parameters = inspect.signature(method).parameters
    return {name: (keyword, parameters[name].default) for name, keyword in vars(method).get("keywords", {}).items()}
