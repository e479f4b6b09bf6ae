"""The made-up study behind the fixtures of format 3, and its owners. The fixtures depend on it, so only add to it."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import pfca
from tests.definitions import true_rounded
from tests.tables import true_supports

TITLE, TARGET, STEP, OWNERS = "Cough at two sites", "cough", 3, ("first", "second")
# How many people smoke or not, have this weight, and cough or not.
_GROUPS = {
    (True, 90, True): 5,
    (True, 70, True): 4,
    (True, 70, False): 3,
    (True, None, True): 1,
    (False, 90, True): 1,
    (False, 90, False): 4,
    (False, 70, False): 6,
    (False, None, True): 3,
    (False, None, False): 4,
}
_PEOPLE = {f"p{n}": row for n, row in enumerate(row for row, count in _GROUPS.items() for _ in range(count))}
SHARES = {"first": list(_PEOPLE)[::2], "second": list(_PEOPLE)[1::2]}
WEIGHED = [name for name, (_, weight, _) in _PEOPLE.items() if weight]
_COLUMNS = """
[columns.smokes]
from = ["smokes", "tobacco"]
yes = ["yes", "daily"]
no = ["no", "never"]

[columns.weight]
unit = "kg"
cuts = [85]
missing = [999]
unknown = "category"

[columns.cough]
unknown = "skip"
"""


def scaled(ids=tuple(_PEOPLE)):
    """These people as the study must read them, worked out without pfca's readers."""
    rows = [(smokes, weight == 90, weight is None, cough) for smokes, weight, cough in map(_PEOPLE.get, ids)]
    return pfca.Context(ids, ["smokes", "weight>85", "weight=unknown", "cough"], rows)


def true_answer(is_rounded):
    """The supports by intent, and the number of objects."""
    return true_rounded(scaled(), STEP) if is_rounded else (true_supports(scaled()), len(_PEOPLE))


def table(headings, ids=tuple(_PEOPLE)):
    """A site's file. It has one more person, whom the study leaves out since their cough is not known."""
    lines = [["id", *headings]]
    for name, (smokes, weight, cough) in [*((name, _PEOPLE[name]) for name in ids), ("unasked", (True, 70, None))]:
        cells = {
            "smokes": "yes" if smokes else "no",
            "tobacco": "daily" if smokes else "never",
            "weight": f"{weight} kg" if weight else "999",
            "cough": "" if cough is None else str(int(cough)),
        }
        lines.append([name, *map(cells.get, headings)])
    return "".join(",".join(line) + "\n" for line in lines).encode()


ONE_TABLE = table(["tobacco", "weight", "cough"])


def write_study(folder, lines=()):
    head = [f"title = '{TITLE}'", f"target = '{TARGET}'", "names = 'id'"]
    (path := Path(folder, "study.toml")).write_text("\n".join([*head, *lines, _COLUMNS]))
    return path


def new_key(folder, owner):
    """Make the owner's key file, and return the public key."""
    keygen = [sys.executable, "-m", "pfca", "keygen", "-o", folder / f"{owner}.key"]
    return subprocess.check_output(keygen, text=True).strip()


def awaited(status):
    """The owners whose ids the job lacks, or if it has all it needs, those whose uploads it lacks."""
    return status.missing_ids or status.missing_owners


def result_beside(done):
    return done.with_name(done.name.replace("done.msgpack.xz", "result.json"))


@dataclass(frozen=True)
class Joint:
    """A kind of joint job. The owners keep their study file, keys and journals together in one `folder`."""

    join: str = "rows"
    terms: dict = field(default_factory=dict)
    has_study: bool = False
    has_keys: bool = False

    @property
    def is_rounded(self):
        return "round_to" in self.terms

    def part(self, owner):
        if not self.has_study:
            return scaled(SHARES[owner])
        if self.join == "columns":
            return table({"first": ["smokes"], "second": ["cough", "weight"]}[owner])
        headings = {"first": ["smokes", "weight", "cough"], "second": ["cough", "tobacco", "weight"]}
        return table(headings[owner], SHARES[owner])

    def open(self, cluster, folder):
        client, terms = cluster.client, {"max_rows": len(_PEOPLE) + 1, **self.terms}
        if not self.has_study:
            return client.open_joint(self.join, {owner: self.part(owner) for owner in OWNERS}, **terms)
        lines = [f"{key} = {value!r}" for key, value in {"join": self.join, **terms}.items()]
        for owner, columns in zip(OWNERS, (["smokes"], ["weight", "cough"]), strict=True):
            lines += [f"[owners.{owner}]", *[f"columns = {columns}"] * (self.join == "columns")]
            if self.has_keys:
                lines.append(f"key = '{new_key(folder, owner)}'")
        return client.open_joint(study=write_study(folder, lines))

    def study(self, folder):
        return {"study": folder / "study.toml"} if self.has_study else {}

    def contribute(self, invitation, folder, **options):
        key = folder / f"{invitation.owner}.key" if self.has_keys else None
        return pfca.contribute(invitation, self.part(invitation.owner), key=key, **self.study(folder), **options)

    def finish(self, invitations, folder):
        """Each owner with something left to send stays until the job needs no more of it. Returns the job."""
        job = invitations["first"].job
        status = job.status()
        owners = OWNERS if status.search == "live" else status.missing_owners
        with ThreadPoolExecutor(len(owners)) as pool:
            list(pool.map(lambda owner: self.contribute(invitations[owner], folder, timeout=60), owners))
        return job


JOINT = {
    "live": Joint(terms={"search": "live"}),
    "rounded": Joint(terms={"round_to": STEP}),
    "study": Joint(has_study=True),
    "keyed": Joint(terms={"search": "live", "round_to": STEP}, has_study=True, has_keys=True),
    # Guided, since exhaustive search by columns has keys of several megabytes.
    "keyed-by-columns": Joint(
        "columns", {"search": "guided", "ids": "common", "round_to": STEP}, has_study=True, has_keys=True
    ),
}
