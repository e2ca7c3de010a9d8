"""HDF5 and netCDF-4 files, through GDAL, since h5py does not ship with QGIS."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.errors import PolsarError
from ..files.gdal_calls import HDF5_LOCK, checked, opened
from .bands import GdalBand

_MOST_VALUES = 2**25


class Hdf5:
    def __init__(self, path: Path, root: gdal.Group) -> None:
        self._path = path
        self._root = root

    def _group(self, name: str) -> gdal.Group | None:
        group = self._root
        for part in filter(None, name.split("/")):
            if part not in (group.GetGroupNames() or ()):
                return None
            group = group.OpenGroup(part)
        return group

    def groups(self, name: str) -> list[str]:
        group = self._group(name)
        return sorted(group.GetGroupNames() or ()) if group else []

    def arrays(self, name: str) -> list[str]:
        group = self._group(name)
        return sorted(group.GetMDArrayNames() or ()) if group else []

    def _array(self, name: str) -> gdal.MDArray | None:
        folder, _, leaf = name.rpartition("/")
        group = self._group(folder)
        return group.OpenMDArray(leaf) if group and leaf in self.arrays(folder) else None

    def numbers(self, name: str) -> np.ndarray | None:
        array = self._array(name)
        if array is None:
            return None
        if array.GetTotalElementsCount() > _MOST_VALUES:
            raise PolsarError(f"{name} in {self._path} is too large for metadata. Check that the file is whole.")
        data = array.Read(buffer_datatype=gdal.ExtendedDataType.Create(gdal.GDT_Float64))
        return np.frombuffer(data).reshape([dimension.GetSize() for dimension in array.GetDimensions()])

    def text(self, name: str) -> str:
        array = self._array(name)
        is_text = array is not None and array.GetDataType().GetClass() == gdal.GEDTC_STRING
        return str((array.Read() or [""])[0] or "").strip() if array and is_text else ""

    def unit(self, name: str) -> str:
        array = self._array(name)
        if array is None:
            return ""
        stated = (attribute.ReadAsString() for attribute in array.GetAttributes() if attribute.GetName() == "units")
        return str(array.GetUnit() or next(stated, ""))

    def attribute(self, name: str) -> str:
        return next((str(a.ReadAsString()) for a in self._root.GetAttributes() or () if a.GetName() == name), "")

    def image(self, name: str) -> GdalBand:
        address = f'HDF5:"{self._path}":/{name}'
        with opened(address) as dataset:
            return GdalBand.all_of(str(self._path), dataset, address)[0]


@contextmanager
def open_hdf5(path: Path) -> Iterator[Hdf5]:
    cure = "Check that the file is whole, and that this GDAL has the HDF5 driver."
    with HDF5_LOCK, checked(f"Cannot read {path}", cure):
        dataset = gdal.OpenEx(f"HDF5:{path}", gdal.OF_MULTIDIM_RASTER | gdal.OF_VERBOSE_ERROR, ["HDF5"])
        if dataset is None:
            raise RuntimeError("it is not HDF5")
        file = Hdf5(path, dataset.GetRootGroup())
        try:
            yield file
        finally:
            file._root = dataset = None  # closed while the lock is held
