"""What a forest plot says, in the picture and in the report. Its readers are clinicians, so it uses their words."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from pfca_common.lattice.mathematics.answer import Answer
from pfca_common.lattice.outputs.ratio_table import AnswerTable, Row, leading_table
from pfca_common.lattice.outputs.study import attribute_units
from pfca_common.lattice.outputs.target_sentences import answer_caveats, overall
from pfca_common.text.escaping import printable

_WORDS = {"premise": "exposure", "attribute": "factor", "object": "record", "target": "outcome"}
_TESTED = (
    "Risk ratios have Katz intervals{adjusted}. The tests are Cochran–Mantel–Haenszel tests corrected for "
    "continuity{skew}, and their p-values are corrected by Webb's layered critical values. An exposure of several "
    "factors holds only if each factor adds to the rest."
)
_ADJUSTED = ", and adjusted ratios are Mantel–Haenszel ratios with Greenland–Robins intervals"


class ForestText(NamedTuple):
    """The table, the sentences around it, and the unit that follows the name of each cut that has one."""

    lead: str
    table: AnswerTable
    caveats: list[str]
    method: str
    units: Mapping[str, str]

    def with_units(self, names: Iterable[str]) -> list[str]:
        return [printable(name + self.units.get(name, "")) for name in names]

    def label(self, row: Row) -> str:
        sides = (self.with_units(names) for names in (row.association.premise, row.association.among) if names)
        return " among ".join(map(", ".join, sides))


def forest_text(answer: Answer, most: int, most_singles: int) -> ForestText:
    table, purpose, job = leading_table(answer, most, most_singles), answer.result.purpose, answer.result.job
    owners = (name for key in ("owners", "absent_owners") if isinstance(job.get(key), list) for name in job[key])
    names = sorted(
        {printable(str(each)) for each in (answer.target, *answer.strata, *purpose.left_out, *owners)}, key=len
    )
    kept = "|".join(map(re.escape, reversed(names)))
    pattern = re.compile(rf"(?<!\w)(?:{kept})(?!\w)|(?<![\w'-])(?:([Aa])n? )?((?i:{'|'.join(_WORDS)}))(s?)\b")

    def worded(sentence: str) -> str:
        return pattern.sub(_clinical, sentence)

    table = table._replace(
        scope=worded(table.scope),
        parts=[part._replace(title=worded(part.title)) for part in table.parts],
        legend=list(map(worded, table.legend)),
        notes=list(map(worded, table.notes)),
    )
    skew = " and skew" if answer.counted and answer.counted.allows_for_skew else ""
    method = _TESTED.format(adjusted=_ADJUSTED if answer.strata else "", skew=skew)
    method = method if answer.counted else "Risk ratios have Katz intervals. Nothing was tested."
    return ForestText(
        worded(overall(answer)),
        table,
        list(map(worded, answer_caveats(answer))),
        method,
        attribute_units(answer.result),
    )


def _clinical(found: re.Match[str]) -> str:
    """A word of formal concept analysis as a clinician's, with its article. A user's own name stays as it is."""
    article, word, plural = found.groups()
    if word is None:
        return found[0]
    clinical = _WORDS[word.lower()]
    if article:
        return f"{article}{'n' * (clinical[0] in 'aeiou')} {clinical}{plural}"
    return (clinical.capitalize() if word[0].isupper() else clinical) + plural
