"""Makes a series of a catalogue's frames: dates of one kind, in their order and on one grid."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...core.change.legends import numbered_dates
from ...core.errors import PolsarError
from ...core.limits import MAX_DATES
from ...core.matrices import Layout
from ...core.steps import Step
from ...core.tiles import Window
from ..files.acquisition import Acquisition
from ..files.names import SWATH
from ..grids.grid import Grid
from ..images.bands import decode_together
from ..scenes.mosaics import moved
from ..scenes.scene import Scene
from ..scenes.sources import Processed, Source
from .catalogue import Catalogue, several_parts
from .items import Item, Remarks
from .order import in_order, timed, without_statistics
from .passes import Clip, Pass, on_one_grid, passes_of
from .tracks import track_names

_TOO_MANY = f"There are more than {MAX_DATES} dates. Choose fewer, or take the series in parts."


@dataclass(frozen=True)
class Date:
    name: str  # of its layer
    scene: Scene  # in its canonical layout, unless it is the only date
    acquired: Acquisition
    label: str = ""  # its day, with the time if that is needed; or "date 3" where the days are not known
    track: str = ""  # its name, where the series has several
    surroundings: Source | None = None  # all its ground, if the scene is clipped to an extent

    def processed(self, step: Step) -> Date:
        scene = replace(self.scene, source=Processed(self.scene.source, step))
        return replace(self, scene=scene, surroundings=self.surroundings and Processed(self.surroundings, step))


@dataclass(frozen=True, repr=False)
class Series:
    """Dates of one kind, in their order and on one grid. Each is no-data where it has no frame."""

    dates: tuple[Date, ...]
    is_dated: bool  # if not, only their order is known
    probes: tuple[Window, ...] = ()  # a sample of the ground that has two dates or more; see `with_probes`
    remark: str = ""  # on what was done to all dates
    extent: Window | None = None  # the part that the user wants, until it is `clipped` to that

    def __repr__(self) -> str:
        return (
            f"<Series: {len(self.dates)} dates of {self.layout}, {self.grid.rows} rows x {self.grid.columns} columns>"
        )

    @property
    def grid(self) -> Grid:
        return self.dates[0].scene.grid

    @property
    def layout(self) -> Layout:
        return max((date.scene.layout for date in self.dates), key=lambda layout: len(layout.channels))

    @property
    def sources(self) -> tuple[Source, ...]:
        return tuple(date.scene.source for date in self.dates)

    @property
    def labels(self) -> list[str]:
        return [date.label for date in self.dates]

    @property
    def tracks(self) -> list[tuple[int, ...]]:
        """The positions of each track's dates."""
        names = [date.track for date in self.dates]
        return [tuple(i for i, own in enumerate(names) if own == name) for name in dict.fromkeys(names)]

    def of_track(self, track: Sequence[int]) -> Series:
        """The series of the dates at these positions, which keep their labels."""
        return replace(self, dates=tuple(self.dates[position] for position in track))

    def clipped(self) -> Series:
        """The series within its extent. Each date keeps its surroundings."""
        if not self.extent:
            return self
        grid = self.grid.resampled(self.extent)
        dates = []
        for date in self.dates:
            source = moved(date.scene.source, date.scene.layout.planes, -self.extent.row, -self.extent.column, grid)
            dates.append(replace(date, scene=replace(date.scene, source=source), surroundings=date.scene.source))
        return replace(self, dates=tuple(dates), extent=None)

    def only(self, dates: Sequence[Date]) -> Series:
        """The series of these dates alone. Where the days are not known, they are numbered again."""
        if not self.is_dated:
            dates = [replace(date, label=label) for date, label in zip(dates, numbered_dates(len(dates)))]
        return replace(self, dates=tuple(dates))


def with_tracks(dates: Sequence[Date]) -> tuple[Date, ...]:
    """Names the dates' tracks. Aircraft keep no time of day."""
    known = [replace(d.acquired, time="") if "UAVSAR" in d.scene.facts.sensor else d.acquired for d in dates]
    return tuple(replace(date, track=name) for date, name in zip(dates, track_names(known)))


def usable(frames: Sequence[Item], remarks: Remarks) -> list[Item]:
    """Reads a sample of each frame, and leaves out the empty ones among several."""
    if len(frames) > 1:
        decode_together(band for frame in frames for _, band in getattr(frame.found, "images", ()))
    kept = [frame for frame in frames if not frame.scene.facts.is_empty] or list(frames)
    if len(kept) < len(frames):
        remarks.leave_out([frame.name for frame in frames if frame.scene.facts.is_empty], "These have no valid pixels.")
    remarks.take_from(kept)
    return kept


def _check_kinds(frames: Sequence[Item], remarks: Remarks) -> None:
    first = max(frames, key=lambda frame: len(frame.scene.layout.channels))
    wanted = first.scene.layout.canonical
    for frame in frames:
        own = frame.scene.layout.canonical
        if own.kind != wanted.kind or own.channels not in ((), wanted.channels):
            raise PolsarError(
                f"The dates are of different kinds: {first.name} is {wanted}, and {frame.name} is {own}. Choose layers "
                "of one kind, or reduce them to the channels that they share with Convert, multilook or clip."
            )
        if own != wanted:
            remarks.warnings.append(
                f"{frame.name} does not name its channels. They are taken to be {'/'.join(wanted.channels)}."
            )


def date_of(frames: Pass, scene: Scene, label: str = "") -> Date:
    name = f"{frames[0].name} and {len(frames) - 1} more of its pass" if frames[1:] else frames[0].name
    return Date(name, scene, frames[0].acquired, label)


def series_of(catalogue: Catalogue, clip: Clip | None = None, fewest_dates: int = 2) -> Series:
    """Joins frames into dates, lays those on all the ground that has that many, and sorts them."""
    frames, remarks = catalogue.frames, catalogue.remarks
    if not frames:
        raise PolsarError("No layer is chosen. Choose two or more layers, or one product that holds several dates.")
    if len({frame.part for frame in frames if SWATH.fullmatch(frame.part)}) > 1:
        raise several_parts(frames)
    frames = timed(without_statistics(frames, remarks), remarks)
    if len({frame.acquired.time[:10] for frame in frames}) > MAX_DATES + 1:
        raise PolsarError(_TOO_MANY)
    frames = usable(frames, remarks)
    _check_kinds(frames, remarks)
    passes = passes_of(frames)
    if len(passes) > MAX_DATES:
        raise PolsarError(_TOO_MANY)
    scenes: list[Scene | None] = [frames[0].scene]
    extent = None
    if len(passes) >= fewest_dates and (frames[1:] or clip):
        scenes, extent = on_one_grid(passes, frames[0], fewest_dates, clip, remarks)
    remarks.leave_out(
        [own[0].name for own, scene in zip(passes, scenes) if scene is None], "These lie outside the extent."
    )
    found = [(own, scene) for own, scene in zip(passes, scenes) if scene]
    if len(found) < fewest_dates:
        cause = f"{frames[0].name} holds one date only" if len(frames) == 1 else "The layers give one date only"
        cure = " Composite joins the frames of one pass." if len(passes) == 1 < len(frames) else ""
        raise PolsarError(f"{cause}. Choose two or more dates, or one product that holds several.{cure}")
    labels, is_dated = in_order([own[0] for own, _ in found], remarks)
    dates = {index: date_of(*found[index], label) for index, label in labels.items()}
    counts = Counter(date.name for date in dates.values())
    named = [replace(d, name=f"{d.name} (input {i + 1})") if counts[d.name] > 1 else d for i, d in dates.items()]
    return Series(with_tracks(named), is_dated, extent=extent)
