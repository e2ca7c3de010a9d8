"""The public functions of `polarimetry.matrices`, under the module path with which they were released."""

from .polarimetry.matrices import span, to_matrices, to_planes

__all__ = ["span", "to_matrices", "to_planes"]
