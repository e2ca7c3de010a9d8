from __future__ import annotations

from ... import methods
from ...methods.common.needs import Needs
from ..framework.common import INPUT
from ..framework.declaration import Declaration, Help
from ..framework.destinations import FolderOutput
from ..framework.job import Job


def _run(job: Job) -> None:
    job.call(methods.exportpolsarpro, job.scene()).write_folder(job.staging, job.paths["OUTPUT"])


EXPORT = Declaration(
    "exportpolsarpro",
    "Export to PolSARpro",
    Needs.ANY,
    Help(
        summary="Writes a scene as a PolSARpro folder.",
        method="Each element becomes one little-endian float32 file (complex for S2), unchanged in value. No-data "
        "becomes zero, and is marked in mask_valid_pixels.bin. Intensities become I11 to I22, the channels' own "
        "powers.",
        output="A folder with the element files in linear power, ENVI headers with the georeferencing, and "
        "config.txt; config_mapinfo.txt keeps PolSARpro's results in their place. PolSARpro expects it to be named "
        "after the matrix, such as T3.",
        reference="Pottier and Ferro-Famil 2012, PolSARpro V5.0, IGARSS.",
    ),
    (INPUT, FolderOutput("OUTPUT", "PolSARpro folder", "The folder that receives the element files.")),
    _run,
)
