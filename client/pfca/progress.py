"""Progress and notices: a bar on a terminal or in a notebook, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

from pfca_common.jobs.status import Status
from pfca_common.text.escaping import printable
from pfca_common.text.wording import duration

FIRST_LINE_SECONDS = 5
LINE_SECONDS = 15


def note(notice: str) -> None:
    from tqdm import tqdm

    tqdm.write(f"note: {printable(notice)}", file=sys.stderr)


def activity(status: Status) -> str:
    """The state, with the time left or what the job waits for."""
    words = [status.state if not status.round else f"{status.state}, round {status.round}"]
    if status.state == "collecting" and status.missing_greetings:
        words.append(f"waiting to exchange keys with {', '.join(status.missing_greetings)}")
    elif status.state == "collecting" and status.missing_ids:
        words.append(f"waiting for the ids of {', '.join(status.missing_ids)}")
    elif status.state == "collecting":
        words.append(f"waiting for {', '.join(status.missing_owners)}")
    elif status.uploaded is not None and not (status.waiting_for or "").startswith("the pool"):
        return "uploading"
    elif status.waiting_for:
        words.append(f"waiting for {status.waiting_for}")
    elif status.seconds_left is not None:
        words.append(f"{duration(status.seconds_left)} left{' in this round' if status.round is not None else ''}")
    return printable(", ".join(words))


def _shown(status: Status) -> tuple[float, str]:
    """During an upload to a pool, the bar is the upload's."""
    return status.progress if status.uploaded is None else status.uploaded, activity(status)


class ProgressLine:
    """Shows a fraction and an activity.

    A wait for other people, or an owner's round, is told at once, also in a log. An owner's group stays on the screen.
    """

    def __init__(self, bar: Any) -> None:
        self._bar, self._next_line, self._told = bar, time.monotonic() + FIRST_LINE_SECONDS, ""

    def show(self, share: float, doing: str) -> None:
        if doing.startswith("keys exchanged"):
            note(doing)
        elif not self._bar.disable:
            self._bar.n = share
            self._bar.set_description_str(printable(doing))
        elif time.monotonic() >= self._next_line or (doing.startswith(("waiting", "round")) and doing != self._told):
            print(f"{share:4.0%} {printable(doing)}", file=sys.stderr, flush=True)
            self._next_line, self._told = time.monotonic() + LINE_SECONDS, doing

    def show_status(self, status: Status) -> None:
        self.show(*_shown(status))


@contextmanager
def progress_line() -> Iterator[ProgressLine]:
    from tqdm import tqdm

    layout = "{percentage:3.0f}%|{bar:30}| {elapsed} {desc}"
    with tqdm(total=1, desc="starting", bar_format=layout, leave=False, disable=not sys.stderr.isatty()) as bar:
        yield ProgressLine(bar)


@contextmanager
def notebook_progress() -> Iterator[Callable[[Status], object]]:
    """What to call with each status. In a notebook it shows a bar until the block ends, and elsewhere nothing."""
    ipython = sys.modules.get("IPython")
    if not ipython or not hasattr(ipython.get_ipython(), "kernel"):
        yield lambda status: None
        return
    output = ipython.display.display(_bar(0, "starting"), raw=True, display_id=True)
    try:
        yield lambda status: output.update(_bar(*_shown(status)), raw=True)
    finally:
        output.update({"text/plain": ""}, raw=True)


def _bar(share: float, doing: str) -> dict[str, str]:
    text = f"{share:.0%} {doing}"
    # A notebook would typeset what stands between dollar signs, but not in <code>.
    return {"text/plain": text, "text/html": f'<progress value="{share:.3f}"></progress> <code>{escape(text)}</code>'}
