"""The kinds of data that a method takes."""

from __future__ import annotations

from enum import Enum

from ...core.errors import PolsarError
from ...core.matrices import CO_POL_PAIR, Layout, element_names


class Unsuitable(PolsarError):
    """A scene of a kind that the method does not take."""

    def __init__(self, message: str, layout: Layout) -> None:
        super().__init__(message)
        self.layout = layout


class Needs(Enum):
    """The data that a method takes."""

    POWER = "any scene, even a single channel"
    ANY = "quad-pol or dual-pol data, with or without phase"
    PHASE = "quad-pol or dual-pol data with phase"
    QUAD = "quad-pol data with phase"
    LINEAR = "quad-pol data or two linear channels, with phase"
    BOUNCES = "quad-pol, HH/VV or compact-pol data with phase"
    SCATTERING = "a single-look scattering matrix (S2)"
    COMPACT = "compact-pol data (RH/RV or LH/LV) with phase"

    def met_by(self, layout: Layout) -> bool:
        return {
            Needs.POWER: True,
            Needs.ANY: layout.size > 1,
            Needs.PHASE: layout.has_phase,
            Needs.QUAD: layout.has_phase and layout.quad,
            Needs.LINEAR: layout.has_phase and not layout.compact,
            Needs.BOUNCES: layout.has_phase and (layout.quad or layout.compact or layout.channels == CO_POL_PAIR),
            Needs.SCATTERING: layout.kind == "S2",
            Needs.COMPACT: layout.has_phase and layout.compact,
        }[self]

    def check(self, layout: Layout, what: str) -> None:
        if self.met_by(layout):
            return
        terms = [name for name in element_names("C", layout.size) if name not in layout.bands]
        lacking = "" if layout.has_phase else f", which lack {', '.join(terms)}"
        if layout.size == 1:
            lacking = ". To join it with its other channels, use Import channels"
        raise Unsuitable(f"{what} needs {self.value}, but the input is {layout}{lacking}.", layout)
