"""What a pool costs: the same job on the same cores, at home and through a slow link."""

import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from benchmarks.command import run_command
from benchmarks.report import markdown
from benchmarks.slow_link import slow_link
from pfca_common.options.limits import MB

MBIT, ROUND_TRIP_SECONDS = 100, 0.04
TABLE_1 = Path(__file__).parents[1] / "examples" / "table1.csv"


def measure_pool(data: Path, only: Sequence[str], repeat: int) -> Iterator[str]:
    """The runs at home and on the pool take turns. The upload is all that the owner sends, TLS included."""
    titles = ["At home, s", "On the pool, s", "Ratio", "Difference, s", "Upload, MB"]
    yield markdown([["Job", *titles], ["---", *["---:"] * len(titles)]])
    with _pool() as address, slow_link(port := urlsplit(address).port or 0, MBIT, ROUND_TRIP_SECONDS) as (near, up):
        far_away = ["--on", address.replace(f":{port}?", f":{near}?")]
        for name in only or ("table1", "adult"):
            file, runs = TABLE_1 if name == "table1" else data / "benchmark" / f"{name}.csv.gz", []
            for _ in range(repeat):
                before = up.bytes
                (home, expected), (pool, supports) = (run_command([file], flags, []) for flags in ([], far_away))
                if supports != expected:
                    raise RuntimeError(f"{name} has another lattice on the pool")
                runs.append((home.wall_seconds, pool.wall_seconds, (up.bytes - before) / MB))
            here, there, sent = map(statistics.median, zip(*runs, strict=True))
            figures = f"{here:.1f}", f"{there:.1f}", f"{there / here:.2f}", f"{there - here:.1f}", f"{sent:.0f}"
            yield markdown([[name, *figures]])


@contextmanager
def _pool() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pfca", "pool", "--host=127.0.0.1", "--port=0", f"--folder={folder}"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as pool:
            try:
                assert pool.stdout
                yield pool.stdout.readline().strip()
            finally:
                pool.terminate()
