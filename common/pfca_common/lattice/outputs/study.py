"""What a result says about its study, as labelled sentences."""

from collections.abc import Iterator

from pfca_common.lattice.result import Result
from pfca_common.text.escaping import printable
from pfca_common.text.wording import counted

Fact = tuple[str, str]


def study_facts(result: Result) -> list[Fact]:
    """What the study is about, its sites and strata, who is left out, what is missing, and pfca's version."""
    return [(label, printable(text)) for label, text in _facts(result) if text] if "study" in result.job else []


def _facts(result: Result) -> Iterator[Fact]:
    found, owners, reasons = result.associations, result.job.get("owners"), result.purpose.left_out
    yield "About", result.purpose.description or ""
    if isinstance(owners, list):
        yield "Sites" if result.job.get("split") == "rows" else "Owners", ", ".join(map(str, owners))
    if found:
        yield "Strata", f"{', '.join(found.strata) or 'none'}, in the tests for {result.attributes[found.target]}"
    if found and len(found.left_out) == len(reasons):
        rows = (
            f"{_count(count, 'row', result)} where {reason}"
            for count, reason in zip(found.left_out, reasons, strict=True)
        )
        yield "Left out", "; ".join(rows)
    else:
        yield "Left out", "; ".join(f"the rows where {reason}" for reason in reasons)
    if found:
        missing = dict(zip(result.attributes, found.missing, strict=True))
        by_column = {
            each.name: max(missing.get(name, 0) for name in ("", *each.attributes)) for each in result.purpose.columns
        }
        some = ", ".join(f"{count:,} of {name}" for name, count in by_column.items() if count)
        few = "too few to count" if result.round_to else "none"
        yield "Missing", f"{some}{f'; in other columns, {few}' * bool(result.round_to)}" if some else few
    if isinstance(version := result.job.get("pfca"), str):
        yield "Made with", f"pfca {version}"


def _count(count: int, noun: str, result: Result) -> str:
    return f"few or no {noun}s" if result.round_to and not count else counted(count, noun)


def column_descriptions(result: Result) -> list[Fact]:
    return [(printable(each.name), printable(each.description)) for each in result.purpose.columns if each.description]


def attribute_meanings(result: Result) -> list[Fact]:
    """Each attribute with what it means, in the unit of its column."""
    return [
        (printable(name), printable(f"{column.name}: {meaning}"))
        for column in result.purpose.columns
        for name, meaning in column.attributes.items()
    ]


def attribute_units(result: Result) -> dict[str, str]:
    """The unit that follows the name of each cut that has one, after a space."""
    return {
        name: f" {column.unit}"
        for column in result.purpose.columns
        for name, meaning in column.attributes.items()
        if column.unit and meaning.endswith(f" {column.unit}")
    }
