"""The calibrated image, read from the bursts that a window needs and averaged as it is read."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....core.errors import PolsarError
from ....core.matrices import Layout
from ....core.polarimetry.detection import product_sums, remove_noise
from ....core.tiles import Window
from ...grids.grid import Grid
from ...scenes.sources import blank
from .images import Image, border_noise
from .mosaic import Piece, pieces_within
from .radiometry import Noise, Table

_SAMPLES_AT_ONCE = 2**20
_CELLS_AT_ONCE = 2**17


@dataclass(frozen=True)
class Channel:
    image: Image
    calibration: Table
    noise: Noise | None


@dataclass(frozen=True)
class Swath:
    channels: tuple[Channel, ...]
    problem: str = ""  # why it cannot be read. That stops only a job that needs this swath.


@dataclass(frozen=True)
class SafeSource:
    grid: Grid
    layout: Layout
    swaths: tuple[Swath, ...]
    pieces: tuple[Piece, ...]
    has_border_noise: bool
    phase_error: float = 0.0  # degrees by which C12 is turned
    origin: tuple[int, int] = (0, 0)
    looks: tuple[int, int] = (1, 1)

    @property
    def tile_scale(self) -> tuple[float, float]:
        """Wide, since the files are stored, and inflated, in whole lines."""
        return 1, 4

    def _samples(self, cells: Window) -> Window:
        return cells.in_pixels(*self.looks).moved(*self.origin)

    def _pieces_in(self, cells: Window) -> list[Piece]:
        return pieces_within(self.pieces, self._samples(cells))

    def check_readable(self, window: Window) -> None:
        for problem in filter(None, (self.swaths[piece.swath].problem for piece in self._pieces_in(window))):
            raise PolsarError(problem)

    def averaged(self, window: Window, looks: tuple[int, int]) -> SafeSource:
        origin = self._samples(window)[:2]
        cell = (self.looks[0] * looks[0], self.looks[1] * looks[1])
        return replace(self, grid=self.grid.resampled(window, *looks), origin=origin, looks=cell)

    def _cells_of(self, samples: Window) -> Window:
        return samples.moved(-self.origin[0], -self.origin[1]).in_cells(*self.looks)

    def _sums(self, piece: Piece, cells: Window) -> np.ndarray:
        """Over the piece's samples in these cells: the calibrated products, their count, and each channel's noise."""
        channels = self.swaths[piece.swath].channels
        part = piece.window.moved(*piece.to_tiff)
        frame = self._samples(cells).moved(*piece.to_tiff)
        samples = [channel.image.read(frame, part) for channel in channels]
        if self.has_border_noise:
            border = border_noise(channels[0].image, part, self.layout.channels[0] in ("HH", "VV"))
            for each in samples if border is not None else ():
                each[part.within(frame)][border] = 0
        if len({each.dtype for each in samples}) > 1:
            samples = [each.astype(np.float32) for each in samples]
        sums = product_sums(samples, channels[0].image.parts == 2, *self.looks)
        # The tables change too slowly for it to matter that they are taken in the middle of a cell's samples.
        edges = (
            np.clip(start + side * np.arange(count + 1), first, first + length)
            for start, side, count, first, length in zip(frame[:2], self.looks, cells[2:], part[:2], part[2:])
        )
        rows, columns = ((each[:-1] + each[1:] - 1) / 2 for each in edges)
        gains = [1 / channel.calibration.at(rows, columns) for channel in channels]
        if self.layout.has_phase:
            sums[1:3] *= gains[0] * gains[1]
        if self.phase_error:
            turned = (sums[1] + 1j * sums[2]) * np.exp(1j * np.radians(self.phase_error))
            sums[1] = turned.real
            sums[2] = turned.imag
        noises = []
        for power, gain, channel in zip(sums[:: 3 if self.layout.has_phase else 1], gains, channels):
            gain *= gain
            power *= gain
            noises.append(channel.noise.at(rows, columns) * gain * sums[-1] if channel.noise else 0 * gain)
        return np.concatenate([sums, noises])

    def _read_strip(self, strip: Window, out: np.ndarray) -> None:
        planes = len(out)
        totals = np.zeros((planes + 1 + self.layout.size, *strip[2:]), np.float32)
        for piece in self._pieces_in(strip):
            cells = self._cells_of(piece.window)
            totals[(..., *cells.within(strip))] += self._sums(piece, cells)
        if any(channel.noise for swath in self.swaths for channel in swath.channels):
            remove_noise(totals[:planes], list(totals[planes + 1 :]))
        with np.errstate(all="ignore"):
            np.divide(totals[:planes], totals[planes], out=out)  # a cell without samples becomes NaN

    def read(self, window: Window) -> np.ndarray:
        array, inside, view = blank(self.layout.planes, window, self.grid)
        if inside:
            self.check_readable(inside)
            cells = min(_SAMPLES_AT_ONCE // (self.looks[0] * self.looks[1]), _CELLS_AT_ONCE)
            columns = min(inside.columns, max(4 * cells, 1))
            for strip in inside.tiles(max(cells // columns, 1), columns):
                self._read_strip(strip, view[(..., *strip.within(inside))])
        return array
