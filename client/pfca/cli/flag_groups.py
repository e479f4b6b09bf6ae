"""Turns a group of flags into one argument of a command."""

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]


def flag_group(flags: Sequence[Decorator], build: Callable[..., object], argument: str) -> Decorator:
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
