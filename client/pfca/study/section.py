"""One table of a study file, whose every mistake is reported with its key."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import msgspec

from pfca_common.errors import InputError
from pfca_common.text.wording import clipped, literal, nearest


def dotted(*keys: str) -> str:
    """A key as TOML writes it."""
    return ".".join(key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else literal(key) for key in keys)


class Section:
    """The values of a table, each checked when it is asked for."""

    def __init__(self, values: Mapping[str, Any], label: str, path: tuple[str, ...] = ()) -> None:
        self.values, self._label, self.path = values, label, path

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def error(self, key: str | None, fault: str) -> InputError:
        return InputError(
            f"{self._label}: {clipped(dotted(*self.path, *[key or ''] * (key is not None)), 200)} {fault}"
        )

    def allow(self, known: Collection[str], above: Collection[str] = ()) -> None:
        """Refuse any key that is not `known`.

        The keys that belong `above` all tables slip into a table if they are written below its heading.
        """
        for key in (key for key in self.values if key not in known):
            if key in above:
                raise self.error(key, "belongs to the whole study; move it above the first line in [brackets]")
            raise self.error(key, f"is not a key of a study file{nearest(key.replace('-', '_'), known)}")

    def get(self, key: str, kind: Any, wanted: str, default: Any = None) -> Any:
        try:
            return msgspec.convert(self.values[key], kind) if key in self.values else default
        except msgspec.ValidationError:
            raise self.error(key, f"must be {wanted}") from None

    def several(self, key: str, kind: Any, wanted: str) -> tuple[Any, ...]:
        """A list, or a single value that stands for a list of one."""
        found = self.get(key, kind | list[kind], wanted, [])
        if key in self.values and found == []:
            raise self.error(key, "is empty; list something, or leave it out")
        return tuple(found) if isinstance(found, list) else (found,)

    def choice(self, key: str, choices: Collection[str]) -> Any:
        wanted = f"one of {', '.join(map(literal, choices))}"
        if (found := self.get(key, str, wanted)) not in (None, *choices):
            raise self.error(key, f"must be {wanted}{nearest(found, choices, 0.6)}")
        return found

    def section(self, key: str, example: str) -> "Section":
        values = self.get(key, dict[str, Any], f"a table, as in {example}", {})
        return Section(values, self._label, (*self.path, key))

    @contextmanager
    def as_keys(self) -> Iterator[None]:
        """Rewords errors to name keys: the checks that a study shares with the flags speak of flags."""
        try:
            yield
        except InputError as error:
            worded = re.sub(r"--([a-z-]+)", lambda flag: flag[1].replace("-", "_"), str(error))
            raise InputError(": ".join(filter(None, [self._label, dotted(*self.path), worded]))) from None
