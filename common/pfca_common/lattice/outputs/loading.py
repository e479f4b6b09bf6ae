"""Reads a saved JSON result, and refuses one that contradicts itself."""

import gzip
import re
import zlib
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
import numpy as np

from pfca_common.associations.record import Associations
from pfca_common.column_scale import ColumnScale, attributes_of, single_valued
from pfca_common.context import Context
from pfca_common.disclosure.rounding import rounded
from pfca_common.errors import InputError, VersionError
from pfca_common.lattice.extents import size
from pfca_common.lattice.outputs.json import VERSION
from pfca_common.lattice.result import Result
from pfca_common.options.settings import Settings
from pfca_common.sets.arrays import Bools, Ints
from pfca_common.sets.order import cover_edges, listing_order

_Count = Annotated[int, msgspec.Meta(ge=0, le=2**53)]
_NO_EXTENT = msgspec.Raw(b"null")


class _Header(msgspec.Struct):
    format: str


class _Concept(msgspec.Struct, gc=False):
    intent: list[str]
    support: _Count
    # Extents are left as bytes and decoded one at a time: as strings, all extents take ten times the file's size.
    extent: msgspec.Raw = _NO_EXTENT


class _Saved(msgspec.Struct):
    objects: list[str]
    attributes: list[str]
    concepts: list[_Concept]
    edges: list[tuple[_Count, _Count]]
    object_count: _Count | None = None
    min_support: _Count = 0
    granular: Literal["attributes", "objects", "objects and attributes"] | None = None
    extents: Literal["complete", "none", "own rows", "own columns"] | None = None
    own_attributes: list[str] | None = None
    scales: list[ColumnScale] | None = None
    job: dict[str, Any] = {}
    associations: Associations | None = None


def read_result(path: Path) -> Result:
    data = _read_bytes(path)
    try:
        _check_version(msgspec.json.decode(data, type=_Header).format, path)
        return _restore(msgspec.json.decode(data, type=_Saved))
    except VersionError:
        raise
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError, InputError) as error:
        raise InputError(f"{path} is not a pfca result: {error}; give a file that was saved as JSON") from None


def _read_bytes(path: Path) -> bytes:
    try:
        data = path.read_bytes()
        if data.startswith(b"\x1f\x8b"):
            Settings.from_environment().limits.unzipped_size(data, str(path))
            data = gzip.decompress(data)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged or incomplete gzip file; save or copy it again") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return data.removeprefix(b"\xef\xbb\xbf")


def _check_version(name: str, path: Path) -> None:
    numbered = re.fullmatch(r"pfca-result/([1-9][0-9]{0,8})", name)
    if not numbered:
        raise InputError(f"its format is {name[:40]!r}")
    if int(numbered[1]) > VERSION:
        raise VersionError(f"{path} is a {name}, but this pfca reads up to pfca-result/{VERSION}; upgrade pfca")


def _restore(saved: _Saved) -> Result:
    attributes = _numbered(saved.attributes, "attribute")
    intents = np.zeros((len(saved.concepts), len(attributes)), dtype=bool)
    for row, concept in zip(intents, saved.concepts, strict=True):
        row[_positions(concept.intent, attributes, "attribute")] = True
    supports = np.array([concept.support for concept in saved.concepts], dtype=np.int64)
    object_count = saved.object_count
    if object_count is None:
        object_count = len(saved.objects) or int(supports.max(initial=0))
    table, extent_sizes = _table(saved, intents, attributes)
    scales = single_valued(saved.scales or ())
    if saved.scales is not None and attributes_of(scales) != tuple(attributes):
        raise InputError("its scales do not give its attributes")
    result = Result(
        attributes=tuple(attributes),
        intents=intents,
        supports=supports,
        edges=np.array(sorted(saved.edges), dtype=np.int64).reshape(-1, 2),
        object_count=object_count,
        table=table,
        min_support=saved.min_support,
        granular=saved.granular,
        job=saved.job,
        scales=scales,
        associations=saved.associations,
    )
    if saved.associations and (fault := saved.associations.fault(len(attributes), object_count, result.round_to or 1)):
        raise InputError(f"its associations {fault}")
    if not result.has_lattice and (len(result) or not saved.associations):
        raise InputError("it says that it has the associations alone, but has not")
    _check_order(result)
    _check_extents(result, extent_sizes)
    if result.scales and not result.conditions.allow(intents[(supports > 0) | ~intents.all(axis=1)]):
        raise InputError("a concept has an intent that its scales rule out")
    return result


