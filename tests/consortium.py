"""Owners who each have a key and a copy of the study."""

from concurrent.futures import ThreadPoolExecutor

import pfca
from pfca.joint.contributor import Contributor
from pfca.study.loading import load_study
from pfca_common.jobs.signing_key import SigningKey
from pfca_common.text.wording import literal
from tests.owners import split


class Consortium:
    """A cross table, split among owners, and a study of it with these further lines."""

    def __init__(self, folder, context, owners=3, join="rows", terms="", key_holder=None):
        self.parts = split(context, join, owners)
        self.keys = {name: SigningKey.create(folder / f"{name}.key") for name in self.parts}
        lines = [f"join = '{join}'", "max_rows = 900", terms]
        for name, key in self.keys.items():
            columns = [f"columns = {literal(self.parts[name].attributes)}"] * (join == "columns")
            lines += [f"[owners.{name}]", f"key = '{key.public}'", *columns]
        lines += ["[key_holder]", f"key = '{key_holder}'"] if key_holder else []
        self.study = folder / "study.toml"
        self.study.write_text("\n".join([*lines, *(f"[columns.{name}]" for name in context.attributes)]) + "\n")

    def open(self, client, study=None, **options):
        self.invitations = client.open_joint(study=study or self.study, **options)
        self.job = client.job(self.invitations["owner0"].job_id)
        return self

    def contribute(self, name, table=None, **options):
        table = self.parts[name] if table is None else table
        return pfca.contribute(self.invitations[name], table, study=self.study, key=self.keys[name].path, **options)

    def step(self, *names):
        """Each does what it can without waiting, as from a scheduler."""
        for name in names or self.parts:
            self.contribute(name, wait=False)

    def finish(self, *names):
        with ThreadPoolExecutor(len(self.parts)) as pool:
            list(pool.map(lambda name: self.contribute(name, timeout=90), names or self.parts))
        return self.job.result(60)

    def contributor(self, name):
        return Contributor(self.invitations[name], study=load_study(self.study), key=self.keys[name].path)
