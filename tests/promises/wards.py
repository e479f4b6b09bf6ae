"""The made-up patients behind the fixtures of format 4, and their studies. Fixtures depend on it, so only add to it."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import pfca
from tests.definitions import true_bounded, true_rounded
from tests.promises.sites import OWNERS, Joint, new_key
from tests.tables import true_supports

TARGET = "ill"
# Each column's values, its section in a study file, and the values that have each of its attributes.
_COLUMNS = {
    "ward": (list("abcd"), "categories = ['a', 'b', 'c', 'd']", {f"ward={each}": {each} for each in "abcd"}),
    "age": ([30, 50, 60, 80], "cuts = [40, 55, 70]", {"age>40": {50, 60, 80}, "age>55": {60, 80}, "age>70": {80}}),
    "blood": (list("ABO"), "categories = ['A', 'B', 'O']", {f"blood={each}": {each} for each in "ABO"}),
    "dose": ([0, 5, None], "cuts = [0]\nunknown = 'category'", {"dose>0": {5}, "dose=unknown": {None}}),
    "stage": ([1, 2, 3], "cuts = ['>=2', '>=3']", {"stage>=2": {2, 3}, "stage>=3": {3}}),
    "smokes": ([0, 1], "", {"smokes": {1}}),
    "female": ([0, 0, 0, 1, 1, 1, None], "", {"female": {1}}),
    "ill": ([0, 1], "", {"ill": {1}}),
}
_ATTRIBUTES = {name: (column, values) for column, (*_, own) in _COLUMNS.items() for name, values in own.items()}
WIDE, NARROW = tuple(_COLUMNS), ("stage", "smokes", "female", "ill")
# An open job keeps a ciphertext for each value of the first owner's columns, so that owner has only one.
_SPLIT = {"first": ["smokes"], "second": ["stage", "female", "ill"]}


def _patient(number):
    """Smoking and a late stage together make ill, and so does the second site. A hash draws the same for ever."""
    *draws, luck = hashlib.sha256(f"patient {number}".encode()).digest()
    row = {
        name: values[draw % len(values)] for (name, (values, *_)), draw in zip(_COLUMNS.items(), draws, strict=False)
    }
    site = OWNERS[number % 2]
    risk = 0.1 + 0.1 * (site == "second") + 0.65 * (row["smokes"] and row["stage"] >= 2)
    return row | {"ill": int(luck < 256 * risk), "site": site, "id": f"p{number}"}


PATIENTS = [_patient(number) for number in range(120)]


def table(columns, rows=PATIENTS):
    lines = [
        ["id", *columns],
        *(["?" if row[name] is None else row[name] for name in ("id", *columns)] for row in rows),
    ]
    return "".join(",".join(map(str, line)) + "\n" for line in lines).encode()


def _has(row, attributes):
    return all(row[column] in values for column, values in map(_ATTRIBUTES.get, attributes))


def _is_known(row, attribute):
    column, values = _ATTRIBUTES[attribute]
    return row[column] is not None or None in values


def scaled(columns, rows=PATIENTS):
    """These patients as a study must read them, worked out without pfca's readers."""
    attributes = [name for name, (column, _) in _ATTRIBUTES.items() if column in columns]
    return pfca.Context(
        [row["id"] for row in rows], attributes, [[_has(row, [name]) for name in attributes] for row in rows]
    )


def strata_cells(exposure, among, strata):
    """Each stratum's exposed cases, exposed non-cases, other cases and other non-cases."""
    cells = defaultdict(lambda: [0, 0, 0, 0])
    for row in PATIENTS:
        if _has(row, among) and all(_is_known(row, name) for name in exposure):
            cells[tuple(row[name] for name in strata)][2 * (not _has(row, exposure)) + (not row[TARGET])] += 1
    return list(cells.values())


@dataclass(frozen=True)
class Study(Joint):
    """A kind of job on these patients. With keys, the study also names its key holder."""

    join: str | None = None  # None for one owner
    has_study: bool = True
    columns: tuple = NARROW

    def write(self, folder, lines=()):
        head = [f"{key} = {value!r}" for key, value in {"names": "id", "target": TARGET, **self.terms}.items()]
        sections = [f"[columns.{name}]\n{_COLUMNS[name][1]}" for name in self.columns]
        (path := Path(folder, "study.toml")).write_text("\n".join([*head, *lines, *sections, ""]))
        return path

    def submit(self, client, folder):
        return client.submit(table(self.columns), study=self.write(folder))

    def open(self, cluster, folder):
        lines = [f"join = '{self.join}'", f"max_rows = {len(PATIENTS)}"]
        for owner in OWNERS:
            lines.append(f"[owners.{owner}]")
            if self.join == "columns":
                lines.append(f"columns = {_SPLIT[owner]}")
            if self.has_keys:
                lines.append(f"key = '{new_key(folder, owner)}'")
        if self.has_keys:
            lines += ["[key_holder]", f"key = '{cluster.key_holder}'"]
        return cluster.client.open_joint(study=self.write(folder, lines))

    def part(self, owner):
        if self.join == "columns":
            return table(_SPLIT[owner])
        return table(self.columns, [row for row in PATIENTS if row["site"] == owner])

    @property
    def bound(self):
        return self.terms["max_premise"] if self.terms.get("search") == "bounded" else None

    def true_supports(self):
        whole = scaled(self.columns)
        if self.is_rounded:
            return true_rounded(whole, self.terms["round_to"])[0]
        return true_bounded(whole, self.bound) if self.bound else true_supports(whole)


ONE_OWNER = {
    "bounded": Study(terms={"search": "bounded", "max_premise": 2}),
    "strata": Study(terms={"stratify": ["female"]}),
}
HALF_COUNTED = {
    "exhaustive": Study(terms={"max_premise": 2, "stratify": ["ward"]}, columns=WIDE),
    "bounded": Study(terms={"search": "bounded", "max_premise": 2}, columns=WIDE),
}
JOINT = {
    "bounded-by-rows": Study("rows", {"search": "bounded", "max_premise": 2, "stratify": ["site", "female"]}),
    # A bound of 2 needs deeper parameters, whose evaluation keys alone take several megabytes.
    "bounded-by-columns": Study("columns", {"search": "bounded", "max_premise": 1}),
    "key-holder": Study("rows", {"round_to": 3, "stratify": ["site"]}, has_keys=True),
}
