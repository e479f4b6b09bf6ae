"""The flags that describe a job, and those that name a deployment."""

from typing import get_args

import click

from pfca.cli.flag_groups import flag_group
from pfca.http.transport import Transport
from pfca_common.errors import InputError
from pfca_common.job_options import DirectionChoice, JobOptions, SearchChoice
from pfca_common.jobs.proposal import Ids

round_to_option = click.option(
    "--round-to",
    type=int,
    metavar="K",
    help="Round all counts to multiples of K, and merge concepts that differ by less.",
)
_JOB_FLAGS = [
    click.option(
        "--search",
        type=click.Choice(get_args(SearchChoice)),
        default="auto",
        help="Exhaustive shows workers only the padded shape. Guided goes wider, and shows the lattice's shape. "
        "Live is for owners of rows, who count round by round, at any width.",
    ),
    click.option(
        "--direction",
        type=click.Choice(get_args(DirectionChoice)),
        default="auto",
        help="Count sets of attributes or of objects. Default: the cheaper.",
    ),
    click.option("--min-support", metavar="N|N%", default="0", help="Only concepts with at least this many objects."),
    round_to_option,
    click.option("--min-group", type=int, metavar="K", help="Leave out objects whose row fewer than K share. Biased."),
    click.option(
        "--no-extents",
        "extents",
        is_flag=True,
        callback=lambda context, flag, given: not given,  # click 8.3 would take `flag_value=False` as the default too
        help="Supports and intents only.",
    ),
    click.option(
        "--pad-rows", type=int, metavar="N", help="Hide the numbers of rows and levels from workers behind N."
    ),
    click.option(
        "--granular", is_flag=True, help="Only the attribute concepts, or by --direction the object concepts."
    ),
]
_DEPLOYMENT_FLAGS = [
    click.option("--url", envvar="PFCA_URL", default="http://127.0.0.1:8000", show_default=True, show_envvar=True),
    click.option("--token", envvar="PFCA_TOKEN", show_envvar=True, help="The variable keeps it out of process lists."),
]


class Deployment:
    """The URL and token that a command was given.

    Asks for a token only when it is used, since an owner has an invitation instead.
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
job_options = flag_group(_JOB_FLAGS, JobOptions, "options")
deployment_options = flag_group(_DEPLOYMENT_FLAGS, Deployment, "deployment")
