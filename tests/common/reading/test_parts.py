"""Sites whose tables disagree, and that have no study file."""

import shlex

import pytest
from click.testing import CliRunner

from pfca.cli.local import plan
from pfca_common.errors import InputError
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.parts import shared_scales
from pfca_tables.reading.reader import read_by_scales
from tests.made_up_data import made_up_file


def planned(pair, flags="--join rows", order="ab"):
    files = [str(made_up_file(f"sites/{pair}_{site}.csv")) for site in order]
    outcome = CliRunner().invoke(plan, [*files, *shlex.split(flags)])
    assert outcome.exception is None or isinstance(outcome.exception, InputError)
    return outcome.stderr, str(outcome.exception or "")


@pytest.mark.parametrize(
    ("pair", "flags", "note"),
    [
        ("case", "", "has both 'FEMALE' and 'Female'"),
        ("zeros", "", "has both '01' and '1'"),
        ("shifted", "--scale sex=nominal", "shifted_b.csv has '2', which the other lacks"),
    ],
)
def test_different_spellings_get_a_note(pair, flags, note):
    assert note in planned(pair, f"--join rows {flags}")[0]


def test_different_units_are_refused():
    refusal = planned("units", "--join rows --scale weight=80")[1]
    assert ("'kg' in" in refusal, "'lb' in" in refusal) == (True, True)


def test_a_templates_unit_binds_the_owners():
    scales = shared_scales([b"id,weight\na,61 kg\n"], ReadOptions(scale="weight=80"))
    assert read_by_scales(b"id,weight\nb,81\nc,79 kg\n", scales).context.incidence.tolist() == [[True], [False]]
    with pytest.raises(InputError, match="'130 lb' has the unit 'lb', but the scale's is 'kg'"):
        read_by_scales(b"id,weight\nb,130 lb\n", scales)


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_the_advice_on_further_columns_names_all_and_works(order):
    advice = planned("extra", order=order)[1].partition("pass ")[2]
    assert advice == "--drop ward --drop nurse"
    assert planned("extra", f"--join rows {advice}", order)[1] == ""
    assert "--drop names no column with 'wart'" in planned("extra", "--join rows --drop wart", order)[1]


def test_ids_that_agree_as_numbers_are_said_to():
    assert "agree as numbers, as '101.00' and '101' do" in planned("ids", "--join columns --ids common")[1]
