"""Reads users' files, frames and arrays as formal contexts, and writes contexts back."""

from pfca_common.reading.options import ReadOptions
from pfca_common.reading.reader import Reading, options_by_part, read, shared_scales
from pfca_common.scaling.scale import ColumnScale

__all__ = ["ColumnScale", "ReadOptions", "Reading", "options_by_part", "read", "shared_scales"]
