"""Fine-to-coarse histogram segmentation (Delon, Desolneux, Lisani and Petro 2007)."""

from __future__ import annotations

import functools

import numpy as np


def grenander(counts: np.ndarray) -> np.ndarray:
    """The closest non-decreasing histogram, by pooling adjacent violators."""
    sums: list[float] = []
    widths: list[int] = []
    for count in counts.tolist():
        width = 1
        while sums and sums[-1] * width > count * widths[-1]:
            count = count + sums.pop()
            width = width + widths.pop()
        sums.append(count)
        widths.append(width)
    return np.repeat(np.divide(sums, widths), widths)


def rise_rejection(counts: np.ndarray) -> float:
    """How strongly the worst sub-interval rejects a rising law: -ln(2 NFA), so above 0 is a rejection.

    The binomial tail is taken in logs, by its large-deviation form exp(-N · relative entropy).
    """
    total = counts.sum()
    bins = len(counts)
    if bins < 2 or total <= 0:
        return -np.inf
    start, end = np.triu_indices(bins + 1, 1)
    cumulative = (np.concatenate([[0], np.cumsum(histogram)]) / total for histogram in (counts, grenander(counts)))
    r, p = (np.clip(sums[end] - sums[start], 1e-12, 1 - 1e-12) for sums in cumulative)
    entropy = r * np.log(r / p) + (1 - r) * np.log((1 - r) / (1 - p))
    return float(total * entropy.max() - np.log(bins * (bins + 1)))


def _local_minima(counts: np.ndarray) -> list[int]:
    """The middle of each valley floor."""
    starts = np.flatnonzero(np.diff(counts, prepend=np.nan) != 0)
    levels = counts[starts]
    middles = (starts + np.append(starts[1:], len(counts)) - 1) // 2
    return middles[1:-1][(levels[1:-1] < levels[:-2]) & (levels[1:-1] < levels[2:])].tolist()


def separators(counts: np.ndarray) -> list[int]:
    """The bins that separate a histogram's modes. `counts` are of independent samples, and need not be whole."""
    counts = np.asarray(counts, np.float64)
    cuts = [0, *_local_minima(counts), len(counts) - 1]
    rising = functools.cache(lambda a, b: rise_rejection(counts[a : b + 1]))
    falling = functools.cache(lambda a, b: rise_rejection(counts[a : b + 1][::-1]))

    @functools.cache
    def rejection(union: tuple[int, ...]) -> float:
        """The strength of the rejection of the unimodal hypothesis, with the mode at the best of the
        segments' peaks.
        """
        peaks = (a + int(counts[a : b + 1].argmax()) for a, b in zip(union, union[1:]))
        return min(max(rising(union[0], peak), falling(peak, union[-1])) for peak in peaks)

    segments = 2
    while segments < len(cuts):
        # The paper picks unions at random; the most plausible first gives one answer.
        score, first = min((rejection(tuple(cuts[i : i + segments + 1])), i) for i in range(len(cuts) - segments))
        if score <= 0:
            del cuts[first + 1 : first + segments]
            segments = 2
        else:
            segments += 1
    return cuts[1:-1]
