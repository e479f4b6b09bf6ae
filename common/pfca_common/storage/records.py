"""Everything stored or sent is a frozen dataclass, written as the msgpack array [format version, fields].

A record that an older pfca would misread has a `format_version`. Other records are written as version 1, so that older
clients and workers go on reading them.
"""

import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Self, TypeVar

import msgspec
import numpy as np

from pfca_common.errors import InputError, VersionError
from pfca_common.sets.arrays import Bools, Ints

FORMAT_VERSION = 5  # the newest that this pfca reads
T = TypeVar("T")


def encode(record: object) -> bytes:
    return msgspec.msgpack.encode((getattr(record, "format_version", 1), record))


def decode(data: bytes, kind: type[T]) -> T:
    """Parse strictly: a missing field or a wrong type is an `InputError`."""
    try:
        version, body = msgspec.msgpack.decode(data, type=tuple[int, msgspec.Raw])
        if version > FORMAT_VERSION:
            raise VersionError(
                f"a {kind.__name__} record has format version {version}, "
                f"but this pfca reads up to version {FORMAT_VERSION}; upgrade pfca"
            )
        return msgspec.msgpack.decode(body, type=kind)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        # The parser's own message may quote the data.
        raise InputError(f"the bytes are not a valid {kind.__name__} record") from None


@dataclass(frozen=True)
class Bits:
    """A boolean matrix, eight cells to a byte."""

    rows: int
    columns: int
    data: bytes = field(repr=False)

    def __post_init__(self) -> None:
        if min(self.rows, self.columns) < 0 or len(self.data) != -(-self.rows * self.columns // 8):
            raise ValueError("the data does not fit the shape")

    @classmethod
    def of(cls, matrix: Bools) -> Self:
        return cls(matrix.shape[0], matrix.shape[1], np.packbits(matrix).tobytes())

    def array(self) -> Bools:
        cells = np.unpackbits(np.frombuffer(self.data, dtype=np.uint8), count=self.rows * self.columns)
        return cells.view(bool).reshape(self.rows, self.columns)


@dataclass(frozen=True)
class Numbers:
    """A vector of integers below 2³², deflated because most supports are zero."""

    data: bytes = field(repr=False)

    @classmethod
    def of(cls, values: Ints) -> Self:
        return cls(zlib.compress(values.astype("<u4").tobytes(), 1))

    def array(self, most: int | None = None) -> Ints:
        """The numbers. Where another party sent them, `most` is how many there may be: no more are unpacked."""
        inflater = zlib.decompressobj()
        with suppress(zlib.error, ValueError):
            unpacked = inflater.decompress(self.data, 0 if most is None else 4 * most + 1)
            if inflater.eof:
                return np.frombuffer(unpacked, dtype="<u4").astype(np.int64)
        raise InputError("a list of numbers is damaged, or longer than it may be")
