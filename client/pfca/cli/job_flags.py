"""The flags that describe a job, and those that name a deployment."""

from typing import get_args

import click

from pfca.cli.flag_groups import flag_group, flags_of
from pfca.http.transport import Transport
from pfca_common.errors import InputError
from pfca_common.jobs.proposal import Ids
from pfca_common.options.job_options import JobOptions
from pfca_common.options.question import Question

QUESTION_FLAGS = flags_of(Question)
_JOB_FLAGS = flags_of(JobOptions)
round_to_option = _JOB_FLAGS["round_to"]
_DEPLOYMENT_FLAGS = [
    click.option("--url", envvar="PFCA_URL", default="http://127.0.0.1:8000", show_default=True, show_envvar=True),
    click.option("--token", envvar="PFCA_TOKEN", show_envvar=True, help="The variable keeps it out of process lists."),
]


class Deployment:
    """The URL and token that a command was given.

    The token is required only when the deployment is used, since an owner has an invitation instead.
    """

    def __init__(self, url: str, token: str | None) -> None:
        self.url, self._token = url, token

    @property
    def token(self) -> str:
        if not self._token:
            raise InputError("no token is given; set PFCA_TOKEN or pass --token")
        return self._token

    @property
    def transport(self) -> Transport:
        return Transport(self.url, self.token)


ids_option = click.option(
    "--ids",
    type=click.Choice(get_args(Ids)),
    default="same",
    help="By columns: all owners have the same objects, or only the common ones are joined. Default: same.",
)
expires_option = click.option(
    "--expires-days", type=click.FloatRange(0, min_open=True), metavar="N", help="The token stops working after N days."
)
question_options = flag_group(QUESTION_FLAGS.values(), Question, "question")
job_options = flag_group(_JOB_FLAGS.values(), JobOptions, "options")
deployment_options = flag_group(_DEPLOYMENT_FLAGS, Deployment, "deployment")
