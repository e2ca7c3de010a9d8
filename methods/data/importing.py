"""Imports a product, converts a scene, and exports it."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from ...core.errors import PolsarError
from ...core.matrices import QUAD_CHANNELS, Layout
from ...rasters.images.layers import LayerLike
from ...rasters.inputs.scenes import open_channels
from ...rasters.readers.candidates import Hints
from ...rasters.scenes.scene import Scene
from ...rasters.writing.export import check_unmixed, export_folder, replaced_files
from ...rasters.writing.staging import Staging
from ..common.images import SceneResult
from ..common.inputs import SceneLike, log_series, open_input, take_over
from ..common.keywords import Choice, Flag, OneOf, Quantity, declares
from ..common.needs import Needs
from ..common.options import Extent
from ..common.results import PathLike
from ..common.session import Progress, Session, session_for
from .subsets import LOOKS_COLUMNS, LOOKS_ROWS, subset_of

_PHASE = Quantity(
    "phase",
    "The channels that were received in V (HV and VV) are turned by this angle, before HV and VH are averaged. Empty "
    "is what the product's release is known to need: 59 for NISAR's P05023. 0 leaves the data as it is.",
    -180.0,
    180.0,
)
_DENOISE = Flag("denoise", "Removes Sentinel-1's thermal noise. Other products are not affected.")
_KIND = OneOf(
    "kind",
    "For a raster whose bands have no names. They are taken in PolSARpro's order; complex matrix bands are "
    "the upper triangle, as the Orfeo ToolBox stores it.",
    ("", "T3", "C3", "S2", "C2", "T2", "intensities"),
)
_STORED_PAIR = OneOf(
    "channels",
    "Which channels C11 and C22, or the first two bands, hold, if the file is silent or wrong.",
    ("", "HH/HV", "VV/VH", "HH/VV", "VH/VV", "HV/HH", "RH/RV", "LH/LV"),
)
_MATRIX = OneOf("matrix", "The basis of the output.", ("T", "C"))
_KEPT_PAIR = OneOf(
    "channels",
    "A pair makes dual-pol or compact-pol data from quad-pol data.",
    ("", "HH/HV", "VV/VH", "HH/VV", "RH/RV", "LH/LV"),
)


def _pair(channels: object) -> tuple[str, ...]:
    return tuple(str(channels).split("/")) if channels else ()


def _logged(session: Session, scene: Scene) -> Scene:
    for topic, fact in scene.summary().items():
        session.info(f"{topic}: {fact}")
    return scene


@declares(LOOKS_ROWS, LOOKS_COLUMNS, _DENOISE, _KIND, _STORED_PAIR, _PHASE)
def importscene(
    source: LayerLike | None = None,
    *,
    folder: LayerLike | None = None,
    scale: Choice = "",
    looks_rows: int = 1,
    looks_columns: int = 1,
    extent: Extent | None = None,
    denoise: bool = True,
    kind: Choice = "",
    channels: Choice | tuple[str, ...] = "",
    part: str = "",
    dem: LayerLike | None = None,
    phase: float | None = None,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> SceneResult:
    """Opens any product as a scene in linear power, and may clip and multilook it.

    Parameters
    ----------
    source, folder : path
        Any one file of the product, its archive or its folder. Give one of the two.
    extent : Window or (x min, y min, x max, y max)
        Only the pixels that it touches are read. It is in the scene's CRS; on an image with an orbit, in degrees.
    part : str
        The swath, date or frequency of a product that holds several, such as "IW2".
    dem : path
        The heights by which an extent is found in radar geometry.

    Examples
    --------
    >>> methods.importscene("slc.tif", looks_rows=2, looks_columns=2).array.shape
    (9, 10, 10)
    """
    with session_for("import", locals()) as session:
        product = folder or source
        if product is None or (isinstance(product, str) and not product) or (folder and source):
            problem = "is given twice" if folder else "is missing"
            raise PolsarError(f"Product (SOURCE) {problem}. Choose either one of its files or its folder.")
        hints = Hints(str(kind), _pair(channels), part.strip(), denoise=denoise, phase=phase)
        scene = _logged(session, open_input(session, product, hints=hints))
        scene = subset_of(session, scene, (looks_rows, looks_columns), extent, dem)
        return SceneResult(session, scene)


@declares(LOOKS_ROWS, LOOKS_COLUMNS, _PHASE)
def importchannels(
    *,
    hh: LayerLike | None = None,
    hv: LayerLike | None = None,
    vh: LayerLike | None = None,
    vv: LayerLike | None = None,
    scale: Choice = "",
    looks_rows: int = 1,
    looks_columns: int = 1,
    extent: Extent | None = None,
    phase: float | None = None,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> SceneResult:
    """Joins one to four rasters of one channel each into a scene.

    Parameters
    ----------
    hh, hv, vh, vv : path
        Each is one complex band, a real and an imaginary band, or one real band.
    extent : Window or (x min, y min, x max, y max)
        Only the pixels that it touches are read. It is in the scene's CRS; on an image with an orbit, in degrees.

    Examples
    --------
    >>> methods.importchannels(hh="slc.tif", hv="slc.tif").bands
    ('C11', 'C12_real', 'C12_imag', 'C22')
    """
    with session_for("importchannels", locals()) as session:
        layers = {channel: layer for channel, layer in zip(QUAD_CHANNELS, (hh, hv, vh, vv)) if layer}
        catalogue, series = session.runner.opening(
            layers.values(), partial(open_channels, layers, Hints(scale=str(scale), phase=phase))
        )
        take_over(session, catalogue)
        scene = _logged(session, log_series(session, series).dates[0].scene)
        return SceneResult(session, subset_of(session, scene, (looks_rows, looks_columns), extent))


@declares(_MATRIX, LOOKS_ROWS, LOOKS_COLUMNS, _KEPT_PAIR)
def convert(
    scene: SceneLike,
    *,
    matrix: Choice = "T",
    looks_rows: int = 1,
    looks_columns: int = 1,
    channels: Choice | tuple[str, ...] = "",
    extent: Extent | None = None,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> SceneResult:
    """Changes a scene's matrix, keeps a pair of its channels, multilooks it, or clips it.

    Parameters
    ----------
    extent : Window or (x min, y min, x max, y max)
        Only the pixels that it touches are read. It is in the scene's CRS; on an image with an orbit, in degrees.

    Examples
    --------
    >>> methods.convert(scene, channels="VV/VH", looks_rows=2).array.shape
    (4, 60, 160)
    """
    with session_for("convert", locals()) as session:
        scene = open_input(session, scene)
        pair = _pair(channels)
        target = Layout("C2", pair) if pair and pair != scene.layout.channels else scene.layout.lexicographic
        if matrix == "T":
            target = target.canonical
            if target.kind[0] != "T":
                session.info(f"Only HH and VV with their phase have a coherency matrix, so the output is {target}.")
        return SceneResult(session, subset_of(session, scene.converted(target), (looks_rows, looks_columns), extent))


class PolsarproFolder(SceneResult):
    """A scene whose `save` writes a PolSARpro folder."""

    def write_folder(self, staging: Staging, folder: Path) -> None:
        """Writes into a folder that the staging has reserved."""
        self._session.check_unchanged()
        check_unmixed(self.scene, staging.final(folder))
        staging.retire(folder, replaced_files(self.scene, staging.final(folder)))
        export_folder(self._session.runner, self.scene, folder)

    def save(self, path: PathLike) -> None:
        """Writes the element files into that folder, all or none. PolSARpro expects a name such as T3."""
        with self._session.staging() as staging:
            self.write_folder(staging, staging.reserve(path, is_folder=True))


@declares()
def exportpolsarpro(
    scene: SceneLike, *, scale: Choice = "", threads: int = 0, executor: Any = None, progress: Progress | None = None
) -> PolsarproFolder:
    """Prepares a scene for PolSARpro. The result's `save` takes the folder.

    Examples
    --------
    >>> methods.exportpolsarpro(scene).save("T3")
    """
    with session_for("exportpolsarpro", locals()) as session:
        return PolsarproFolder(session, open_input(session, scene, Needs.ANY))
