"""Miners that see the plain table. Like pfca, the paper's two baselines first merge equal rows."""

from collections.abc import Callable

import numpy as np

from pfca_common.sets.arrays import Bools, merge_rows

Supports = dict[int, int]  # by intent, as a number with a bit for each attribute
Miner = Callable[[Bools], Supports]


def enumeration(incidence: Bools) -> Supports:
    """TEM: visit every subset of the attributes, at one AND of bit sets each, and unite those with one extent."""
    rows, weights = merge_rows(incidence)
    columns = [_number(column) for column in rows.T]
    intents: dict[int, int] = {}

    def visit(subset: int, extent: int, first: int) -> None:
        intents[extent] = intents.get(extent, 0) | subset
        for attribute in range(first, len(columns)):
            visit(subset | 1 << attribute, extent & columns[attribute], attribute + 1)

    visit(0, (1 << len(rows)) - 1, 0)
    return {intent: int(weights[_members(extent, len(rows))].sum()) for extent, intent in intents.items()}


def incremental(incidence: Bools) -> Supports:
    """TIA: add one row at a time, and intersect it with every intent so far."""
    rows, weights = merge_rows(incidence)
    supports = {(1 << incidence.shape[1]) - 1: 0}
    for row, weight in zip(map(_number, rows), weights.tolist(), strict=True):
        met: Supports = {}
        for intent, support in supports.items():
            if support >= met.get(meet := intent & row, 0):
                met[meet] = support
        supports.update((meet, support + weight) for meet, support in met.items())
    return supports


def fp_growth(incidence: Bools, min_support: int = 0) -> Supports:
    """Borgelt's FP-growth in C, from pyfim. It leaves out the top and bottom concepts, which are added here."""
    import fim  # which takes a compiler to install, so `make paper` does without it

    objects, attributes = incidence.shape
    transactions = [np.flatnonzero(row).tolist() for row in incidence]
    found = fim.fpgrowth(transactions, target="c", supp=-max(1, min_support), zmin=1, report="a")
    supports = {
        (1 << attributes) - 1: int(incidence.all(axis=1).sum()),
        _number(np.asarray(incidence.all(axis=0))): objects,
    }
    supports |= {sum(1 << item for item in items): support for items, support in found}
    return {intent: support for intent, support in supports.items() if support >= min_support}


def closures(incidence: Bools, bound: int, min_support: int) -> Supports:
    """The closures of up to `bound` attributes, at one AND of bit sets for each step and attribute."""
    columns, extents = [_number(column) for column in incidence.T], {(1 << len(incidence)) - 1}
    for _ in range(bound):
        extents |= {extent & column for extent in extents for column in columns}
    return {
        sum(1 << place for place, column in enumerate(columns) if extent & column == extent): extent.bit_count()
        for extent in extents
        if extent.bit_count() >= min_support
    }


BASELINES: dict[str, Miner] = {"TEM": enumeration, "TIA": incremental}


def _number(cells: Bools) -> int:
    return int.from_bytes(np.packbits(cells, bitorder="little").tobytes(), "little")


def _members(number: int, size: int) -> Bools:
    octets = np.frombuffer(number.to_bytes(-(-size // 8), "little"), dtype=np.uint8)
    return np.unpackbits(octets, count=size, bitorder="little").astype(bool)
