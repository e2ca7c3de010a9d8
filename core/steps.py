"""Steps: functions of planes that consume a margin (the halo), and so give the same result on any tiling."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from .errors import PolsarError
from .kernels.formula import Formula, evaluate, flat
from .limits import MAX_HALO
from .matrices import Layout


@dataclass(frozen=True)
class Step:
    """Maps (planes, rows + 2 halo, columns + 2 halo) to (bands, rows, columns). It leaves its input alone.

    `takes` lists the kinds of matrix that it takes, and is empty if any will do. `bands` names what a decomposition
    gives. A filter has none, since it gives the planes that it takes.
    """

    function: Callable[[np.ndarray], np.ndarray] = field(repr=False)
    halo: int = 0
    takes: tuple[str, ...] = ()
    bands: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.halo > MAX_HALO:
            raise PolsarError(
                f"These settings reach {self.halo} pixels around each pixel, and the limit is {MAX_HALO}. "
                "Choose a smaller window or fewer passes."
            )

    def __call__(self, planes: np.ndarray) -> np.ndarray:
        return self.function(planes)

    def giving(self, bands: Sequence[str], *, takes: Sequence[str] = ("T3",)) -> Step:
        """The same step, declared as a decomposition of those kinds of matrix into those bands."""
        return replace(self, takes=tuple(takes), bands=tuple(bands))

    def apply(self, image: np.ndarray) -> np.ndarray:
        """Runs the step on a whole image in memory, taking what lies outside it as no-data.

        Parameters
        ----------
        image : ndarray
            (planes, rows, columns), with NaN for no-data.

        Returns
        -------
        ndarray
            Float32 (bands, rows, columns).

        Examples
        --------
        >>> boxcar(3).apply(scene.read()).shape
        (9, 120, 160)
        """
        if np.ndim(image) != 3 or np.iscomplexobj(image):
            raise PolsarError(
                f"The image has the shape {np.shape(image)}{' and is complex' * np.iscomplexobj(image)}. Give real "
                "(planes, rows, columns): to_planes makes them of complex matrices, and image[None] of one channel."
            )
        counts = [Layout(kind).planes for kind in self.takes]
        if counts and len(image) not in counts:
            raise PolsarError(
                f"This step takes the {counts[0]} planes of {' or '.join(self.takes)}, and the image has {len(image)}. "
                "Put the planes on the first axis, or choose a step for this kind of data."
            )
        margin = ((0, 0), (self.halo, self.halo), (self.halo, self.halo))
        return self(np.pad(np.asarray(image, np.float32), margin, constant_values=np.nan))


def _in_turn(steps: tuple[Step, ...], planes: np.ndarray) -> np.ndarray:
    for step in steps:
        planes = step(planes)
    return planes


def chain(*steps: Step) -> Step:
    """One step that runs several in turn, with no file between them.

    Parameters
    ----------
    *steps : Step
        Each takes the bands of the one before.

    Examples
    --------
    >>> entropy, anisotropy, alpha = chain(boxcar(5), haalpha()).apply(scene.read())
    """
    takes: tuple[str, ...] = ()
    bands: tuple[str, ...] = ()
    for step in steps:
        if not isinstance(step, Step):
            raise PolsarError(f"{step!r} is no step. Call each function first, as in chain(boxcar(5), haalpha()).")
        if bands and step.takes:
            raise PolsarError(
                f"A step that takes {' or '.join(step.takes)} follows one that gives {', '.join(bands)}. A chain can "
                "hold only one decomposition."
            )
        takes = takes or step.takes
        bands = step.bands or bands
    return Step(partial(_in_turn, steps), sum(step.halo for step in steps), takes, bands)


def per_pixel(formula: Formula, *constants: float) -> Step:
    return Step(partial(evaluate, formula, constants=constants))


def _as_image(labeller: Callable[[np.ndarray], np.ndarray], planes: np.ndarray) -> np.ndarray:
    return labeller(flat(planes)).reshape(-1, *planes.shape[1:])


def labelling(labeller: Callable[[np.ndarray], np.ndarray]) -> Step:
    """Makes a step from a function that labels (planes, pixels)."""
    return Step(partial(_as_image, labeller))


def _stacked(steps: tuple[Step, ...], halo: int, planes: np.ndarray) -> np.ndarray:
    return np.concatenate([step(crop(planes, halo - step.halo)) for step in steps])


def stack(*steps: Step) -> Step:
    """The bands of several steps on the same input, one after another."""
    halo = max(step.halo for step in steps)
    return Step(partial(_stacked, steps, halo), halo)


def _in_pieces(step: Step, rows: int, columns: int, planes: np.ndarray) -> np.ndarray:
    margin = 2 * step.halo
    (height, width) = crop(planes, step.halo).shape[1:]
    result = np.empty(0)
    for top, left in itertools.product(range(0, height, rows), range(0, width, columns)):
        piece = step(np.ascontiguousarray(planes[:, top : top + rows + margin, left : left + columns + margin]))
        if not result.size:
            result = np.empty((len(piece), height, width), piece.dtype)
        result[:, top : top + rows, left : left + columns] = piece
    return result


def in_pieces(step: Step, rows: int, columns: int) -> Step:
    """The same step, run on pieces of a tile, for work with many or large temporaries."""
    return Step(partial(_in_pieces, step, rows, columns), step.halo)


def padded(planes: np.ndarray, margin: int, value: float = np.nan) -> np.ndarray:
    """Adds a margin to (planes, rows, columns), which is no-data unless a value is given."""
    return np.pad(planes, ((0, 0), (margin, margin), (margin, margin)), constant_values=value)


def crop(planes: np.ndarray, margin: int) -> np.ndarray:
    return shifted(planes, margin, 0, 0)


def shifted(planes: np.ndarray, margin: int, down: int, right: int) -> np.ndarray:
    """For each pixel inside the margin, its neighbour at that offset."""
    rows, columns = planes.shape[-2:]
    return planes[..., margin + down : rows - margin + down, margin + right : columns - margin + right]


UNCHANGED = chain()
