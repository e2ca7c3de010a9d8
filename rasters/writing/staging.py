"""Whole outputs or none: files are made in a hidden folder beside their place, and moved there together.

Every file that the plugin leaves on a disk gets there through this module.
"""

from __future__ import annotations

import itertools
import os
import time
from collections.abc import Callable, Collection, Iterable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from types import TracebackType

from ...core.errors import PolsarError
from ..files.paths import on_disk
from . import side_files
from .partial_folders import PartialFolder

# Lets go of these files within a block. The flag says whether the block replaces them, if it succeeds.
Release = Callable[[Collection[Path], bool], AbstractContextManager[None]]

_PATIENCE_SECONDS = 2.0  # on Windows, a map that is being drawn or a virus scanner holds a file for a moment


def same_file(a: Path, b: Path) -> bool:
    try:
        return os.path.samefile(a, b)
    except (OSError, ValueError):
        return os.path.normcase(os.path.abspath(a)) == os.path.normcase(os.path.abspath(b))


def free_name(path: Path) -> Path:
    """Finds a free name: that path, or else the first of name_2, name_3, … that does not exist."""
    numbered = (path.with_name(f"{path.stem}_{number}{path.suffix}") for number in itertools.count(2))
    return next(each for each in itertools.chain([path], numbered) if not each.exists())


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            return os.replace(source, target)
        except PermissionError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.05)


class Staging:
    """A context manager. If its block fails, no output appears and earlier files stay as they were."""

    def __init__(
        self, release: Release = lambda *_: nullcontext(), warn: Callable[[str], None] = lambda _: None
    ) -> None:
        self._release = release
        self._warn = warn
        self._inputs: list[Path] = []
        self._folders: dict[Path, PartialFolder] = {}  # by output
        self._retired: dict[Path, list[Path]] = {}  # by output
        self._holds_earlier_files = False

    def protect(self, inputs: Iterable[str | os.PathLike[str]]) -> None:
        self._inputs += [Path(on_disk(os.fspath(path))) for path in inputs]
        self._check_replaceable(filter(Path.is_file, self._folders))

    def _check_replaceable(self, files: Iterable[Path]) -> None:
        for file in files:
            if any(same_file(file, path) for path in self._inputs):
                raise PolsarError(f"The output {file} is also an input. Choose another name for the output.")
            if side_files.is_protected(file):
                raise PolsarError(f"{file} is write-protected. Choose another name, or allow writing to it.")

    def _check_closed(self, files: Collection[Path]) -> None:
        """Refuses a file that another program holds. On Windows, an open file cannot even be renamed to itself."""
        with self._release(files, False):
            for file in filter(Path.is_file, files):  # a database that closes removes its journal
                try:
                    _move(file, file)
                except OSError:
                    raise PolsarError(
                        f"{file} is open in QGIS or another program, and cannot be replaced. Close it there, or "
                        "choose another name."
                    ) from None

    def reserve(self, output: str | os.PathLike[str], *, is_folder: bool = False, layer: str = "") -> Path:
        """The path at which to write this output. Files written beside that path are moved with it.

        `layer` is the one table that a GeoPackage of that name may already hold.
        """
        final = Path(os.path.realpath(output) if os.path.islink(output) else os.path.abspath(output))
        if any(same_file(final, other) for other in self._folders):
            raise PolsarError(f"Two outputs are both named {final}. Give each its own name.")
        try:
            if final.exists() and final.is_dir() != is_folder:
                have, want = ("file", "folder") if is_folder else ("folder", "file")
                raise PolsarError(f"The output {final} is a {have}. Give the name of a {want}.")
            home = next(folder for folder in [final, *final.parents] if folder.is_dir())
            folder = self._folders[final] = PartialFolder(home)
            staged = folder.new / final.relative_to(home)
            (staged if is_folder else staged.parent).mkdir(parents=True, exist_ok=True)
            self.retire(staged, [] if is_folder else side_files.earlier_files(final))
            side_files.check_no_other_tables(final, layer)
        except (OSError, StopIteration) as error:
            reason = getattr(error, "strerror", "its drive does not exist")
            raise PolsarError(f"Cannot write {final}: {reason}. Choose a folder that you may write to.") from None
        return staged

    def retire(self, staged: Path, files: Iterable[Path]) -> None:
        """Marks files for removal.

        Those of these files that exist go when that output arrives. It refuses now if they cannot.
        """
        present = [file for file in files if file.is_file()]
        self._check_replaceable(present)
        if present:
            self._check_closed(present)
        self._retired.setdefault(self.final(staged), []).extend(present)

    def final(self, staged: Path) -> Path:
        """Where a reserved path will end up."""
        return next(final for final, folder in self._folders.items() if folder.path in staged.parents)

    def _arrivals(self, folder: PartialFolder) -> dict[Path, Path]:
        """The files to move, with each style under the name that QGIS looks for, where that is free."""
        arrivals = folder.arrivals()
        for dataset in [place for place in arrivals if side_files.own_style(place) in arrivals]:
            place = side_files.style_place(dataset, self._folders)
            style = arrivals.pop(side_files.own_style(dataset))
            arrivals[place] = style.with_name(place.name)
            os.replace(style, arrivals[place])
            if place == side_files.own_style(dataset):
                self._warn(
                    f"{dataset.stem}.qml is not {dataset.name}'s alone, so its style is in {place.name}. When you add "
                    "the layer yourself, load that in its properties."
                )
        return arrivals

    def _commit(self) -> None:
        arrivals = {final: self._arrivals(folder) for final, folder in self._folders.items()}

        def departures() -> dict[Path, Path]:
            return {
                file: folder.old / file.relative_to(folder.home)
                for final, folder in self._folders.items()
                for file in itertools.chain(self._retired[final], *map(side_files.earlier_files, arrivals[final]))
                if file.is_file()
            }

        self._check_replaceable(departures())
        with self._release(departures(), True):  # a layer that lets go of its file may write statistics beside it
            self._swap(list(departures().items()), {place: f for new in arrivals.values() for place, f in new.items()})

    def _swap(self, departures: list[tuple[Path, Path]], arrivals: dict[Path, Path]) -> None:
        done: list[tuple[Path, Path]] = []
        self._holds_earlier_files = True
        source = Path()
        try:
            for arriving, moves in ((False, departures), (True, [(file, place) for place, file in arrivals.items()])):
                for folder in self._folders.values():
                    folder.mark_arriving(arriving)
                for source, target in moves:
                    _move(source, target)
                    done.append((source, target))
        except OSError as error:
            for origin, place in reversed(done):
                _move(place, origin)
            self._holds_earlier_files = False
            raise PolsarError(
                f"Cannot put {source.name} in place: {error.strerror}. It may be open in QGIS or "
                f"another program. The earlier files are intact, and the new result is in {self._set_aside()}."
            ) from None
        self._holds_earlier_files = False

    def _set_aside(self) -> str:
        places = []
        for final, folder in self._folders.items():
            places.append(free_name(folder.home / f"{final.name.replace('.', '_')}_new"))
            os.replace(folder.new, places[-1])
        return " and ".join(map(str, places))

    def __enter__(self) -> Staging:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            if error is None:
                self._commit()
        except OSError as failure:
            error = failure
        finally:
            for folder in self._folders.values():
                folder.close(keep=self._holds_earlier_files)  # a later run then puts things in order
        if isinstance(error, OSError):
            raise PolsarError(
                f"A file could not be written or read: {error}. Check the free space and permissions of the "
                "output folder and the temporary folder. Nothing was written."
            ) from None
