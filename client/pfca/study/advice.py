"""Passes a job's errors and notices on in the words of its study, if it has one."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from pfca.study.study import Study
from pfca_common.options.advice import errors_in_keys, in_keys


def advising(study: Study | None) -> AbstractContextManager[None]:
    """A block whose errors advise the study's keys in place of the flags that it forbids."""
    return errors_in_keys(_stated(study) if study else None)


def notifying(study: Study | None, notify: Callable[[str], None]) -> Callable[[str], None]:
    """`notify`, for notices that may advise a flag which the study forbids."""
    return (lambda notice: notify(in_keys(notice, _stated(study)))) if study else notify


def _stated(study: Study) -> set[str]:
    bounds = {key for site in study.sites for key in ("max_rows", "max_distinct_rows") if getattr(site, key)}
    return {*study.stated, *study.layout.stated, *bounds}
