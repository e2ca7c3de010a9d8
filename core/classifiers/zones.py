"""The zones of the H/α plane (Cloude and Pottier 1997)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..classes.legend import MapClass, shade
from ..decompositions.haalpha import haalpha_of
from ..errors import PolsarError

# By entropy (low, medium, high), then by falling α: the order in which PolSARpro numbers them.
_ZONES = (
    ("Low-entropy multiple scattering", "double bounce"),
    ("Low-entropy dipole", "volume"),
    ("Low-entropy surface", "surface"),
    ("Medium-entropy multiple scattering", "double bounce"),
    ("Medium-entropy vegetation", "volume"),
    ("Medium-entropy surface", "surface"),
    ("High-entropy multiple scattering", "double bounce"),
    ("High-entropy vegetation", "volume"),
    ("High-entropy surface (barely feasible)", "surface"),
)
_BARELY_FEASIBLE = 8


@dataclass(frozen=True)
class Zones:
    """Boundaries and numbering. A value on a boundary goes to the lower side."""

    polsarpro: bool = False
    entropy: tuple[float, float] = (0.5, 0.9)
    alpha: tuple[tuple[float, float], ...] = ((42.5, 47.5), (40.0, 50.0), (40.0, 55.0))
    anisotropy: float = 0.5

    def __post_init__(self) -> None:
        for name, top, (low, high) in [("entropy", 1, self.entropy), *(("α", 90, a) for a in self.alpha)]:
            if not 0 <= low <= high <= top:
                raise PolsarError(
                    f"The {name} boundaries {low:g} and {high:g} are out of order. "
                    f"Give the lower one first, both from 0 to {top}."
                )

    @classmethod
    def of_polsarpro(cls) -> Zones:
        return cls(True, alpha=((42.0, 48.0), (40.0, 50.0), (40.0, 55.0)))

    @property
    def numbers(self) -> np.ndarray:
        """The number of each entry of _ZONES."""
        return np.arange(1, 10) if self.polsarpro else np.array([7, 8, 9, 4, 5, 6, 1, 2, 3])

    def cells(self, entropy: np.ndarray, alpha: np.ndarray) -> np.ndarray:
        """Indices into _ZONES."""
        band = (entropy > self.entropy[0]).astype(np.uint8) + (entropy > self.entropy[1])
        low, high = np.array(self.alpha, np.float32).T
        return 3 * band + (alpha <= high.take(band)) + (alpha <= low.take(band))

    def classify(self, planes: np.ndarray, *, split: bool = False) -> np.ndarray:
        """Zone numbers of T3 pixels; with `split`, 9 more where the anisotropy is high."""
        entropy, anisotropy, alpha = haalpha_of(planes)
        zones = self.numbers.astype(np.uint8).take(self.cells(entropy, alpha))
        if split:
            zones += np.uint8(9) * (anisotropy > self.anisotropy)
        return np.where(np.isnan(entropy), np.uint8(0), zones)

    def seeds(self, planes: np.ndarray) -> np.ndarray:
        """Labels 1 to 8 in the zones' order. The barely feasible zone joins the one above it."""
        entropy, _, alpha = haalpha_of(planes)
        ranks = self.numbers[:_BARELY_FEASIBLE].argsort().argsort() + 1
        labels = np.append(ranks, ranks[-1]).astype(np.uint16).take(self.cells(entropy, alpha))
        return np.where(np.isnan(entropy), np.uint16(0), labels)

    def lines(self) -> list[tuple[tuple[float, float], tuple[float, float]]]:
        """The boundaries, each from one (H, α) to another."""
        edges = (0.0, *self.entropy, 1.0)
        across = [((edges[i], a), (edges[i + 1], a)) for i, pair in enumerate(self.alpha) for a in pair]
        return [*across, *(((h, 0.0), (h, 90.0)) for h in self.entropy)]

    def label_places(self) -> list[tuple[int, tuple[float, float]]]:
        edges = (0.0, *self.entropy, 1.0)
        places = [(edges[i] + 0.035, a) for i, (low, high) in enumerate(self.alpha) for a in (86, (low + high) / 2, 4)]
        return list(zip(self.numbers.tolist(), places))

    def legend(self, *, split: bool = False) -> list[MapClass]:
        classes = []
        halves = (", low anisotropy", ", high anisotropy") if split else ("",)
        for half, suffix in enumerate(halves):
            for cell, (number, (name, mechanism)) in enumerate(zip(self.numbers.tolist(), _ZONES)):
                colour = shade(mechanism, cell // 3 * len(halves) + half, 3 * len(halves))
                classes.append(MapClass(number + 9 * half, f"Z{number} {name}{suffix}", colour))
        return sorted(classes, key=lambda entry: entry.value)
