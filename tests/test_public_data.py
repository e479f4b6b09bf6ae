"""A clone has none of other people's tables, so their tests skip until someone says where the tables are."""

import pytest

from tests import public_data

OUTCOMES = (pytest.skip.Exception, pytest.fail.Exception)  # a skip that got through would only skip these tests


@pytest.mark.parametrize(("is_named", "expected"), [(False, pytest.skip.Exception), (True, pytest.fail.Exception)])
def test_a_missing_table_fails_only_in_a_named_folder_even_under_ci(monkeypatch, tmp_path, is_named, expected):
    monkeypatch.setattr(public_data, "BESIDE_THE_CHECKOUT", tmp_path / "absent")
    monkeypatch.setenv("CI", "true")
    monkeypatch.setenv("PFCA_TEST_DATA", str(tmp_path) if is_named else "")
    with pytest.raises(OUTCOMES, match="PFCA_TEST_DATA") as outcome:
        public_data.public_file("tables/zoo.data")
    assert outcome.type is expected
