"""The nested segments. The tree is grown on a sample of the pixels, and then labels and measures all of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..classifiers.wishart.distance import class_sums
from ..errors import PolsarError
from ..kernels.formula import evaluate, flat
from ..kernels.jit import inline
from ..kernels.ops import Values, maximum, select
from ..limits import MAX_CLASSES
from ..streaming import Block, Blocks, count_valid, sample, total
from .histograms import Histogram, decibel_spread, narrowed, threshold
from .speckle import Speckle

_SAMPLE_PIXELS = 1_000_000
_NEAREST_DECIBELS = 1.0
_WIDEST_DECIBELS = 1.5
_VOLUME = 1  # among the three amplitudes


@dataclass
class Segment:
    """One node of the segmentation.

    `mechanisms` are indices of channels: the dominant one, then the second, which may be the same.
    """

    id: int
    level: int
    mother: int  # 0 at the first level
    mechanisms: tuple[int, ...] = ()
    histograms: Sequence[Histogram] = ()
    children: Sequence[int] = ()  # one for each combination of the histograms' intervals


@inline
def _mechanism_pair(amplitudes: Values, limit: float) -> Values:
    """The second level's id by Dabboor's (4-4), and the dominant amplitude's share."""
    a, b, c = amplitudes
    strongest = maximum(maximum(a, b), c)
    first = select(a == strongest, 0.0, select(b == strongest, 1.0, 2.0))
    runner_up = select(
        first == 0.0, select(b >= c, 1.0, 2.0), select(first == 1.0, select(a >= c, 0.0, 2.0), select(a >= b, 0.0, 1.0))
    )
    share = strongest / (a + b + c)
    return 4.0 + 3.0 * first + select(share >= limit, first, runner_up), share


def _channel(pixels: np.ndarray, index: int) -> np.ndarray:
    """The one after the last is the ratio of the first two."""
    with np.errstate(all="ignore"):
        return pixels[index] if index < len(pixels) else pixels[0] / np.maximum(pixels[1], np.float32(1e-6) * pixels[0])


@dataclass
class Tree:
    """Segment 0 is the whole scene. A segment that is not divided keeps its id at the finer levels."""

    segments: list[Segment] = field(default_factory=lambda: [Segment(0, 0, 0)])
    # The share of the amplitude from which a mechanism stands alone: C in equation 4-5 of Dabboor 2011.
    significance: float | None = None

    def add(self, mother: Segment, mechanisms: tuple[int, ...]) -> int:
        if len(self.segments) > 10 * MAX_CLASSES:
            raise PolsarError(
                f"There are more than {10 * MAX_CLASSES} segments. Choose fewer levels, or divide fewer segments."
            )
        self.segments.append(Segment(len(self.segments), mother.level + 1, mother.id, mechanisms))
        return len(self.segments) - 1

    def at_level(self, level: int) -> np.ndarray:
        """For each id, the segment that holds it at that level."""
        holders = np.arange(len(self.segments))
        for segment in self.segments:
            if segment.level > level:
                holders[segment.id] = holders[segment.mother]
        return holders

    def descend(self, segment: Segment, pixels: np.ndarray, ids: np.ndarray) -> None:
        """Moves a segment's pixels into its children."""
        members = np.flatnonzero((ids == segment.id) if segment.id else ~np.isnan(pixels[0]))
        cell = np.zeros(len(members), np.uint16)
        for histogram in segment.histograms:
            cell *= len(histogram.thresholds) + 1
            amplitudes = _channel(pixels, histogram.channel).take(members)
            for limit in histogram.thresholds:
                cell += amplitudes > limit
        ids[members] = cell + np.uint16(segment.children[0])

    def label(self, planes: np.ndarray) -> np.ndarray:
        """The finest segment of each pixel."""
        pixels = flat(planes)
        ids = np.zeros(pixels.shape[1], np.uint16)
        if self.significance is not None:
            ids[:] = np.fmax(evaluate(_mechanism_pair, pixels, (self.significance,))[0], 0)
        for segment in self.segments:
            if segment.histograms and segment.children:
                self.descend(segment, pixels, ids)
        return ids

    def looked_up(self, tables: np.ndarray, planes: np.ndarray) -> np.ndarray:
        """Each row of `tables`, such as `at_level` gives, at each pixel's finest segment."""
        return tables.take(self.label(planes), axis=1)


# Whether to divide a segment, from its share of the scene, its amplitudes and its mother's (channels, pixels).
Criterion = Callable[[Segment, float, np.ndarray, np.ndarray], bool]


@dataclass(frozen=True)
class Cutting:
    """How finely histograms are cut. `detail` 1 is the usual."""

    speckle: Speckle = field(default_factory=Speckle)
    detail: float = 1.0

    @property
    def nearest(self) -> float:
        """Modes closer than this, in dB, are lumps of speckle: two bell curves part only from two deviations."""
        return max(_NEAREST_DECIBELS / self.detail, 2 * self.speckle.spread)

    @property
    def widest(self) -> float:
        """The standard deviation, in dB, from which pixels are too unlike for one segment. Speckle never reaches it."""
        return max(_WIDEST_DECIBELS / self.detail, 2 * self.speckle.spread)


