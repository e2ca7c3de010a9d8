"""A series of dates: how it is opened, ordered, laid on one grid, sampled and checked."""

from .dates import Date, Series, reader
from .ground import with_probes
from .opening import SCALE, Inputs, open_series

__all__ = ["SCALE", "Date", "Inputs", "Series", "open_series", "reader", "with_probes"]
