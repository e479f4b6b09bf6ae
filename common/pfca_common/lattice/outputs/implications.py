"""The canonical basis, as text to read or as CSV."""

from collections.abc import Iterator

from pfca_common.lattice.mathematics.canonical_basis import canonical_basis
from pfca_common.lattice.mathematics.findings import readable_basis
from pfca_common.lattice.outputs.caveats import coverage, left_out
from pfca_common.lattice.outputs.csv_rows import basis_table, listed
from pfca_common.lattice.outputs.plain import braced
from pfca_common.lattice.result import Result
from pfca_common.options.job_caveats import job_caveats
from pfca_common.text.wording import counted


def write_text(result: Result) -> Iterator[str]:
    yield "The canonical basis: every object with the attributes on the left has those on the right.\n"
    yield from (note + "\n" for note in job_caveats(result.job))
    yield from (note + "\n" for note in coverage(result, "implication"))
    width = max(len("support"), len(f"{result.object_count:,}"))
    yield f"\n{'support':>{width}}  implication\n"
    names, basis = result.attributes, readable_basis(result)
    nobody = "too few objects have" if result.round_to else "no object has"
    for finding in basis.findings:
        support = int(result.supports[finding.concept])
        conclusion = braced(names, finding.conclusion) if support else f"all attributes ({nobody} these)"
        yield f"{support:>{width},}  {braced(names, finding.premise)} => {conclusion}\n"
    yield f"\n{counted(len(basis.findings), 'implication')}\n"
    for note in left_out(basis.left_out, basis.all_counted):
        yield note + "\n"


def write_csv(result: Result) -> Iterator[str]:
    rows = ((listed(each.premise), listed(each.conclusion), each.support) for each in canonical_basis(result))
    return basis_table(result, "premise,conclusion,support", rows)
