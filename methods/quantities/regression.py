"""From field plots to a map of a quantity."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

from ...core.classifiers.model import Model
from ...core.classifiers.radiometry import typical_power
from ...core.errors import PolsarError
from ...core.regression.validation import HeldOut, fit_regressor
from ...rasters.labels.described import describer_of
from ...rasters.labels.tables import Areas, Feature, FeatureTable, feature_table
from ...rasters.labels.training_places import places_of
from ..common.extra_files import Extras
from ..common.extras import rasters_to_learn_from
from ..common.inputs import SceneLike
from ..common.keywords import Choice, Quantity, declares
from ..common.labelled import warn_about
from ..common.masks import MaskLike
from ..common.options import Extent
from ..common.polygons import write_with_columns
from ..common.results import PathLike
from ..common.session import Progress, session_for
from ..supervised.maps import probed_pixels
from .maps import Features, QuantityMap
from .plots import read_plots

PLOTS_LAYER = "plots"

_LEAST_R2 = 0.1
_MOST_PLACES = 250


class Regression(QuantityMap):
    """`held_out` has each of the `plots`' value and its estimates without its block."""

    held_out: HeldOut
    table: FeatureTable  # of the plots that were used

    @property
    def plots(self) -> Sequence[Feature]:
        return self.table.features

    def write_plots(self, path: Path) -> None:
        """Writes the plots that were used, each with its held-out estimate, and that less its value."""
        estimates = self.held_out.estimates
        cells = zip(estimates.tolist(), (estimates - self.held_out.values).tolist())
        rows = {plot.id: own for plot, own in zip(self.plots, cells)}
        write_with_columns(self._session, path, PLOTS_LAYER, self.table, {"estimate": float, "residual": float}, rows)

    def save(
        self,
        path: PathLike,
        *,
        model: PathLike | None = None,
        unlike: PathLike | None = None,
        plots: PathLike | None = None,
    ) -> None:
        """Writes the map; and if they are named, the model, a map of the unlike ground, and the plots' estimates."""
        with self._session.staging() as staging:
            self.write_all(staging.reserve(path), *(staging.reserve(own) if own else None for own in (model, unlike)))
            if plots:
                self.write_plots(staging.reserve(plots, layer=PLOTS_LAYER))

    @property
    def figures(self) -> dict[str, Any]:
        return {**self.held_out.errors._asdict(), "plots": len(self.plots)}

    @property
    def failure(self) -> str:
        """A sentence if the radar explains next to nothing; else empty."""
        r2 = self.held_out.errors.r2
        outlying = " One wrong value can do that, so begin with the outlying plots." * bool(self.held_out.outlying.size)
        return (r2 < _LEAST_R2) * (
            f"The radar explains next to nothing of {self.quantity}: R² on held-out plots is {r2:.2f}. Do not use this "
            f"map. Check the plots' places and values, and add dates or a longer wavelength.{outlying}"
        )


@declares(
    Quantity(
        "plot_radius",
        "In metres, for plots that are points. Each is then the circle that was measured. 0 takes the point's pixel.",
        0.0,
        1000.0,
    )
)
def regression(
    scene: SceneLike,
    training: Areas,
    *,
    value_field: str,
    plot_radius: float = 0.0,
    extra: Extras = None,
    extent: Extent | None = None,
    align: bool = True,
    scale: Choice = "",
    mask: MaskLike = None,
    mask_values: str | Sequence[float] = "",
    invert_mask: bool = False,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Regression:
    """Maps a quantity that was measured on plots, such as biomass, with a 90% interval.

    Parameters
    ----------
    training : path
        The plots: points or polygons in a file that OGR opens, in any CRS.
    value_field : str
        Their field with the measurements. The map has its unit.
    extra : sequence of Scene or path
        More rasters, on any grid: a series, other frequencies, a DEM, optical bands.
    extent : Window or (x min, y min, x max, y max)
        The part that is mapped, in pixels or in the scene's CRS. Training uses the whole scene.

    Returns
    -------
    Regression
        Its `figures` have the "rmse", "bias" and "r2" on held-out plots.

    Examples
    --------
    >>> methods.regression(scene, "areas.gpkg", value_field="class_id").bands
    ('estimate', 'lower', 'upper')
    """
    with session_for("regression", locals()) as session:
        runner = session.runner
        rasters = rasters_to_learn_from(session, scene, extra)
        scene = rasters.scene
        table = feature_table(training, scene.grid)
        if not all(isinstance(feature.geometry, bytes) for feature in table.features):
            raise PolsarError("An array holds no plots. Give a file of points or polygons, with a field of values.")
        runner.expect(6)
        describer = describer_of(runner, rasters.source, rasters.kinds, scene.source)
        features = Features(rasters.source, describer)
        plots, used = read_plots(session, features, describer.own_count, table, value_field, plot_radius)
        ((regressor, held_out, is_kept),) = runner.map(partial(fit_regressor, value_field, describer), [plots])
        warn_about(session, list(compress(used, ~is_kept)), f"with a gross error in '{value_field}', left out")
        plots, used = plots.only(is_kept), list(compress(used, is_kept))
        places = places_of(scene.grid, plots.places.T[:_MOST_PLACES].astype(int))
        radar = [scene.source, *(extra.source if extra.record.layout else None for extra in rasters.extras)]
        powers = [typical_power(probed_pixels(session, each, scene.source)) if each else None for each in radar]
        origin = rasters.origin(places, powers)
        model = Model(scene.layout, 1, (), regressor, 0.0, origin, rasters.records)
        result = Regression(session, rasters, model, regressor, extent)
        result.held_out, result.table = held_out, replace(table, features=list(used))
        session.info(f"On {len(used)} held-out plots: RMSE {held_out.errors.rmse:.3g}, R² {held_out.errors.r2:.2f}")
        if result.failure:
            session.warn(result.failure)
        warn_about(
            session, [used[index] for index in held_out.outlying], "far from the estimate, kept; check the value"
        )
        return result
