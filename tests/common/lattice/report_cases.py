"""The results whose reports the browser tests read."""

from functools import cache
from urllib.parse import urlencode

import numpy as np

import pfca
from tests.common.lattice.plain_lattices import mine_scaled
from tests.inline_joint import InlineJointJob
from tests.studies import study_file
from tests.tables import EXAMPLES

MEN = "age>55, sex=male"

STUDY = """
title = "Strokes in two wards"
description = "All who were admitted in one year."
join = "rows"
max_rows = 900
names = "id"
target = "stroke"
[owners.east]
[owners.west]
[columns]
age.cuts = [45, 55, 65]
sex.categories = ["female", "male"]
pressure = { cuts = [120, 140], unit = "mmHg", description = "Systolic, at rest" }
pain.categories = ["none", "mild", "severe"]
"chest pain" = { }
stroke.unknown = "skip"
"""


@cache
def study(terms="round_to = 5\nstratify = ['site']\nmin_support = '2%'", has_effect=True):
    """Men over 55 have more strokes, and so have those with a high pressure. Some values are missing."""
    draw, parts = np.random.default_rng(0), {}
    for site in ("east", "west"):
        lines = ["id,age,sex,pressure,pain,chest pain,stroke"]
        for number in range(800):
            age, sex, pressure = draw.integers(30, 80), draw.choice(["female", "male"]), draw.integers(100, 170)
            risk = 0.1 + has_effect * (0.4 * (age > 55 and sex == "male") + 0.3 * (pressure > 140))
            pain, stroke = draw.choice(["none", "mild", "severe"]), "?" if number < 10 else int(draw.random() < risk)
            lines.append(f"{site}{number},{age},{sex},{pressure if number % 9 else '?'},{pain},{number % 2},{stroke}")
        parts[site] = "\n".join(lines).encode()
    return InlineJointJob(None, parts, None, study=study_file(terms + STUDY)).lattice()


@cache
def clinic():
    return mine_scaled(pfca.read(EXAMPLES / "clinic.csv"))


@cache
def many_rules():
    """Each of a1 to a90 has a rule for a0, with as many cases as its number."""
    cases = np.repeat(np.eye(90), np.arange(1, 91), axis=0)
    crosses = np.vstack([np.c_[np.ones(len(cases)), cases], np.zeros((50, 91))])
    return mine_scaled(pfca.Context(map(str, range(len(crosses))), map("a{}".format, range(91)), crosses))


def exact():
    return study("min_support = '2%'")


def address_of(concept):
    """The link to a concept of `study`, which names the strictest cut of each column."""
    by_column = {name.partition(">")[0]: name for name in concept.intent}
    return "#" + urlencode({"view": "lattice", "intent": list(by_column.values())}, doseq=True)
