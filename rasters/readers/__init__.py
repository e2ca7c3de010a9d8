"""One reader a format. A product's reader has `find(path)`, which lists its products at a file or folder.

`raster`, `cubes` and `arrays` read whatever is no product. A reader raises only for damage.
"""
