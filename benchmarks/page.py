"""How quickly the report of the readmission study answers a click or a keystroke, in Chromium."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.browser import start_browser
from benchmarks.command import run_command
from benchmarks.report import figure, markdown
from benchmarks.studies import STUDIES
from pfca import load

REPEATS = 7
# An action's selector, and the text that is typed there key by key. Without a text, the elements are clicked in turn.
ACTIONS = {
    "open a row": (".entry .rule button", None),
    "sort": ("[data-key] button", None),
    "search the rows": ("#find", "age>=70 ins"),
    "change the view": ("[data-view=lattice][aria-pressed=false], [data-view=answer][aria-pressed=false]", None),
    "choose a node": (".current .node:not(.filtered)", None),
    "choose a neighbour": ("#panel .row", None),
    "search the lattice": ("#search", "male stays>2"),
    "change the list": ("#tabs [aria-pressed=false]", None),
    "set the filter": ("#least", "10000"),
}
# The time from the event until the browser has laid out and painted the next frame.
_TIMED = """
const [selector, turn, text, done] = arguments;
const found = document.querySelectorAll(selector), target = found[turn % found.length];
requestAnimationFrame(() => setTimeout(() => {
  const started = performance.now();
  if (text !== null) target.value = text;
  target.dispatchEvent(text === null ? new MouseEvent("click", { bubbles: true }) : new Event("input"));
  requestAnimationFrame(() => setTimeout(() => done(performance.now() - started)));
}));
"""


def measure_page(data: Path) -> Iterator[str]:
    """The lines of a table, for the study among five owners."""
    [study] = (each for each in STUDIES if each.name == "readmission.toml")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        flags = study.flags(data / "studies" / study.name)
        run_command(study.files(data, folder), flags, [], output=folder / "result.json")
        load(folder / "result.json").save(page := folder / "report.html")
        yield from timed_actions(page)


def timed_actions(page: Path) -> Iterator[str]:
    yield markdown([["Action", "Median, ms", "Slowest, ms"], ["---", "---:", "---:"]])
    with start_browser("chromium", page.parent) as browser:
        browser.get(page.as_uri())
        for action, (selector, text) in ACTIONS.items():
            time.sleep(1)  # the action before may still be finishing out of sight
            steps = [text[:length] for length in range(1, len(text) + 1)] if text else [None] * REPEATS
            times = [browser.execute_async_script(_TIMED, selector, *step) for step in enumerate(steps)]
            yield markdown([[action, figure(round(statistics.median(times))), figure(round(max(times)))]])
