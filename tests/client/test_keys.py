"""An owner's key file, its journal, and the masks."""

import os
import secrets
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from pfca import InputError
from pfca.joint.keys.journal import Journal
from pfca.joint.rows import digest_of
from pfca_common.counting.slots import Rows
from pfca_common.jobs import masks
from pfca_common.jobs.signing_key import SigningKey
from tests.client.command import pfca
from tests.studies import study_of

T = 65537


def test_keygen_prints_only_the_public_key_and_replaces_nothing(tmp_path):
    made = pfca("keygen", "-o", path := tmp_path / "site.key")
    assert (made.stdout, path.stat().st_mode & 0o077) == (SigningKey.load(path).public + "\n", 0)
    assert path.read_text().split()[3] not in made.stderr + repr(SigningKey.load(path))
    assert "File exists" in pfca("keygen", "-o", path, status=2).stderr
    assert SigningKey.load(path).public + "\n" == made.stdout
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert SigningKey.load(path).public + "\n" == made.stdout
    path.write_text(made.stdout)
    with pytest.raises(InputError, match="not a private key"):
        SigningKey.load(path)


@pytest.mark.parametrize(
    ("keys", "terms", "message"),
    [
        (("A", None), "", "either all owners have a key or none, and 'b' has none"),
        (("A", "B"), "title = ''", "owners.a.max_rows is needed"),
        (("A", "A"), "", "two owners have the same key"),
        (("A", "ed25519:abc"), "", "owners.b: the key of b must be the whole line"),
        (("A", "B"), "max_rows = 9\nsearch = 'guided'", "guided search on workers cannot"),
    ],
)
def test_a_study_with_unusable_keys_is_refused(tmp_path, keys, terms, message):
    public = {name: SigningKey.create(tmp_path / name).public for name in "AB"}
    owners = [
        f"[owners.{name}]\n" + f"key = '{public.get(key, key)}'\n" * bool(key)
        for name, key in zip("ab", keys, strict=True)
    ]
    with pytest.raises(InputError, match=message):
        study_of(f"join = 'rows'\n{terms or 'max_rows = 9'}\n{''.join(owners)}[columns.x]")


def test_the_journal_keeps_the_first_value_of_many_at_once(tmp_path):
    def first(number):
        return Journal(tmp_path / "site.key", "pin").first("key", b"%d" % number)

    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(first, range(16)))) == 1
    assert Journal(tmp_path / "site.key", "other pin").first("key", b"new") == b"new"
    assert (os.listdir(tmp_path), (tmp_path / "site.key.journal").stat().st_mode & 0o077) == (["site.key.journal"], 0)


def test_a_damaged_journal_is_refused_and_kept(tmp_path):
    (tmp_path / "site.key.journal").write_bytes(damaged := b"x" * 5000)
    with pytest.raises(InputError, match="cannot keep the journal"):
        Journal(tmp_path / "site.key", "pin").first("key", b"1")
    assert (tmp_path / "site.key.journal").read_bytes() == damaged


def mask_of(name, keys, round=1, sets="s", pin="pin", group=b"group"):
    """Two chunks of zeros under the owner's masks."""
    public = {other: key.public_key().public_bytes_raw() for other, key in keys.items() if other != name}
    shared = {other: masks.pair_key(keys[name], key, pin, group, (name, other)) for other, key in public.items()}
    return np.concatenate(list(masks.masked([np.zeros(500, dtype=np.int64)] * 2, name, shared, round, sets, T)))


@given(st.lists(st.text(min_size=1), min_size=2, max_size=6, unique=True))
def test_masks_cancel_in_the_whole_group_and_in_no_part_of_it(names):
    keys = {name: X25519PrivateKey.generate() for name in names}
    sums = np.cumsum([mask_of(name, keys) for name in names], axis=0) % T
    assert not sums[-1].any()
    assert (sums[:-1] == 0).sum(axis=1).max() < 10
    assert (sums[0, :500] == sums[0, 500:]).sum() < 10


@pytest.mark.parametrize("other", [{"round": 2}, {"sets": "t"}, {"pin": "nip"}, {"group": b"other"}])
def test_masks_do_not_cancel_unless_both_were_told_the_same(other):
    keys = {name: X25519PrivateKey.generate() for name in "ab"}
    assert ((mask_of("a", keys) + mask_of("b", keys, **other)) % T == 0).sum() < 10


def test_an_owner_who_copies_anothers_key_does_not_unmask_the_one_between_them():
    copied = X25519PrivateKey.generate()
    assert (mask_of("b", {"a": copied, "b": X25519PrivateKey.generate(), "c": copied}) == 0).sum() < 10


def test_residues_are_uniform_even_where_a_quarter_of_the_words_is_passed_over():
    drawn = masks.residues(secrets.token_bytes, 30_000, 3 * 2**61)
    assert len(drawn) == 30_000
    assert chisquare(np.bincount(drawn >> 61, minlength=3)).pvalue > 1e-9


@pytest.mark.parametrize("kind", [bool, np.int64])
def test_a_tables_digest_follows_its_rows_and_not_their_order(kind):
    def digest(cells, weights):
        return digest_of(Rows(np.array(cells, dtype=kind, order="F").reshape(-1, 2), np.array(weights, dtype=np.int64)))

    assert digest([[0, 1], [1, 0]], [1, 256]) == digest([[1, 0], [0, 1]], [256, 1])
    tables = [([[0, 1], [1, 0]], [1, 256]), ([[0, 1], [1, 0]], [256, 1]), ([[0, 0]], [1]), ([[0, 0]], [2]), ([], [])]
    assert len({digest(*table) for table in tables}) == len(tables)
