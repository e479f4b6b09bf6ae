"""Recognises the further header rows that survey tools write below the first."""

import re
from itertools import zip_longest

from pfca_tables.scaling.cells import MISSING_MARKS, is_truth_or_number

_IMPORT_ID = re.compile(r"""\{["']ImportId["']\s*:""")
_ANSWER_KINDS = {"Response", "Open-Ended Response"}
_OWN_COLUMNS = {"responseid", "startdate", "enddate", "recordeddate"}


def survey_header(sample: list[list[str]]) -> tuple[int, list[str]] | None:
    """How many rows a survey tool's header takes up, and the headings that they give."""
    if len(sample) < 2:
        return None
    first, second = sample[:2]
    for count, row in enumerate(sample[1:3], 2):  # Qualtrics
        if any(map(_IMPORT_ID.match, row)):
            return count, first
    if len(first) == len(second) > 1 and first != second and _OWN_COLUMNS & set(map(_squeezed, second)):
        return 2, first
    below = {cell for row in sample[2:] for cell in row}
    is_monkey = _squeezed(first[0]) == "respondentid" or (_ANSWER_KINDS - below) & set(second)
    if is_monkey and first[0] and not second[0]:  # SurveyMonkey puts a question above the first of its choices
        headings, question = [], ""
        for upper, lower in zip_longest(first, second, fillvalue=""):
            question = upper or question
            headings.append(f"{question}: {lower}" if lower and lower not in _ANSWER_KINDS else upper)
        return 2, headings
    return None


def may_be_second_header(rows: list[list[str]]) -> bool:
    """Whether the first of the rows below a header is unlike the others in every column, as questions are."""
    if len(rows) < 5:
        return False
    unlike = 0
    for cell, *below in zip_longest(*rows, fillvalue=""):
        if cell and (cell in below or cell in MISSING_MARKS or is_truth_or_number(cell)):
            return False
        answers = list(filter(None, below))
        if cell and answers:
            unlike += 2 * len(set(answers)) <= len(answers) or all(map(is_truth_or_number, answers))
    return unlike > 1


def _squeezed(cell: str) -> str:
    return re.sub("[ _]", "", cell).lower()
