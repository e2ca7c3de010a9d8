import numpy as np
import pytest
from scipy import ndimage

from polsar_toolbox.core.segmentation.tracing import trace


def traced(labels, rows):
    weights = np.arange(labels.size, dtype=float).reshape(1, *labels.shape)
    for patches in trace(
        (labels[top : top + rows], weights[:, top : top + rows]) for top in range(0, len(labels), rows)
    ):
        rings = iter(np.split(patches.vertices, np.cumsum(patches.vertex_counts)[:-1]))
        for label, total, count in zip(patches.labels, patches.sums[:, 0], patches.ring_counts):
            yield label, total, [next(rings) for _ in range(count)]


def area(ring):
    after = np.roll(ring, -1, axis=0)
    return (ring[:, 1] * after[:, 0] - ring[:, 0] * after[:, 1]).sum() / 2


@pytest.mark.parametrize("rows", [1, 2, 7, 100])
@pytest.mark.parametrize("shares", [(0.2, 0.3, 0.5), (0.05, 0.15, 0.8), (0, 0, 1)])
def test_rings_are_simple_and_enclose_exactly_each_patch(rows, shares):
    labels = np.random.default_rng(rows).choice(3, (31, 40), p=shares)
    expected = []
    for label in (1, 2):
        patches, count = ndimage.label(labels == label)
        expected += [(label, np.flatnonzero(patches == n).sum(), (patches == n).sum()) for n in range(1, count + 1)]
    found = list(traced(labels, rows))
    assert sorted((label, total, sum(map(area, rings))) for label, total, rings in found) == sorted(expected)
    for _, _, rings in found:
        assert area(rings[0]) > 0 and all(area(hole) < 0 for hole in rings[1:])
        assert all(len(np.unique(ring, axis=0)) == len(ring) for ring in rings)


def test_neighbours_have_the_same_vertices_along_their_border():
    labels = np.random.default_rng(0).integers(1, 4, (8, 9)).repeat(2, 0).repeat(3, 1)
    rings = [ring.tolist() for _, _, own in traced(labels, 5) for ring in own]
    edges = {(*start, *end) for ring in rings for start, end in zip(ring, ring[1:] + ring[:1])}
    unshared = [(a, b, c, d) for a, b, c, d in edges if (c, d, a, b) not in edges]
    assert all((a == c and a in (0, 16)) or (b == d and b in (0, 27)) for a, b, c, d in unshared)
