"""The zones of the H/α plane (Cloude and Pottier 1997)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..classes.legend import MapClass, shade
from ..decompositions.haalpha import haalpha_of
from ..errors import PolsarError
from ..matrices import CO_POL_PAIR, Layout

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

# Ji and Wu 2015, table 2: the entropy lines, and the α lines at low, medium and high entropy. Their two low-entropy
# lines for HH/HV cross, so both are put at their mean.
_DUAL_LINES = {
    "HH/VV": ((0.64, 0.90), ((34.0, 46.7), (31.8, 44.2), (0.0, 43.9))),
    "HH/HV": ((0.66, 0.93), ((32.4, 32.4), (38.1, 48.4), (0.0, 50.2))),
    "VV/VH": ((0.69, 0.94), ((26.1, 49.1), (37.8, 53.0), (0.0, 53.8))),
}


def _with_gain(planes: np.ndarray, gain: float) -> np.ndarray:
    """A C2 after its second channel's amplitude has been multiplied."""
    return planes * np.array([1, gain, gain, gain**2], np.float32).reshape(4, *[1] * (planes.ndim - 1))


@dataclass(frozen=True)
class Zones:
    """Boundaries and numbering. A value on a boundary goes to the lower side."""

    polsarpro: bool = False
    entropy: tuple[float, float] = (0.5, 0.9)
    alpha: tuple[tuple[float, float], ...] = ((42.5, 47.5), (40.0, 50.0), (40.0, 55.0))
    anisotropy: float = 0.5
    quad: bool = True
    cross_gain: float = 1.0  # the lines of a cross-pol pair hold for k = [co, 2 cross]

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

    def for_layout(self, layout: Layout) -> Zones:
        """The zones of a kind of data, with the lines of its pair of linear channels, if it has two.

        An unnamed pair is taken as VV/VH.
        """
        if layout.quad:
            return self
        pair = "HH/VV" if layout.channels == CO_POL_PAIR else "HH/HV" if "HH" in layout.channels else "VV/VH"
        entropy, alpha = _DUAL_LINES[pair]
        return replace(self, entropy=entropy, alpha=alpha, quad=False, cross_gain=1.0 if pair == "HH/VV" else 2.0)

    def _haalpha(self, planes: np.ndarray) -> np.ndarray:
        return haalpha_of(planes if self.cross_gain == 1 else _with_gain(planes, self.cross_gain))

    @property
    def numbers(self) -> np.ndarray:
        """The number of each entry of _ZONES."""
        return np.arange(1, 10) if self.polsarpro else np.array([7, 8, 9, 4, 5, 6, 1, 2, 3])

    def cells(self, entropy: np.ndarray, alpha: np.ndarray) -> np.ndarray:
        """Indices into _ZONES."""
        band = (entropy > self.entropy[0]).astype(np.uint8) + (entropy > self.entropy[1])
        low, high = np.array(self.alpha, np.float32).T
        cells = 3 * band + (alpha <= high.take(band)) + (alpha <= low.take(band))
        return cells if self.quad else np.minimum(cells, np.uint8(_BARELY_FEASIBLE - 1))

    def classify(self, planes: np.ndarray, *, split: bool = False) -> np.ndarray:
        """Zone numbers of pixels in their canonical layout; with `split`, 9 more where the anisotropy is high."""
        entropy, anisotropy, alpha = self._haalpha(planes)
        zones = self.numbers.astype(np.uint8).take(self.cells(entropy, alpha))
        if split:
            zones += np.uint8(9) * (anisotropy > self.anisotropy)
        return np.where(np.isnan(entropy), np.uint8(0), zones)

    def seeds(self, planes: np.ndarray) -> np.ndarray:
        """Labels 1 to 8 in the zones' order. The barely feasible zone joins the one above it."""
        entropy, _, alpha = self._haalpha(planes)
        ranks = self.numbers[:_BARELY_FEASIBLE].argsort().argsort() + 1
        labels = np.append(ranks, ranks[-1]).astype(np.uint16).take(self.cells(entropy, alpha))
        return np.where(np.isnan(entropy), np.uint16(0), labels)

    def _as_plotted(self, points: np.ndarray) -> np.ndarray:
        """Those of these (H, α) that two channels can have, as H and α of the plain C2."""
        lesser = np.linspace(1e-6, 0.5 - 1e-6, 2000)
        lesser = np.interp(points[:, 0], -(lesser * np.log2(lesser) + (1 - lesser) * np.log2(1 - lesser)), lesser)
        angle = np.radians((points[:, 1] - 90 * lesser) / (1 - 2 * lesser))
        possible = (angle >= 0) & (angle <= np.pi / 2)
        gap = 1 - 2 * lesser[possible]
        angle = angle[possible]
        planes = np.array(
            [1 + gap * np.cos(2 * angle), gap * np.sin(2 * angle), 0 * gap, 1 - gap * np.cos(2 * angle)], np.float32
        )
        return haalpha_of(_with_gain(planes, 1 / self.cross_gain))[::2].T if len(gap) else np.zeros((0, 2))

    def lines(self) -> list[np.ndarray]:
        """The boundaries in the plane of the H/A/α decomposition, each as rows of (H, α)."""
        edges = (0.0, *self.entropy, 1.0)
        ends = [((edges[i], a), (edges[i + 1], a)) for i, pair in enumerate(self.alpha) for a in pair]
        ends += [((h, 0.0), (h, 90.0)) for h in self.entropy]
        if self.quad:
            return [np.array(pair) for pair in ends]
        return [line for pair in ends if len(line := self._as_plotted(np.linspace(*pair, 200))) > 1]

    def label_places(self) -> list[tuple[int, tuple[float, float]]]:
        if self.quad:
            edges = (0.0, *self.entropy)
            places = [(h + 0.035, a) for h, (low, high) in zip(edges, self.alpha) for a in (86, (low + high) / 2, 4)]
            return list(zip(self.numbers.tolist(), places))
        entropy, alpha = (each.ravel() for each in np.meshgrid(np.linspace(0.005, 0.995, 100), np.linspace(1, 89, 89)))
        cells = self.cells(entropy, alpha)
        points = np.column_stack([entropy, alpha])
        inside = (
            (number, self._as_plotted(points[cells == cell])) for cell, number in enumerate(self.numbers.tolist())
        )
        return [(number, tuple(np.median(own, axis=0).tolist())) for number, own in inside if len(own)]

    def legend(self, *, split: bool = False) -> list[MapClass]:
        classes = []
        halves = (", low anisotropy", ", high anisotropy") if split else ("",)
        for half, suffix in enumerate(halves):
            for cell, (number, (name, mechanism)) in enumerate(zip(self.numbers.tolist(), _ZONES)):
                colour = shade(mechanism, cell // 3 * len(halves) + half, 3 * len(halves))
                classes.append(MapClass(number + 9 * half, f"Z{number} {name}{suffix}", colour))
        classes = classes if self.quad else classes[:_BARELY_FEASIBLE]  # two channels have no such zone
        return sorted(classes, key=lambda entry: entry.value)
