import random

import msgspec
import pytest

from pfca_common.counting.messages import Reply
from pfca_common.errors import InputError, VersionError
from pfca_common.storage.records import Bits, decode, encode


def test_a_record_from_a_newer_version_is_refused_by_name():
    with pytest.raises(VersionError, match="Reply record has format version 99"):
        decode(msgspec.msgpack.encode([99, {"anything": "new"}]), Reply)


@pytest.mark.parametrize("body", [{}, {"ticket": 5}, {"ticket": "t", "counts": "text"}, ["t"], None])
def test_a_wrong_shape_is_refused(body):
    with pytest.raises(InputError, match="not a valid Reply"):
        decode(msgspec.msgpack.encode([1, body]), Reply)


def test_a_matrix_cannot_claim_more_cells_than_it_has():
    with pytest.raises(InputError):
        decode(msgspec.msgpack.encode([1, {"rows": 10**6, "columns": 10**6, "data": b"x"}]), Bits)


def test_damaged_bytes_give_a_record_or_an_input_error():
    generator, whole, refused = random.Random(0), encode(Reply("ticket", 0.5, 1.0, b"counts")), 0
    samples = [b"\x92\x01" + b"\x91" * 10**6, b"\x92\x01\xdd\xff\xff\xff\xff", b"\x92\x01\x81\xa1x" + b"\x91" * 10**6]
    for _ in range(5000):
        place = generator.randrange(len(whole))
        samples.append(whole[:place] + generator.randbytes(generator.randrange(3)) + whole[place + 1 :])
    for sample in samples:
        try:
            assert isinstance(decode(sample, Reply), Reply)
        except InputError:
            refused += 1
    assert 2500 < refused < len(samples) - 100
