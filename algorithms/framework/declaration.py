"""What an algorithm is: its names, help, parameters and one function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ...methods.inputs import Needs
from .job import Job
from .parameters import Parameter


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
        titles = ("", "Method", "Output", "Differences from the sources", "Reference")
        texts = (self.summary, self.method, self.output, self.departures, self.reference)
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
