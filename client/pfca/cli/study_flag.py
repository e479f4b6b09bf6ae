"""`--study`, which gives other flags their values."""

import functools
from typing import Any

import click
from click.core import ParameterSource

from pfca.cli.flag_groups import Command
from pfca.study.advice import advising
from pfca.study.loading import load_study
from pfca.study.study import JOB_KEYS, QUESTION_KEYS


def study_option(command: Command) -> Command:
    """Adds `--study` to a command, which then gets the `Study`.

    This decorator must stand above the groups of flags, so that those groups get the values that the study states.
    """

    @click.option("--study", metavar="FILE", help="A study file, with the columns and the terms.")
    @functools.wraps(command)
    def settled(study: str | None, **flags: Any) -> Any:
        if study is None:
            return command(**flags, study=None)
        loaded, source = load_study(study), click.get_current_context().get_parameter_source
        for key in flags.keys() & {*JOB_KEYS, *QUESTION_KEYS, "join", "ids", "min_owners"} & loaded.stated.keys():
            value = loaded.agreed(key, None if source(key) is ParameterSource.DEFAULT else flags[key])
            if key not in QUESTION_KEYS:  # the result carries the question's keys
                flags[key] = value
        with advising(loaded):
            return command(**flags, study=loaded)

    return settled
