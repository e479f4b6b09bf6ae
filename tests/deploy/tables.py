"""Random tables, and their concepts by brute force."""

import random
from dataclasses import dataclass
from typing import Any, Self

Concepts = set[tuple[frozenset[str], int]]


@dataclass(frozen=True)
class Table:
    attributes: list[str]
    rows: dict[str, frozenset[str]]

    @classmethod
    def random(cls, objects: int, attributes: int, seed: int) -> Self:
        draw, names = random.Random(seed).random, [f"a{number}" for number in range(attributes)]
        return cls(names, {f"o{seed}-{row}": frozenset(a for a in names if draw() < 0.3) for row in range(objects)})

    def csv(self) -> str:
        rows = [[name, *(str(int(a in row)) for a in self.attributes)] for name, row in self.rows.items()]
        return "".join(",".join(cells) + "\n" for cells in [["id", *self.attributes], *rows])

    def concepts(self) -> Concepts:
        """The intents are the intersections of rows."""
        intents = {frozenset(self.attributes)}
        for row in self.rows.values():
            intents |= {intent & row for intent in intents}
        return {(intent, sum(intent <= row for row in self.rows.values())) for intent in intents}

    def attribute_concepts(self) -> Concepts:
        """What at most one attribute generates."""
        extents = [[row for row in self.rows.values() if row >= {*own}] for own in [(), *zip(self.attributes)]]
        return {(frozenset(self.attributes).intersection(*extent), len(extent)) for extent in extents}


def concepts_in(result: dict[str, Any]) -> Concepts:
    return {(frozenset(concept["intent"]), concept["support"]) for concept in result["concepts"]}


SMALL = Table.random(20, 6, seed=1)
MANY_TASKS = Table.random(200, 18, seed=2)
