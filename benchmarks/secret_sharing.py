"""What owners of columns would use instead of pfca: three MPyC parties on loopback."""

import itertools
import os
import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from pfca_common.sets.arrays import Bools


def mpyc_seconds(files: Sequence[Path], joined: Bools) -> tuple[float, float]:
    """The wall time and the CPU time of the three parties. Each party's counts are checked against the joined table."""
    with ExitStack() as stack:
        ports = [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in files]
    parties = [word for port in ports for word in ("-P", f"127.0.0.1:{port}")]
    outputs, started, before = [file.with_suffix(".npy") for file in files], time.perf_counter(), os.times()
    running = [
        subprocess.Popen(
            [sys.executable, "-m", "benchmarks.mpyc_party", file, output, "--no-log", *parties, "-I", str(index)]
        )
        for index, (file, output) in enumerate(zip(files, outputs, strict=True))
    ]
    try:
        while None in (statuses := [party.poll() for party in running]) and not any(statuses):
            time.sleep(0.1)
    finally:
        for party in running:  # the others would wait for ever for one that has failed
            party.kill()
            party.wait()
    wall, expected = time.perf_counter() - started, _expected(joined)
    if any(statuses) or not all(np.array_equal(np.load(output), expected) for output in outputs):
        raise RuntimeError("MPyC failed, or counted wrongly")
    return wall, sum(os.times()[2:4]) - sum(before[2:4])


def _expected(joined: Bools) -> np.ndarray:
    singles = np.split(joined.T.astype(np.float32), 3)
    pairs = [np.array([one * other for one, other in itertools.combinations(own, 2)]) for own in singles]
    sums = [
        *(one @ other.T for one, other in itertools.combinations(singles, 2)),
        *(pairs[one] @ singles[other].T for one, other in itertools.permutations(range(3), 2)),
        np.array([one * other for one in singles[0] for other in singles[1]]) @ singles[2].T,
    ]
    return np.concatenate(sums, axis=None)
