import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsPointXY

from polsar_toolbox.core.tiles import Window
from polsar_toolbox.rasters.grids.grid import ControlPoint, Grid
from polsar_toolbox.rasters.labels.areas import LabelledArea


@pytest.mark.parametrize("seed", range(5))
def test_a_polygon_with_a_hole_covers_the_pixel_centres_that_geos_finds(seed):
    angles = np.linspace(0, 2 * np.pi, 13)[:-1]
    outer = np.random.default_rng(seed).uniform(5, 16, (12, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    rings = [outer + 11, 0.3 * outer + 11]
    polygon = QgsGeometry.fromPolygonXY([[QgsPointXY(*vertex) for vertex in ring] for ring in rings])
    expected = [[polygon.contains(QgsPointXY(r + 0.5, c + 0.5)) for c in range(3, 23)] for r in range(2, 20)]
    assert (LabelledArea(1, [rings]).mask(Window(2, 3, 18, 20)) == expected).all()


@pytest.mark.parametrize(
    "grid",
    [
        Grid(40, 60),
        Grid(40, 60, (500.0, 8.0, 2.0, 900.0, 1.0, -9.0)),
        Grid(40, 60, gcps=tuple(ControlPoint(r, c, 3 * c + r, 50 - 2 * r) for r in (0, 20, 40) for c in (0, 30, 60))),
    ],
)
def test_a_multilooked_window_stays_where_it_was(grid):
    part = grid.resampled(Window(4, 9, 21, 30), 2, 3)
    assert (part.rows, part.columns) == (10, 10)
    np.testing.assert_allclose(grid.to_pixels(part.to_map(np.array([[0.0, 0], [5, 7]]))), [[4, 9], [14, 30]], atol=1e-6)
