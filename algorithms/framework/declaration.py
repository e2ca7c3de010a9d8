"""What an algorithm is: its names, help, parameters and one function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING

from ...core.matrices import Layout
from .parameters import Parameter

if TYPE_CHECKING:
    from .job import Job


class Needs(Enum):
    """The data that a method takes."""

    POWER = "any scene, even a single channel"
    ANY = "quad-pol or dual-pol data, with or without phase"
    PHASE = "quad-pol or dual-pol data with phase"
    QUAD = "quad-pol data with phase"
    SCATTERING = "a single-look scattering matrix (S2)"
    COMPACT = "compact-pol data (RH/RV or LH/LV) with phase"

    def met_by(self, layout: Layout) -> bool:
        return {
            Needs.POWER: True,
            Needs.ANY: layout.size > 1,
            Needs.PHASE: layout.has_phase,
            Needs.QUAD: layout.has_phase and layout.quad,
            Needs.SCATTERING: layout.kind == "S2",
            Needs.COMPACT: layout.has_phase and layout.compact,
        }[self]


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
