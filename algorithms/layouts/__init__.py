"""A printable page of a map, made with QGIS's own layouts."""
