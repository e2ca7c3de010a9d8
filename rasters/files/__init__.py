"""Bytes and text in files: GDAL, ENVI, HDF5 and archives."""
