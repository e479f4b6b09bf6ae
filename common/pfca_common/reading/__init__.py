"""Reads users' files, frames and arrays as formal contexts, and writes contexts back."""

from pfca_common.column_scale import ColumnScale
from pfca_common.reading.options import ReadOptions
from pfca_common.reading.reader import Reading, options_by_part, read, shared_scales

__all__ = ["ColumnScale", "ReadOptions", "Reading", "options_by_part", "read", "shared_scales"]
