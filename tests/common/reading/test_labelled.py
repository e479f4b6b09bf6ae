"""SPSS and Stata files."""

import sys

import pandas as pd
import pyreadstat
import pytest

from pfca_common.context import Context
from pfca_common.errors import InputError, LimitError
from pfca_common.options.limits import Limits
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.formats import labelled_child
from pfca_tables.reading.reader import read
from tests.lowest.versions import declared

FRAME = pd.DataFrame({"name": ["Zoë", "Bo", "Cy"], "smokes": [1, 2, None], "town": [1, 2, 9]})
LABELS = {"smokes": {1: "Yes", 2: "No"}, "town": {1: "Köln", 2: "Graz", 9: "refused"}}


def test_spss_gives_labels_and_leaves_out_declared_missing_values(tmp_path):
    pyreadstat.write_sav(
        FRAME, tmp_path / "a", variable_value_labels=LABELS, missing_ranges={"town": [9]}, compress=True
    )
    assert read(tmp_path / "a").context == Context(
        ["Zoë", "Bo", "Cy"], ["smokes", "town=Graz", "town=Köln"], [[1, 0, 1], [0, 1, 0], [0, 0, 0]]
    )


@pytest.mark.parametrize("version", [114, 118])
def test_stata_gives_labels_and_keeps_codes_apart_that_share_one(tmp_path, version):
    labels = {"town": {1: "Köln", 2: "other", 9: "other"}}
    FRAME[["name", "town"]].to_stata(tmp_path / "a", write_index=False, value_labels=labels, version=version)
    context = read(tmp_path / "a").context
    assert context.objects == ("Zoë", "Bo", "Cy")
    assert context.attributes == ("town=Köln", "town=other (2)", "town=other (9)")


def test_old_stata_in_another_code_page_needs_its_encoding(tmp_path):
    frame = pd.DataFrame({"name": ["Иван".encode("cp1251").decode("latin-1"), "Bo"], "a": [1, 0]})
    frame.to_stata(tmp_path / "a", write_index=False, version=117)
    with pytest.raises(InputError, match="--encoding cp1251 if 'Иван' is right"):
        read(tmp_path / "a")
    assert read(tmp_path / "a", ReadOptions(encoding="cp1251")).context.objects == ("Иван", "Bo")


def test_a_file_that_is_too_large_or_cut_short_is_refused(tmp_path):
    pyreadstat.write_sav(FRAME, tmp_path / "a")
    with pytest.raises(LimitError, match="3 objects"):
        read(tmp_path / "a", limits=Limits(max_objects=2))
    with pytest.raises(InputError, match="not a readable SPSS file"):
        read((tmp_path / "a").read_bytes()[:-20])


def test_a_crash_of_the_library_is_an_input_error(tmp_path, monkeypatch):
    (tmp_path / "crash.py").write_text("import os; os._exit(139)")
    monkeypatch.setattr(labelled_child, "__file__", str(tmp_path / "crash.py"))
    with pytest.raises(InputError, match="not a readable Stata file"):
        read(b"<stata_dta>")


def test_without_pyreadstat_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InputError, match=r"pip install 'pfca\[stats\]'"):
        read(b"<stata_dta>")


def read_with_stand_in(tmp_path, monkeypatch, parser):
    """Read a SAS transport file with a pyreadstat whose private module has this source."""
    pyreadstat.write_xport(FRAME[["town"]], tmp_path / "a.xpt")
    (package := tmp_path / "pyreadstat").mkdir()
    (package / "__init__.py").touch()
    if parser is not None:
        (package / "_readstat_parser.py").write_text(parser)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    read(tmp_path / "a.xpt")


@pytest.mark.parametrize(
    "parser",
    [None, "", "def parser_entry_point(file, format): ...", "def parser_entry_point(file, mode, **options): ..."],
    ids=["no module", "no function", "other keywords", "a further argument"],
)
def test_a_pyreadstat_with_another_entry_point_is_blamed_and_not_the_file(tmp_path, monkeypatch, parser):
    with pytest.raises(InputError, match="the installed pyreadstat does not work with this pfca") as refusal:
        read_with_stand_in(tmp_path, monkeypatch, parser)
    assert f"pip install '{next(need for need in declared() if need.startswith('pyreadstat'))}'" in str(refusal.value)


def test_a_type_error_inside_pyreadstat_is_blamed_on_the_file(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"not a readable SAS.*int\(\) argument"):
        read_with_stand_in(tmp_path, monkeypatch, "def parser_entry_point(file, **options): int(None)")
