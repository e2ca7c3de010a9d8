"""Whole outputs or none: files are made in a hidden folder beside their place, and moved there together."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path
from types import TracebackType

from ..core.errors import PolsarError
from .paths import on_disk

# They describe the earlier file of that name, and would mislead about the new one.
_STALE_SIDECARS = (".aux.xml", ".ovr", ".msk", "-wal", "-shm")
_STALE_SHAPEFILE_PARTS = (".prj", ".qix", ".sbn", ".sbx")


def _same(a: Path, b: Path) -> bool:
    try:
        return os.path.samefile(a, b)
    except OSError:
        return os.path.normcase(os.path.realpath(a)) == os.path.normcase(os.path.realpath(b))


class Staging:
    """A context manager. If its block fails, no output appears and earlier files stay as they were."""

    def __init__(self) -> None:
        self._inputs: list[Path] = []
        self._folders: dict[Path, Path] = {}  # by output

    def protect(self, inputs: Iterable[str | os.PathLike[str]]) -> None:
        self._inputs += [Path(on_disk(os.fspath(path))) for path in inputs]
        self._refuse_inputs(self._folders)

    def _refuse_inputs(self, outputs: Iterable[Path]) -> None:
        for output in outputs:
            if output.is_file() and any(_same(output, path) for path in self._inputs):
                raise PolsarError(f"The output {output} is also an input. Choose another name for the output.")

    def reserve(self, output: str | os.PathLike[str], *, is_folder: bool = False) -> Path:
        """The path at which to write this output. Files written beside that path are moved with it."""
        final = Path(os.path.abspath(output))
        if any(_same(final, other) for other in self._folders):
            raise PolsarError(f"Two outputs are both named {final}. Give each its own name.")
        try:
            self._refuse_inputs([final])
            if final.exists() and final.is_dir() != is_folder:
                have, want = ("file", "folder") if is_folder else ("folder", "file")
                raise PolsarError(f"The output {final} is a {have}. Give the name of a {want}.")
            home = next(folder for folder in [final, *final.parents] if folder.exists() and folder.is_dir())
            # Not `mkdtemp`, whose private permissions the outputs would inherit on Windows.
            folder = home / f".partial-{uuid.uuid4().hex[:8]}"
            folder.mkdir()
            self._folders[final] = folder
            staged = folder / "new" / final.relative_to(home)
            (staged if is_folder else staged.parent).mkdir(parents=True)
        except (OSError, StopIteration) as error:
            reason = getattr(error, "strerror", "its drive does not exist")
            raise PolsarError(f"Cannot write {final}: {reason}. Choose a folder that you may write to.") from None
        return staged

    def final(self, staged: Path) -> Path:
        """Where a reserved path will end up."""
        return next(final for final, folder in self._folders.items() if folder in staged.parents)

    def _moves(self) -> list[tuple[Path, Path]]:
        """Earlier files out of the way, then new ones into place."""
        arrivals = {
            folder.parent / file.relative_to(folder / "new"): (file, folder)
            for folder in self._folders.values()
            for file in sorted((folder / "new").rglob("*"))
            if file.is_file()
        }
        self._refuse_inputs(arrivals)
        departures: dict[Path, Path] = {}
        for final, (_, folder) in arrivals.items():
            stale = [final.with_name(final.name + suffix) for suffix in _STALE_SIDECARS]
            if final.suffix.lower() == ".shp":
                stale += [final.with_suffix(suffix) for suffix in _STALE_SHAPEFILE_PARTS]
            for old in filter(Path.is_file, [final, *stale]):
                departures.setdefault(old, folder / f"old-{len(departures)}-{old.name[-80:]}")
        return [*departures.items(), *((file, final) for final, (file, _) in arrivals.items())]

    def _commit(self) -> None:
        done: list[tuple[Path, Path]] = []
        for source, target in self._moves():
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                os.replace(source, target)
            except OSError as error:
                folders, self._folders = self._folders, {}  # should undoing fail, the earlier files stay in these
                for origin, place in reversed(done):
                    os.replace(place, origin)
                self._folders = folders
                name = source.name if target.name.startswith("old-") else target.name
                raise PolsarError(
                    f"Cannot put {name} in place: {error.strerror}. If it is open in QGIS or another program, "
                    "close it there, or choose another name."
                ) from None
            done.append((source, target))

    def __enter__(self) -> Staging:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            if error is None:
                self._commit()
        finally:
            for folder in self._folders.values():
                shutil.rmtree(folder, ignore_errors=True)
        if isinstance(error, OSError):
            raise PolsarError(
                f"A file could not be written or read: {error}. Check the free space and permissions of the "
                "output folder and the temporary folder. Nothing was written."
            ) from None
