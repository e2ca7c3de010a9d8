"""The measurement files."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ....core.errors import PolsarError
from ....core.tiles import Window
from ...files.gdal_calls import opened
from ...files.paths import file_size
from ...images.bands import Coding, GdalBand, read_band
from ...images.tiff_rows import TiffRows
from .annotation import Annotation
from .files import AGAIN

BORDER = 2000  # pixels from each edge, in which GRD before version 2.90 has noise where it should have zeros

_FAINTEST_SIGNAL = {True: 30, False: 15}  # digital numbers, in a co-pol and a cross-pol channel
_RUN = 8  # samples in a row that make a signal, and not a spike in the border


@dataclass(frozen=True)
class Image:
    """Digital numbers; a row of complex samples alternates between real and imaginary parts."""

    stored: TiffRows | GdalBand
    parts: int

    @classmethod
    def open(cls, path: Path, annotation: Annotation) -> Image:
        if file_size(path) < 8:
            raise PolsarError(f"The product is incomplete: {path.name} is empty. {AGAIN}.")
        stored: TiffRows | GdalBand | None = TiffRows.of(str(path))
        if stored is None:
            try:
                with opened(path) as dataset:
                    stored = replace(GdalBand.all_of(str(path), dataset)[0], coding=Coding())
            except PolsarError as error:
                raise PolsarError(f"The product is damaged or incomplete. {error}") from None
        parts = stored.parts if isinstance(stored, TiffRows) else 1 + stored.is_complex
        if not annotation.fits(*stored.shape) or parts != (1 if annotation.polynomials else 2):
            raise PolsarError(
                f"The product is damaged: {path.name} has {stored.shape[0]} x {stored.shape[1]} "
                f"{('real', 'complex')[parts - 1]} samples, which is not what its annotation says ({annotation.rows} x "
                f"{annotation.columns}). {AGAIN}."
            )
        return cls(stored, parts)

    @property
    def dtype(self) -> str:
        return self.stored.dtype if isinstance(self.stored, TiffRows) else "f4"

    def read(self, frame: Window, part: Window) -> np.ndarray:
        """The samples of a frame, which are zero outside that part of it."""
        samples = np.zeros((frame.rows, frame.columns * self.parts), self.dtype)
        rows, columns = part.within(frame)
        view = samples[rows, columns.start * self.parts : columns.stop * self.parts]
        if isinstance(self.stored, TiffRows):
            self.stored.read(part, view)
        else:
            view[...] = read_band(self.stored, part).view(np.float32)
        return samples


def _first_run(is_signal: np.ndarray) -> np.ndarray:
    """In each row, where the signal starts; the row's length if it does not."""
    runs = is_signal
    length = 1
    while length < _RUN:
        runs = runs[:, :-length] & runs[:, length:]
        length = 2 * length
    return np.where(runs.any(axis=1), runs.argmax(axis=1), is_signal.shape[1])


def border_noise(image: Image, part: Window, is_co_pol: bool) -> np.ndarray | None:
    """Where a part of an old GRD image is its noisy border; None if it is far from the edges.

    At the sides, that is all before a line's first signal. At the top and bottom, where the swaths end at different
    lines, it is stretches of 64 samples without any.
    """
    (rows, columns) = image.stored.shape
    faintest = _FAINTEST_SIGNAL[is_co_pol]
    width = min(BORDER, columns // 2)
    across = np.arange(part.column, part.column + part.columns)
    down = np.arange(part.row, part.row + part.rows)
    at_an_end = (down < BORDER) | (down >= rows - BORDER)
    if width <= _RUN or not (at_an_end.any() or across[0] < width or across[-1] >= columns - width):
        return None
    noise = np.zeros(part[2:], bool)

    def is_signal(first: int, count: int) -> np.ndarray:
        frame = Window(part.row, first, part.rows, count)
        return image.read(frame, frame._replace(columns=min(count, columns - first))) >= faintest

    if across[0] < width:
        noise |= across < _first_run(is_signal(0, width))[:, None]
    if across[-1] >= columns - width:
        noise |= across >= columns - _first_run(is_signal(columns - width, width)[:, ::-1])[:, None]
    if at_an_end.any():
        stretch = across // 64
        signal = is_signal(int(stretch[0]) * 64, int(stretch[-1] - stretch[0] + 1) * 64).reshape(part.rows, -1, 64)
        noise |= ~signal.any(axis=2)[:, stretch - stretch[0]] & at_an_end[:, None]
    return noise
