"""A polarimetric scene, whatever it was stored as."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...core.errors import PolsarError
from ...core.matrices import Layout
from ...core.polarimetry.basis import conversion
from ...core.steps import Step
from ...core.tiles import Window
from ..files.acquisition import Acquisition
from ..files.stamps import Stamps
from ..grids.crs import crs_name
from ..grids.grid import Grid
from ..grids.incidence import Angles
from ..grids.labelled_axes import Axes
from .sources import AveragesItself, Processed, Source, averaged


@dataclass(frozen=True)
class Facts:
    """What a reader learnt about a product, for the log."""

    format: str = ""
    sensor: str = ""
    calibration: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    acquired: Acquisition = field(default_factory=Acquisition)
    wavelength: str = ""  # the radar band's letter: X, C, S, L or P
    release: str = ""  # of the producer's processor, where releases are known to differ in calibration
    scale: str = ""  # that its powers were stored in
    incidence: Angles | None = None  # in radar geometry, the grid's orbit tells them instead
    is_empty: bool = False  # known to have no valid pixel


@dataclass(frozen=True, repr=False)
class Scene:
    """An image of matrices or powers, whose pixels are read when they are asked for."""

    layout: Layout
    source: Source
    files: tuple[str, ...] = ()  # all that it reads, so that no output overwrites one
    looks: float | None = None  # nominal, if known
    facts: Facts = field(default_factory=Facts)
    is_drawable: bool = True  # if not, no extent can have been drawn on it, and one is found by its orbit
    stamps: Stamps = field(default_factory=Stamps, compare=False, repr=False)  # of its files, when it was opened
    axes: Axes | None = field(default=None, compare=False)  # of the DataArray that it was made from

    def __post_init__(self) -> None:
        if not self.stamps.files:
            object.__setattr__(self, "stamps", Stamps.of(self.files))

    def __repr__(self) -> str:
        return f"<Scene: {self.layout}, {self.grid.rows} rows x {self.grid.columns} columns>"

    @property
    def grid(self) -> Grid:
        return self.source.grid

    def read(self, window: Window | None = None) -> np.ndarray:
        """Reads pixels into memory.

        Parameters
        ----------
        window : Window
            The part to read, in pixels. None is the whole scene.

        Returns
        -------
        ndarray
            Float32 (planes, rows, columns), in linear power. No-data, and what lies beyond the image, is NaN.

        Examples
        --------
        >>> scene.read(Window(row=10, column=0, rows=20, columns=30)).shape
        (9, 20, 30)
        """
        self.stamps.check()
        return self.source.read(window or self.grid.whole)

    def converted(self, layout: Layout) -> Scene:
        if layout == self.layout:
            return self
        return replace(self, layout=layout, source=Processed(self.source, conversion(self.layout, layout)))

    def canonical(self) -> Scene:
        """The scene as decompositions take it: T3 for quad-pol data, T2 for HH and VV, and otherwise as it is.

        Examples
        --------
        >>> open_scene("slc.tif").canonical().layout.kind
        'T3'
        """
        return self.converted(self.layout.canonical)

    def suited_to(self, step: Step) -> Scene:
        """The scene in a layout that the step takes. It is converted if need be, and refused if it cannot be."""
        if not isinstance(step, Step):
            raise PolsarError(f"{step!r} is no step. Give what a filter or decomposition returns, such as boxcar(5).")
        for layout in (self.layout.incoherent, self.layout.canonical):
            if not step.takes or layout.kind in step.takes:
                return self.converted(layout)
        raise PolsarError(
            f"This step takes {' or '.join(step.takes)}, but the scene is {self.layout}. Choose a step for that data, "
            "or use polsar_toolbox.methods, whose functions follow the kind of the scene."
        )

    def filtered(self, step: Step) -> Scene:
        """The scene under a speckle filter, which runs wherever pixels are read. S2 becomes T3.

        Parameters
        ----------
        step : Step
            A filter, or a chain of filters.

        Examples
        --------
        >>> bool(scene.filtered(boxcar(7)).read().std() < scene.read().std())
        True
        """
        if isinstance(step, Step) and step.bands:
            raise PolsarError(
                f"This step gives {', '.join(step.bands)}, and no matrix, so it is no filter. Run it with process, or "
                "use the decomposition in polsar_toolbox.methods."
            )
        matrices = self.suited_to(step)
        return replace(matrices, source=Processed(matrices.source, step), looks=None)

    def resampled(self, window: Window | None = None, looks_rows: int = 1, looks_columns: int = 1) -> Scene:
        """A window of the scene, multilooked. Multilooking turns S2 into T3."""
        window = window or self.grid.whole
        cell = looks_rows * looks_columns
        if isinstance(self.source, AveragesItself):
            self.source.check_readable(window)
        if window == self.grid.whole and cell == 1:
            return self
        if not (0 < looks_rows <= window.rows and 0 < looks_columns <= window.columns):
            raise PolsarError(
                f"{looks_rows} x {looks_columns} looks do not fit into {window.rows} rows and "
                f"{window.columns} columns. Choose fewer looks or a larger extent."
            )
        scene = self.converted(self.layout.incoherent) if cell > 1 else self
        source = averaged(scene.source, scene.layout.planes, window, (looks_rows, looks_columns))
        return replace(scene, source=source, looks=scene.looks and scene.looks * cell)

    def summary(self) -> dict[str, str]:
        """What is known of the scene, as text by topic.

        Examples
        --------
        >>> scene.summary()["Size"]
        '120 rows x 160 columns'
        """
        grid = self.grid
        if grid.gcps:
            place = f"{len(grid.gcps)} ground control points (radar geometry)"
        elif grid.transform:
            place = f"{crs_name(grid.crs)}, pixels of {abs(grid.transform[1]):g} x {abs(grid.transform[5]):g}"
        else:
            place = "none (radar geometry)"
        return {
            "Format": self.facts.format,
            "Sensor": self.facts.sensor or "not stated",
            "Radar band": self.facts.wavelength or "not stated",
            "Acquired": str(self.facts.acquired) or "not stated",
            "Matrix": self.layout.kind if self.layout.has_phase else "intensities without phase",
            "Channels": ", ".join(self.layout.channels) or "not stated",
            "Size": f"{grid.rows} rows x {grid.columns} columns",
            "Looks": f"{self.looks:g}" if self.looks else "not stated",
            "Georeferencing": place,
            "Calibration": self.facts.calibration or "not stated",
        }
