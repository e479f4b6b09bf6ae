"""A made-up table of patients as lines of cells, for the tests of small groups."""

from collections import Counter

SCALES = {"blood": "nominal:A,B,O", "age": "interordinal:40,65", "smokes": "yes/no", "ill": "yes/no"}


def csv_of(lines, columns=range(1, 5)):
    return "".join(",".join(line[at] for at in (0, *columns)) + "\n" for line in [("id", *SCALES), *lines]).encode()


def remaining(lines, size):
    groups = Counter(line[1:] for line in lines)
    return [line for line in lines if groups[line[1:]] >= size]


def owners_of(lines, join):
    """By rows the lines are dealt out in turn, so that a group of K reaches K only across the owners."""
    if join == "rows":
        return {f"owner{place}": csv_of(lines[place::3]) for place in range(3)}
    return {"owner0": csv_of(lines, (1, 3)), "owner1": csv_of(lines[::-1], (2, 4))}
