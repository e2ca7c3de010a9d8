"""What an algorithm is: its names, help, parameters and one function."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ... import methods
from ...methods.common.keywords import SCALE as SCALE_KEYWORD
from ...methods.common.keywords import keywords_of
from ...methods.common.needs import Needs
from .common import ALIGN, MASK, SCALE
from .destinations import Destination
from .job import RECOMMENDED, Job
from .parameters import Parameter

_PYTHON_NAMES = {"import": "importscene", "nonlocal": "nonlocalmeans"}  # of the ids that Python reserves


@dataclass(frozen=True)
class Help:
    """Plain text; a blank line starts a paragraph. The dialog and the manual both show it."""

    summary: str
    method: str
    output: str
    reference: str = ""
    departures: str = ""  # from the paper or from PolSARpro

    @property
    def sections(self) -> list[tuple[str, list[str]]]:
        titles = ("", "Output", "Method", "Differences from the sources", "Reference")
        texts = (self.summary, self.output, self.method, self.departures, self.reference)
        return [(title, text.split("\n\n")) for title, text in zip(titles, texts) if text]


@dataclass(frozen=True)
class Declaration:
    id: str
    title: str
    needs: Needs | None  # None where the input is no scene
    help: Help
    parameters: tuple[Parameter, ...]
    run: Callable[[Job], None]
    numbers: tuple[tuple[str, str], ...] = ()  # the name and label of each numeric result
    layer_suffix: Callable[[Mapping[str, Any]], str] | None = None  # for the names of loaded outputs, from the values
    needs_main_thread: bool = False  # it works with layers and the project

    def __post_init__(self) -> None:
        """Adds the parameters that follow from what the method takes, before the outputs."""
        parameters = list(self.parameters)
        keywords = keywords_of(self.method) if self.method else {}
        shared: list[Parameter] = []
        shared += [SCALE.but(advanced=True)] * bool(self.needs or "scale" in keywords) + [ALIGN] * ("align" in keywords)
        shared += MASK * ("invert_mask" in keywords)
        first_output = next((i for i, each in enumerate(parameters) if isinstance(each, Destination)), len(parameters))
        names = {each.name for each in parameters}
        parameters[first_output:first_output] = [each for each in shared if each.name not in names]
        object.__setattr__(self, "parameters", tuple(map(self._completed, parameters)))

    @property
    def method(self) -> Callable[..., Any] | None:
        """Its function in `methods`."""
        return getattr(methods, _PYTHON_NAMES.get(self.id, self.id), None)

    def _completed(self, parameter: Parameter) -> Parameter:
        if parameter.name == "REPORT":  # the results viewer lists a report by its label, so each gets its own
            return parameter.but(label=f"Report: {self.title.removesuffix(RECOMMENDED)}")
        keywords = keywords_of(self.method) if self.method else {"scale": (SCALE_KEYWORD, "")}
        declared = keywords.get(parameter.name.lower())
        return parameter.completed(*declared) if declared else parameter
