"""Jobs whose terms are a study file."""

import csv
import io
import json
import re
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import pfca
from pfca.joint.contributor import Contributor
from pfca.study.consent import differences
from pfca.study.loading import load_study
from pfca_common.lattice.lattice import render
from pfca_common.lattice.outputs import FORMATS
from pfca_common.text.escaping import printable
from pfca_common.text.wording import literal
from tests.client.command import pfca as command
from tests.owners import contribute_all, contribute_together
from tests.studies import CLINICS, COUGH, edited
from tests.tables import asking, supports, true_supports

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")
EXACT = ("round_to = 5\n", "", 'min_support = "5%"\n', "")


def stacked(study):
    north, south = (pfca.read(table, study=study) for table in CLINICS.values())
    return pfca.Context(north.objects + south.objects, north.attributes, [*north.incidence, *south.incidence])


@pytest.mark.parametrize("search", ["exhaustive", "live", "guided"])
def test_owners_without_the_file_read_their_tables_by_it(cluster, tmp_path, search):
    study = edited(COUGH, tmp_path, *EXACT)
    lattice = contribute_together(CLINICS, cluster.client.open_joint(study=study, search=search)).result(60)
    assert supports(lattice) == true_supports(stacked(study))
    lattice.save(tmp_path / "saved.json")
    text = "".join(render(pfca.load(tmp_path / "saved.json"), "summary"))
    assert text.startswith("Cough in two clinics\n\ncough: ")
    assert "leaves out the rows where 'cough' is missing" in text
    implications = "".join(render(lattice, "implications"))
    assert not re.search(r"weight>85, weight=unknown", implications)  # which the scale rules out


def test_one_table_is_submitted_by_a_study_and_by_the_equivalent_flags(cluster, tmp_path):
    (study := tmp_path / "study.toml").write_text(
        "min_support = 9\ntarget = 'cough'\n[columns]\nage.cuts = [40]\ncough = {}"
    )
    by_study = cluster.client.submit(CLINICS["north"], study=study).result(60)
    flags = {"columns": "age,cough", "scale": "age=40", "min_support": 9}
    by_flags = cluster.client.submit(CLINICS["north"], **flags).result(60)
    for format in ("csv", "implications"):
        assert list(render(by_study, format)) == list(render(by_flags, format))
    assert by_study.rules(target="cough") == by_flags.rules(target="cough")
    with_target = cluster.client.submit(CLINICS["north"], target="cough", **flags).result(60)
    assert list(render(by_study, "rules")) == list(render(with_target, "rules"))
    assert list(render(by_study, "rules", target="")) == list(render(by_flags, "rules"))


def test_owners_of_columns_each_read_their_own(cluster, tmp_path):
    (study := tmp_path / "study.toml").write_text(
        "join = 'columns'\nids = 'common'\nnames = 'id'\nmax_rows = 9\n"
        "[owners]\nward.columns = ['age']\nlab.columns = ['ill']\n"
        "[columns]\nage = { cuts = [50], unknown = 'category' }\nill.unknown = 'skip'"
    )
    parts = {"ward": b"age,id\n60,a\n?,b\n40,c\n70,d\n", "lab": b"id,x,ill\nd,1,?\nc,1,0\nb,1,1\na,1,1\n"}
    lattice = contribute_all(parts, cluster.client.open_joint(study=study))
    whole = pfca.Context("abc", ["age>50", "age=unknown", "ill"], [[1, 0, 1], [0, 1, 1], [0, 0, 0]])
    assert supports(lattice) == true_supports(whole)
    (tmp_path / "lab.csv").write_bytes(parts["lab"])
    assert "for the table of lab" in command("inspect", tmp_path / "lab.csv", "--study", study).stderr


@pytest.fixture(scope="module")
def invitations(cluster):
    return cluster.client.open_joint(study=COUGH)


