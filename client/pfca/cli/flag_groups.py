"""Turns declared options into flags, and a group of flags into one argument of a command."""

import functools
import inspect
from collections.abc import Callable, Reversible
from typing import Any, get_args

import click

from pfca_common.options.declaration import Option, options_of

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]


def flags_of(declaring: type) -> dict[str, Decorator]:
    return {option.name: _flag(option) for option in options_of(declaring)}


def _flag(option: Option) -> Decorator:
    name = option.name.replace("_", "-")
    flag = functools.partial(click.option, help=option.help, metavar=option.metavar)
    if option.kind is bool:
        spelled = f"--no-{name}" if option.default else f"--{name}"
        # click 8.3 would take `flag_value=False` as the default too.
        return flag(spelled, option.name, is_flag=True, callback=lambda context, flag, given: given != option.default)
    if option.kind == bool | None:
        return flag(f"--{name}/--no-{name}", default=None)
    number = next((each for each in (int, float) if each in get_args(option.kind)), str)
    kind = click.Choice(list(option.choices)) if option.choices else number
    return flag(f"--{name}", type=kind, default=option.default, multiple=option.kind == tuple[str, ...])


def flag_group(flags: Reversible[Decorator], build: Callable[..., object], argument: str) -> Decorator:
    """A decorator that adds the flags. The command gets what `build` makes of them, whose parameters they fill."""
    names = list(inspect.signature(build).parameters)

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gathered(**given: Any) -> Any:
            built = build(**{name: given.pop(name) for name in names})
            return command(**given, **{argument: built})

        decorated: Command = gathered
        for add_flag in reversed(flags):
            decorated = add_flag(decorated)
        return decorated

    return decorate
