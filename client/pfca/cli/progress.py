"""Progress and notices on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pfca_common.jobs.job import Status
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
    if status.state == "collecting":
        words.append(f"waiting for {', '.join(status.missing_owners)}")
    elif status.waiting_for:
        words.append(f"waiting for {status.waiting_for}")
    elif status.seconds_left is not None:
        words.append(f"{duration(status.seconds_left)} left{' in this round' if status.round is not None else ''}")
    return printable(", ".join(words))


@contextmanager
def progress_display() -> Iterator[Callable[[Status], None]]:
    from tqdm import tqdm

    is_terminal, next_line = sys.stderr.isatty(), time.monotonic() + FIRST_LINE_SECONDS
    layout = "{percentage:3.0f}%|{bar:30}| {elapsed} {desc}"
    with tqdm(total=1, desc="starting", bar_format=layout, leave=False, disable=not is_terminal) as bar:

        def show(status: Status) -> None:
            nonlocal next_line
            if is_terminal:
                bar.n = status.progress
                bar.set_description_str(activity(status))
            elif time.monotonic() >= next_line:
                print(f"{status.progress:4.0%} {activity(status)}", file=sys.stderr, flush=True)
                next_line = time.monotonic() + LINE_SECONDS

        yield show