@pytest.mark.parametrize(
    ("old", "new", "difference"),
    [
        ("round_to = 5", "round_to = 10", "round_to is 5 in the job, and 10 in the file"),
        ("round_to = 5", "", "round_to is 5 in the job, and not set in the file"),
        ("[40, 65]", "[40, 60]", "columns.age.cuts is [40, 65] in the job, and [40, 60] in the file"),
        ('"male", 1', '"male", 0', 'columns.sex.categories.male is ["male", 1] in the job, and ["male", 0] in'),
        ('unknown = "skip"', "", 'columns.cough.unknown is "skip" in the job, and not set'),
        ("[owners.south]", "[owners.south]\n[owners.east]", 'owners is ["north", "south"] in the job'),
        ("[owners.south]", "[owners.south]\nmax_rows = 200", "owners.south.max_rows is 500 in the job, and 200"),
        ('target = "cough"', 'target = "smokes"', 'target is "cough" in the job'),
        ("max_rows", "search = 'live'\nmax_rows", 'search is "auto" in the job, and "live" in the file'),
        ("max_rows", "min_owners = 2\nmax_rows", "min_owners is not set in the job, and 2"),
        ("max_rows", "description = 'x'\nmax_rows", 'description is not set in the job, and "x"'),
        ("[40, 65]", "[40, 65]\ndescription = 'x'", 'columns.age.description is not set in the job, and "x"'),
        ("max_rows", "missing = ['-']\nmax_rows", "missing is not set in the job"),
    ],
)
def test_an_owner_sends_nothing_to_a_job_with_other_terms(invitations, tmp_path, old, new, difference):
    with pytest.raises(pfca.InputError, match="nothing was sent: .*" + re.escape(difference)):
        pfca.contribute(invitations["north"], CLINICS["north"], study=edited(COUGH, tmp_path, old, new))
    assert invitations["north"].job.status().missing_owners == ("north", "south")


def test_a_copy_may_differ_in_its_comments_and_in_what_it_leaves_open(invitations, tmp_path):
    terms = Contributor(invitations["north"]).terms
    changes = "# A made", "# Our", '"5%"', "0.05", "max_rows = 500", "", "[owners.north]\n[owners.south]", ""
    assert differences(load_study(edited(COUGH, tmp_path, *changes)), terms) == []
    plain = replace(terms, proposal=replace(terms.proposal, layout=None))
    assert differences(load_study(COUGH), plain) == ["the job was not opened with a study file"]


def test_the_commands_name_differences_problems_and_terms(invitations, tmp_path):
    invitations["south"].save(invitation := tmp_path / "south.invitation")
    other = edited(COUGH, tmp_path, "round_to = 5", "round_to = 10")
    assert "round_to is 5" in command("contribute", invitation, CLINICS["south"], "--study", other, status=2).stderr
    (table := tmp_path / "bad.csv").write_text("age,sex,weight,smokes,cough\n17,f,180 lb,no,1\n")
    for refused in (
        command("contribute", invitation, table, status=2),
        command("inspect", table, "--study", COUGH, status=2),
    ):
        assert re.search(
            "outside the range.*\n.*not among the spellings.*\n.*unit 'lb'.*\npfca: 3 problems", refused.stderr
        )
    assert re.search(r"\nweight +weight +0  weight>85 \(0\)", refused.stdout)
    status = command("status", invitation).stdout
    for words in (
        "owner     north: up to 500 rows",
        "rounded to a multiple of 5",
        "that at least 5% of the objects have",
        "counting  every combination of values is counted",
        'column    sex gives sex=female, sex=male; read from "sex" or "gender"; female is "female" or 2',
        "left out  the rows where 'cough' is missing",
        "learns    the key holder learns exact counts",
    ):
        assert words in status
    assert (
        "contradicts the study"
        in command("plan", *CLINICS.values(), "--study", COUGH, "--min-support", 0, status=2).stderr
    )


class Elements(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += data


def test_titles_names_and_spellings_stay_text_in_every_output(cluster, tmp_path):
    evil = '=1;=2"</script><blink>$title\x1b[2J\u202e\n'
    name = literal(evil + "x")
    (study := tmp_path / "study.toml").write_text(
        f"title = {literal(evil)}\ntarget = 'ill'\njoin = 'rows'\nmax_rows = 9\n[owners.a]\n[owners.b]\n[columns.ill]\n"
        f"[columns.{name}]\nfrom = 'k'\ncategories = {{ {name} = [1, {name}] }}\nexclude = [{literal(evil)}]\n"
    )
    invitations = cluster.client.open_joint(study=study)
    lattice = contribute_all(dict.fromkeys("ab", b"k,ill\n1,1\n?,0\n?,1\n?,0\n"), invitations)
    outputs = {
        (format, target): "".join(render(lattice, format, target=target))
        for format in FORMATS
        for target in (None, "")
        if target is None or not asking(format, "ill")
    }
    invitations["a"].save(tmp_path / "a.invitation")
    for text in (*outputs.values(), command("status", tmp_path / "a.invitation").stdout):
        assert not re.search("[\x1b\u202e]", text)
    for (format, _), text in outputs.items():
        if format.endswith("html"):
            page = Elements(text)
            assert ("blink" in page.tags, printable(evil) in page.text) == (False, True)
        elif format == "svg":
            assert not [element for element in ElementTree.fromstring(text).iter() if "blink" in element.tag]
        elif format.endswith("csv"):
            for delimiter in ",;":
                cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
                assert not [cell for cell in cells if cell.lstrip().startswith("=")]
    assert json.loads(outputs["json", None])["job"]["study"]["title"] == evil
