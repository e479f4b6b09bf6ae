"""One of three owners of yes/no columns, who count all sets of up to three columns by secret sharing, with MPyC.

Run as `python -m benchmarks.mpyc_party TABLE OUTPUT -P HOST:PORT -P HOST:PORT -P HOST:PORT -I INDEX`. An owner counts
the sets within its own columns in the clear, and multiplies its own pairs before it shares them. So the only secret
products that are shared again are those of the first two owners' columns. The rows are taken in blocks, to save memory.
"""

import asyncio
import itertools
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from mpyc.runtime import mpc

OWNERS = range(3)
ROWS_AT_ONCE = 4096


async def count(own: np.ndarray) -> np.ndarray:
    """The counts of the sets that have columns of several owners."""
    loop: Any = asyncio.get_running_loop()
    loop.create_server = partial(loop.create_server, host=mpc.parties[mpc.pid].host)  # or MPyC listens everywhere
    await mpc.start()
    field, width, total = mpc.SecFld(min_order=len(own) + 1), own.shape[1], 0
    first, second = np.triu_indices(width, 1)
    for block in np.split(own, range(ROWS_AT_ONCE, len(own), ROWS_AT_ONCE)):
        shared = mpc.input(field.array(np.hstack([block, block[:, first] * block[:, second]]).T))
        singles, pairs = [each[:width] for each in shared], [each[width:] for each in shared]
        across = (singles[0][:, np.newaxis] * singles[1][np.newaxis]).reshape(-1, len(block))
        sums = [
            *(singles[one] @ singles[other].T for one, other in itertools.combinations(OWNERS, 2)),
            *(pairs[one] @ singles[other].T for one, other in itertools.permutations(OWNERS, 2)),
            across @ singles[2].T,
        ]
        total = np.concatenate([each.reshape(-1) for each in sums]) + total
        await mpc.gather(total)
    counts = await mpc.output(total)
    await mpc.shutdown()
    return np.array(counts.value, dtype=np.int64)


if __name__ == "__main__":
    cells = np.loadtxt(sys.argv[1], dtype=np.int64, delimiter=",", skiprows=1)
    np.save(Path(sys.argv[2]), mpc.run(count(cells[np.argsort(cells[:, 0]), 1:])))
