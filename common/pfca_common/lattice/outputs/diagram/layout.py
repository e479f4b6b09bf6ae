"""Lays out a line diagram in layers (Sugiyama's method), with few crossings and no overlapping labels.

An edge that skips layers gets a waypoint in each, which keeps a lane free for it. Nodes and waypoints are both
*slots*: the nodes first, by their own numbers. Nothing is random, so a lattice always gets the same picture.
"""

from bisect import bisect_right, insort
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

_WAYPOINT_WIDTH = 12.0
_ORDERING_SWEEPS = 12
_PLACING_SWEEPS = 20

_Links = list[list[int]]


@dataclass(frozen=True)
class Layering:
    """The positions of a diagram's nodes and waypoints."""

    x: list[float]
    """Each slot's centre. The leftmost slot starts at 0."""
    layer: list[int]
    """Each slot's layer, from 0 at the top."""
    routes: list[list[int]]
    """For each edge, its slots from the upper node to the lower."""
    width: float


def lay_out(widths: Sequence[float], edges: Sequence[Sequence[int]]) -> Layering:
    """Place nodes of the given widths. Edges are sorted pairs [upper, lower] with upper < lower."""
    layer = [0] * len(widths)
    for upper, lower in edges:
        layer[lower] = max(layer[lower], layer[upper] + 1)
    routes = []
    for upper, lower in edges:
        skipped = range(layer[upper] + 1, layer[lower])
        routes.append([upper, *range(len(layer), len(layer) + len(skipped)), lower])
        layer += skipped

    above: _Links = [[] for _ in layer]
    below: _Links = [[] for _ in layer]
    for route in routes:
        for upper, lower in pairwise(route):
            below[upper].append(lower)
            above[lower].append(upper)
    rows: _Links = [[] for _ in range(max(layer, default=-1) + 1)]
    for slot, depth in enumerate(layer):
        rows[depth].append(slot)

    sizes = [*widths, *[_WAYPOINT_WIDTH] * (len(layer) - len(widths))]
    x = _place(_untangle(rows, above, below), [up + down for up, down in zip(above, below, strict=True)], sizes)
    left = min((centre - size / 2 for centre, size in zip(x, sizes, strict=True)), default=0)
    right = max((centre + size / 2 for centre, size in zip(x, sizes, strict=True)), default=0)
    return Layering([centre - left for centre in x], layer, routes, right - left)


def _untangle(rows: _Links, above: _Links, below: _Links) -> _Links:
    """Sorts each row by its neighbours' mean rank, down and up in turn, and keeps the order that crosses least."""
    rank = [0] * len(above)
    for row in rows:
        _rank(row, rank)
    attempts = []
    for sweep in range(_ORDERING_SWEEPS):
        links, sequence = (below, rows[::-1]) if sweep % 2 else (above, rows)
        for row in sequence:
            # A slot with no neighbour on that side has no wish, and keeps its place.
            movable = [slot for slot in row if links[slot]]
            moved = iter(sorted(movable, key=lambda slot: sum(rank[s] for s in links[slot]) / len(links[slot])))
            row[:] = [next(moved) if links[slot] else slot for slot in row]
            _rank(row, rank)
        for row in rows:
            _swap_neighbours(row, rank, above, below)
        attempts.append((sum(_crossings(row, rank, below) for row in rows), [row.copy() for row in rows]))
    return min(attempts)[1]


def _rank(row: list[int], rank: list[int]) -> None:
    for position, slot in enumerate(row):
        rank[slot] = position


def _swap_neighbours(row: list[int], rank: list[int], above: _Links, below: _Links) -> None:
    for position in [*range(len(row) - 1), *reversed(range(len(row) - 1))]:
        left, right = row[position : position + 2]
        gain = sum(
            (rank[one] > rank[other]) - (rank[one] < rank[other])
            for links in (above, below)
            for one in links[left]
            for other in links[right]
        )
        if gain > 0:
            row[position : position + 2] = right, left
            rank[left], rank[right] = position + 1, position


def _crossings(row: list[int], rank: list[int], below: _Links) -> int:
    ends: list[int] = []
    count = 0
    for slot in row:
        for end in sorted(rank[lower] for lower in below[slot]):
            count += len(ends) - bisect_right(ends, end)
            insort(ends, end)
    return count


def _place(rows: _Links, neighbours: _Links, sizes: list[float]) -> list[float]:
    """Starts from rows that are spread evenly, then lets each slot move towards its neighbours."""
    x = [0.0] * len(sizes)
    natural = [sum(sizes[slot] for slot in row) for row in rows]
    widest = max(natural, default=0)
    for sweep in range(_PLACING_SWEEPS):
        for depth in reversed(range(len(rows))) if sweep % 2 else range(len(rows)):
            row = rows[depth]
            # Narrow rows get part of their spare room as spacing. Without it they huddle, and their lines merge.
            spare = min(48.0, 0.55 * (widest - natural[depth]) / len(row))
            wishes = [sum(x[other] for other in neighbours[slot]) / max(1, len(neighbours[slot])) for slot in row]
            for slot, centre in zip(row, _separated(wishes, [sizes[slot] + spare for slot in row]), strict=True):
                x[slot] = centre
    return x


def _separated(wishes: list[float], sizes: list[float]) -> list[float]:
    """The centres nearest the wishes that keep the order and do not overlap, by pooling adjacent violators."""
    offsets = list(accumulate(((left + right) / 2 for left, right in pairwise(sizes)), initial=0.0))
    pools: list[tuple[float, int]] = []
    for wish, offset in zip(wishes, offsets, strict=True):
        total, count = wish - offset, 1
        while pools and pools[-1][0] / pools[-1][1] > total / count:
            earlier_total, earlier_count = pools.pop()
            total, count = total + earlier_total, count + earlier_count
        pools.append((total, count))
    starts = [total / count for total, count in pools for _ in range(count)]
    return [start + offset for start, offset in zip(starts, offsets, strict=True)]
