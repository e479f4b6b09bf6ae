from collections import Counter

import pytest

from pfca.joint.ids import padded_hashes
from pfca_common.errors import InputError
from pfca_services.ingestion.joint.matching import check_hashes, match

KEY, SALT = b"k" * 32, "5a" * 32


def sent(names, owner, count):
    return b"".join(sorted(padded_hashes(names, owner, count, KEY, SALT)))


def test_exactly_the_ids_that_all_have_meet_in_the_masked_rows():
    tables = {"a": list("abcdef"), "b": list("cdefgh"), "c": list("adefxyz")}
    matching, rows = match([sent(names, owner, len(names) + 3) for owner, names in tables.items()]), []
    for (owner, names), placed in zip(tables.items(), matching.rows, strict=True):
        hashes = padded_hashes(names, owner, len(names) + 3, KEY, SALT)
        by_hash = dict(zip(sorted(hashes), placed.array().tolist(), strict=True))
        assert len(set(by_hash.values())) == len(hashes)
        rows.append({by_hash[each]: name for each, name in zip(hashes, names, strict=False)})
    assert sorted(tuple(each[row] for each in rows) for row in matching.common.array()) == [
        (name,) * 3 for name in "def"
    ]


@pytest.mark.slow
@pytest.mark.parametrize("theirs", ["", "a", "c", "ab", "abc", "xyz"])
def test_an_owners_placement_is_spread_alike_whichever_of_its_ids_are_common(theirs):
    """Each of the 4 · 3 · 2 ways to put three hashes in four rows must be as likely as the others."""
    draws, hashes = 2400, [sent("abc", "we", 3), sent(theirs, "they", 4)]
    seen = Counter(tuple(match(hashes).rows[0].array()) for _ in range(draws))
    assert len(seen) == 24
    chi_squared = sum((count - draws / 24) ** 2 / (draws / 24) for count in seen.values())
    assert chi_squared < 90  # with 23 degrees of freedom, chance passes this less than once in 10⁹ runs


@pytest.mark.parametrize(
    ("hashes", "cause"), [(bytes(16), "bytes instead of"), (bytes(32), "distinct"), (b"b" * 16 + b"a" * 16, "sorted")]
)
def test_malformed_hashes_are_refused(hashes, cause):
    with pytest.raises(InputError, match=cause):
        check_hashes(hashes, 2)
