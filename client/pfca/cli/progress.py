"""Progress and notices on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pfca_common.jobs.status import Status
from pfca_common.planning.description import duration
from pfca_common.text import printable

FIRST_LINE_SECONDS = 5
LINE_SECONDS = 15


def note(notice: str) -> None:
    from tqdm import tqdm

    tqdm.write(f"note: {printable(notice)}", file=sys.stderr)


def activity(status: Status) -> str:
    """The state, with the time left or what the job waits for."""
    words = [status.state if not status.round else f"{status.state}, round {status.round}"]
    if status.state == "collecting" and status.missing_ids:
        words.append(f"waiting for the ids of {', '.join(status.missing_ids)}")
    elif status.state == "collecting":
        words.append(f"waiting for {', '.join(status.missing_owners)}")
    elif status.waiting_for:
        words.append(f"waiting for {status.waiting_for}")
    elif status.seconds_left is not None:
        words.append(f"{duration(status.seconds_left)} left{' in this round' if status.round is not None else ''}")
    return printable(", ".join(words))


class ProgressLine:
    """Shows a share and an activity. A wait for other people is told at once, also in a log."""

    def __init__(self, bar: Any) -> None:
        self._bar, self._next_line, self._told = bar, time.monotonic() + FIRST_LINE_SECONDS, ""

    def show(self, share: float, doing: str) -> None:
        if not self._bar.disable:
            self._bar.n = share
            self._bar.set_description_str(printable(doing))
        elif time.monotonic() >= self._next_line or (doing.startswith("waiting") and doing != self._told):
            print(f"{share:4.0%} {printable(doing)}", file=sys.stderr, flush=True)
            self._next_line, self._told = time.monotonic() + LINE_SECONDS, doing

    def show_status(self, status: Status) -> None:
        self.show(status.progress, activity(status))


@contextmanager
def progress_line() -> Iterator[ProgressLine]:
    from tqdm import tqdm

    layout = "{percentage:3.0f}%|{bar:30}| {elapsed} {desc}"
    with tqdm(total=1, desc="starting", bar_format=layout, leave=False, disable=not sys.stderr.isatty()) as bar:
        yield ProgressLine(bar)
