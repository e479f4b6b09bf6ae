"""The flags that describe a job, and those that name a deployment."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any, get_args

import click

from pfca.api import Api
from pfca_common.errors import InputError
from pfca_common.options import DirectionChoice, JobOptions, SearchChoice

Command = Callable[..., Any]

_JOB_FLAGS = [
    click.option(
        "--search",
        type=click.Choice(get_args(SearchChoice)),
        default="auto",
        help="Exhaustive shows workers only the padded shape. Guided goes wider, and shows the lattice's shape.",
    ),
    click.option(
        "--direction",
        type=click.Choice(get_args(DirectionChoice)),
        default="auto",
        help="Count sets of attributes or of objects. Default: the cheaper.",
    ),
    click.option("--min-support", metavar="N|N%", default="0", help="Only concepts with at least this many objects."),
    click.option("--no-extents", "extents", flag_value=False, default=True, help="Supports and intents only."),
    click.option("--pad-rows", type=int, metavar="N", help="Hide the numbers of rows from the workers behind N."),
    click.option(
        "--granular", is_flag=True, help="Only the attribute concepts, or by --direction the object concepts."
    ),
]
_DEPLOYMENT_FLAGS = [
    click.option("--url", envvar="PFCA_URL", default="http://127.0.0.1:8000", show_default=True, show_envvar=True),
    click.option("--token", envvar="PFCA_TOKEN", show_envvar=True, help="The variable keeps it out of process lists."),
]


def job_options(command: Command) -> Command:
    """Add the job flags to a command, which gets them as the one argument `options`."""

    @functools.wraps(command)
    def gathered(**given: Any) -> Any:
        options = JobOptions(**{option.name: given.pop(option.name) for option in fields(JobOptions)})
        return command(options=options, **given)

    return _with(_JOB_FLAGS, gathered)


def deployment_options(command: Command) -> Command:
    """Add `--url` and `--token` to a command, which gets them as the one argument `deployment`."""

    @functools.wraps(command)
    def gathered(url: str, token: str | None, **given: Any) -> Any:
        return command(deployment=Deployment(url, token), **given)

    return _with(_DEPLOYMENT_FLAGS, gathered)


class Deployment:
    """Asks for a token only when it is used, since an owner has an invitation instead."""

    def __init__(self, url: str, token: str | None) -> None:
        self.url, self._token = url, token

    @property
    def token(self) -> str:
        if not self._token:
            raise InputError("no token is given; set PFCA_TOKEN or pass --token")
        return self._token

    @property
    def api(self) -> Api:
        return Api(self.url, self.token)


def _with(flags: Sequence[Callable[[Command], Command]], command: Command) -> Command:
    for add_flag in reversed(flags):
        command = add_flag(command)
    return command