def _table(saved: _Saved, intents: Bools, attributes: dict[str, int]) -> tuple[Context | None, list[int | None]]:
    """The union of the rectangles extent × intent, which gives back every extent, and the extents' sizes."""
    objects = _numbered(saved.objects, "object")
    columns = np.zeros((len(attributes), (len(objects) + 7) // 8), dtype=np.uint8)
    decoder = msgspec.json.Decoder(list[str] | None)
    sizes: list[int | None] = []
    for intent, concept in zip(intents, saved.concepts, strict=True):
        names = decoder.decode(concept.extent)
        sizes.append(None if names is None else len(names))
        if names:
            extent = np.zeros(len(objects), dtype=bool)
            extent[_positions(names, objects, "object")] = True
            columns[intent] |= np.packbits(extent)
    if saved.extents == "none" or (saved.extents is None and all(count is None for count in sizes)):
        return None, sizes
    own = saved.attributes if saved.own_attributes is None else list(_numbered(saved.own_attributes, "attribute"))
    crosses = np.unpackbits(columns[_positions(own, attributes, "attribute")], axis=1, count=len(objects))
    return Context(saved.objects, own, crosses.view(bool).T), sizes


def _numbered(names: list[str], kind: str) -> dict[str, int]:
    numbers = {name: number for number, name in enumerate(names)}
    if len(numbers) < len(names):
        raise InputError(f"an {kind} name occurs twice")
    return numbers


def _positions(names: list[str], numbers: dict[str, int], kind: str) -> Ints:
    try:
        return np.fromiter(map(numbers.__getitem__, names), dtype=np.int64, count=len(names))
    except KeyError as error:
        raise InputError(f"the {kind} {error.args[0][:40]!r} is used but not listed") from None


def _check_order(result: Result) -> None:
    supports = result.supports
    if ((supports < result.min_support) | (supports > result.object_count)).any():
        raise InputError("a support is below min_support or above the number of objects")
    if not np.array_equal(listing_order(result.intents, supports), np.arange(len(result))):
        raise InputError("its concepts are repeated or out of order")
    if not np.array_equal(result.edges, cover_edges(result.intents)):
        raise InputError("its edges are not the covers of its concepts")
    if (supports[result.edges[:, 0]] <= supports[result.edges[:, 1]]).any():
        raise InputError("a concept's support is not below that of its upper neighbour")
    if result.round_to and (np.r_[supports, result.object_count] % result.round_to).any():
        raise InputError("it says that it is rounded, but a count is not")
    if (
        result.granular
        or not result.has_lattice
        or result.min_support > result.object_count
        or (result.round_to and (result.min_support or result.bound) and not len(result))
    ):
        return
    if (
        not len(result)
        or (supports[0] != result.object_count and not result.round_to)
        or (result.intents[0] > result.intents).any()
    ):
        raise InputError("it lacks the top concept")
    if result.min_support == 0 and not result.bound and not result.intents[-1].all():
        raise InputError("it lacks the bottom concept")


def _check_extents(result: Result, saved_sizes: list[int | None]) -> None:
    """Checks the saved extents by size.

    A saved extent is part of the one looked up, so equal sizes mean equal extents.
    """
    step = result.round_to or 1
    if rounded(len(result.objects), step) > result.object_count:
        raise InputError("it lists more objects than object_count")
    for concept, (saved, support) in enumerate(zip(saved_sizes, result.supports.tolist(), strict=True)):
        extent = result.packed_extent(concept)
        shown = support if saved is None else rounded(saved, step)
        fits_support = shown == support or (result.partial == "rows" and shown < support)
        if saved != (None if extent is None else size(extent)) or not fits_support:
            raise InputError(f"the extent of concept {concept} disagrees with its support or with other extents")
