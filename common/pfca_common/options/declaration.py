"""Declares an option once, as a field of a dataclass. Its flag, keyword, parameter and study key follow from that."""

from collections.abc import Collection
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeVar, cast

T = TypeVar("T")


@dataclass(frozen=True)
class Option:
    """What the commands, the Python API, the HTTP API and study files need to know about an option."""

    name: str
    default: Any
    kind: Any  # the type of the checked value
    help: str
    metavar: str | None = None
    choices: Collection[str] = ()
    accepts: tuple[Any, str] | None = None  # a wider type that Python and study files may give, and that type in words
    keyword: Any = None  # a wider type that only Python may give

    @property
    def query_kind(self) -> Any:
        """The type of the query parameter."""
        if self.choices:
            return cast(Any, Literal)[tuple(self.choices)]
        return str | None if self.kind == tuple[str, ...] | None else self.kind  # a list has commas between its names


def option(default: T, help: str, metavar: str | None = None, **details: Any) -> T:
    """The field of an option. The `details` are further fields of `Option`."""
    return field(default=default, metadata={"help": help, "metavar": metavar, **details})


def options_of(declaring: type) -> list[Option]:
    """The options that a dataclass declares, in their order."""
    return [Option(each.name, each.default, each.type, **each.metadata) for each in fields(declaring)]
