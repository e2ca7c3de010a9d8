"""What a reader found, before it becomes a scene."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ...core.errors import PolsarError
from ..files.acquisition import Acquisition
from ..files.band_names import CHANNEL
from ..files.servers import is_remote
from ..grids.grid import Grid
from ..images.bands import Band
from ..scenes.scene import Facts

CUBE = "data cube"  # the format of a netCDF or Zarr file with a time axis

# Co-pol first, and HH before VV.
_PAIRS = (("HH", "HV"), ("HH", "VH"), ("VV", "VH"), ("VV", "HV"), ("HH", "VV"), ("RH", "RV"), ("LH", "LV"))


@dataclass(frozen=True)
class Product:
    """Bands are named as matrix elements (T11, C12_real, or a complex C12), channels (HH) or covariance terms (HHHV).

    `channels` are those of a 2 x 2 matrix's rows, in the stored order, if known.
    """

    path: str
    bands: Mapping[str, Band]
    grid: Grid
    facts: Facts
    channels: tuple[str, ...] = ()
    order_known: bool = True  # if not, the stronger of a co-pol and a cross-pol channel is the co-pol one
    looks: float | None = None
    masks: tuple[Band, ...] = ()  # zero or NaN where there is no data
    metadata_files: tuple[str, ...] = ()
    size: int = 0  # of the matrix, if the metadata states it
    scales: Mapping[str, str] = field(default_factory=dict)  # of `core.scales`, for the bands whose scale is stated
    phase_error: float = 0.0  # degrees by which the channels that were received in V are to be turned
    phase_notes: tuple[str, ...] = ()  # these two are told unless the user states the phase
    phase_warnings: tuple[str, ...] = ()
    cross_pol_is_mean: bool = False  # its HV is the mean of HV and VH
    is_one_of_several: bool = False  # parts in one file or folder, so that a date in that name is not its own

    @property
    def probe_counts(self) -> tuple[int, ...]:
        """The windows a side that a sample tries in turn. One comes first where each costs a download or decoding."""
        is_costly = self.is_one_of_several or is_remote(self.path)
        return (1, 3, 12) if is_costly else (3, 12)

    @property
    def powers(self) -> list[str]:
        """The names of the bands that hold a power, in whatever scale."""
        return [
            name
            for name, band in self.bands.items()
            if is_diagonal(name) or (re.fullmatch(CHANNEL, name) and not band.is_complex)
        ]

    def noting(self, *notes: str) -> Product:
        return replace(self, facts=replace(self.facts, notes=(*self.facts.notes, *notes)))

    def warning(self, *warnings: str) -> Product:
        return replace(self, facts=replace(self.facts, warnings=(*self.facts.warnings, *warnings)))

    def taken(self, acquired: Acquisition) -> Product:
        return replace(self, facts=replace(self.facts, acquired=acquired))

    def ordered_pair(self, channels: tuple[str, ...] | list[str]) -> tuple[str, str]:
        for pair in _PAIRS:
            if sorted(pair) == sorted(channels):
                return pair
        raise PolsarError(
            f"{self.path} has the channels {', '.join(channels)}. Polarimetry needs all four, or HH/HV, VV/VH, "
            "HH/VV, or a compact pair such as RH/RV. Add the missing channels."
        )


def is_diagonal(name: str) -> bool:
    """Such as T22 or HVHV."""
    return name[1] == name[2] if len(name) == 3 else name[:2] == name[2:]