def _histograms(pixels_a_sample: float, cutting: Cutting, job: tuple[np.ndarray, tuple[int, ...]]) -> list[Histogram]:
    """The histograms: those that divide a segment with these amplitudes and mechanisms."""
    own, mechanisms = job

    def by_modes(channel: int) -> Histogram:
        return threshold(_channel(own, channel), channel, pixels_a_sample, cutting.nearest)

    histograms = [by_modes(channel) for channel in mechanisms[:1] or range(len(own))]
    if any(histogram.cuts for histogram in histograms):
        return histograms
    # Many covers fill the dips between each other's modes. Of three mechanisms, the volume parts covers best.
    if not mechanisms and (of_ratio := by_modes(len(own))).cuts:
        return [of_ratio]
    if mechanisms and mechanisms[0] != _VOLUME:
        histograms = [by_modes(_VOLUME)]
    return [narrowed(histogram, cutting.widest) for histogram in histograms]


def _grow(blocks: Blocks, tree: Tree, pixels: np.ndarray, levels: range, divide: Criterion, cutting: Cutting) -> None:
    # A thin sample's pixels lie apart, and are more nearly independent than the scene's.
    area = cutting.speckle.area
    pixels_a_sample = max(area * min(pixels.shape[1] / count_valid(blocks), 1), min(area, 2)) / cutting.detail
    ids = tree.label(pixels)
    for level in levels:
        mothers = tree.at_level(level - 2).take(ids)
        chosen = []
        jobs = []
        for segment in [segment for segment in tree.segments if segment.level == level - 1]:
            own = pixels[:, ids == segment.id]
            share = own.shape[1] / len(ids)
            whole_again = level > 1 and share == 1 and not segment.mechanisms
            if (
                share
                and not whole_again
                and (level == 1 or divide(segment, share, own, pixels[:, mothers == segment.mother]))
            ):
                chosen.append(segment)
                jobs.append((own, segment.mechanisms))
        for segment, found in zip(chosen, list(blocks.compute(partial(_histograms, pixels_a_sample, cutting), jobs))):
            segment.histograms = found
        for segment in [segment for segment in tree.segments if segment.level == level - 1]:
            cells = math.prod(len(histogram.thresholds) + 1 for histogram in segment.histograms)
            if cells > 1 or level == 1:
                segment.children = [tree.add(segment, segment.mechanisms) for _ in range(cells)]
                tree.descend(segment, pixels, ids)


def divide_by_mechanism(blocks: Blocks, levels: int, divide: Criterion, cutting: Cutting) -> Tree:
    """Section 4.3, on three amplitudes. Ids 1 to 3 are the dominant mechanisms, and 4 to 12 the pairs."""
    pixels = sample(blocks, _SAMPLE_PIXELS)
    pairs, shares = evaluate(_mechanism_pair, pixels, (0.0,))
    significance = np.mean([shares[pairs == pair].mean(dtype=np.float64) for pair in np.unique(pairs)])
    tree = Tree(significance=float(significance) * (1 - 1e-6))  # rounding must not split equal pixels
    mothers = [tree.segments[tree.add(tree.segments[0], (first,))] for first in range(3)]
    for first, mother in enumerate(mothers):
        mother.children = [tree.add(mother, (first, second)) for second in range(3)]
    _grow(blocks, tree, pixels, range(3, levels + 1), divide, cutting)
    return tree


def _worth_dividing(
    least_share: float, widest: float, _: Segment, share: float, own: np.ndarray, mother: np.ndarray
) -> bool:
    spreads = (pixels.std(axis=1, dtype=np.float64) for pixels in (own, mother))
    return share > least_share and (
        bool((next(spreads) >= next(spreads) / 2).any()) or any(decibel_spread(channel) > widest for channel in own)
    )


def divide_by_channels(blocks: Blocks, levels: int, least_share: float, cutting: Cutting) -> Tree:
    """Section 4.4, on two amplitudes, with both criteria of (4-7). The second never keeps a wide segment whole."""
    tree = Tree()
    _grow(
        blocks,
        tree,
        sample(blocks, _SAMPLE_PIXELS),
        range(1, levels + 1),
        partial(_worth_dividing, least_share, cutting.widest),
        cutting,
    )
    return tree


@dataclass(frozen=True)
class Statistics:
    """Sums by segment id, over all of the scene's pixels; the last three have a column for each channel."""

    pixels: np.ndarray
    mean: np.ndarray
    deviation: np.ndarray
    power: np.ndarray


def _moments(tree: Tree, block: Block) -> np.ndarray:
    moments = np.concatenate([block.pixels, np.square(block.pixels)])
    return class_sums(moments, tree.label(block.pixels), len(tree.segments) - 1)


def measure(blocks: Blocks, tree: Tree) -> Statistics:
    sums = total(blocks, partial(_moments, tree))
    sums = np.concatenate([0 * sums[:1], sums])
    for segment in tree.segments[:0:-1]:
        sums[segment.mother] += sums[segment.id]
    mean, power = np.split(sums[:, :-1] / np.maximum(sums[:, -1:], 1), 2, axis=1)
    return Statistics(sums[:, -1].astype(np.int64), mean, np.sqrt(np.maximum(power - mean**2, 0)), power)
