"""What is measured: seeded random contexts shaped as in the paper's Tables 7 to 9, or a folder of files."""

import gzip
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pfca import Context, Notice, read

SERIES = ("objects", "attributes", "density", "workers")
# The paper's times for its own method, in seconds. They are from another machine, and from other data.
PAPER_FILES = {
    "mushroom": 41.07,
    "nursery": 4.84,
    "energy": 34.98,
    "letter": 1715.39,
    "adult": 1227.63,
    "network": 44.54,
    "health": 14925.14,
}
PAPER_OBJECTS = {10_000: 8.64, 20_000: 20.24, 30_000: 31.17, 40_000: 42.35, 50_000: 55.87}
PAPER_ATTRIBUTES = {14: 55.03, 16: 200.04, 18: 536.23, 20: 955.45, 22: 1214.63}
PAPER_DENSITY = {0.06: 54.23, 0.07: 54.36, 0.08: 54.38, 0.09: 54.45, 0.10: 54.76}


@dataclass(frozen=True)
class Case:
    name: str
    path: Path
    workers: int
    paper_seconds: float | None = None
    series: str = "files"
    position: float = 0  # along the series' axis
    columns: tuple[str, ...] = ()
    parts: tuple[Path, ...] = ()  # its rows, shared out among owners

    @property
    def files(self) -> tuple[Path, ...]:
        return self.parts or (self.path,)

    def context(self) -> Context:
        with warnings.catch_warnings(action="ignore", category=Notice):
            return read(self.path, columns=self.columns)


def file_cases(paths: tuple[Path, ...], workers: int, columns: tuple[str, ...]) -> Iterator[Case]:
    files = [file for path in paths for file in (sorted(path.iterdir()) if path.is_dir() else [path])]
    for file in files:
        name = file.name.partition(".")[0]
        yield Case(
            name, file, workers, PAPER_FILES.get(name) if file.name.endswith(".csv.gz") else None, columns=columns
        )


def shared_out(path: Path, owners: int, folder: Path, has_header: bool = True) -> tuple[Path, ...]:
    """A text file's rows as a file for each owner, dealt in turn."""
    data = path.read_bytes()
    lines = (gzip.decompress(data) if path.suffix == ".gz" else data).splitlines(keepends=True)
    parts = tuple(folder / f"{owner}-{path.name.removesuffix('.gz')}" for owner in range(owners))
    for owner, part in enumerate(parts):
        part.write_bytes(b"".join(lines[:has_header] + lines[has_header + owner :: owners]))
    return parts


def random_cases(series: str, workers: int, quick: bool, folder: Path) -> Iterator[Case]:
    """Quick mode takes two points of a series, with a tenth of the objects and four attributes fewer."""
    all_series: dict[str, list[tuple[int, int, float, int, float | None]]] = {
        "objects": [(objects, 15, 0.1, workers, paper) for objects, paper in PAPER_OBJECTS.items()],
        "attributes": [(50_000, width, 0.1, workers, paper) for width, paper in PAPER_ATTRIBUTES.items()],
        "density": [(50_000, 15, density, workers, paper) for density, paper in PAPER_DENSITY.items()],
        "workers": [(50_000, 18, 0.1, count, None) for count in range(1, workers + 1)],
    }
    points = all_series[series]
    if quick:
        points = [(objects // 10, width - 4, density, count, None) for objects, width, density, count, _ in points[:2]]
    for objects, width, density, count, paper in points:
        name = f"{objects:,} × {width}, p = {density:.2f}"
        path = folder / f"{objects}-{width}-{density}.csv"
        cells = np.random.default_rng([objects, width, round(100 * density)]).random((objects, width)) < density
        header = ",".join(f"a{column}" for column in range(width))
        np.savetxt(path, cells, fmt="%d", delimiter=",", header=header, comments="")
        position = {"objects": objects, "attributes": width, "density": density, "workers": count}[series]
        yield Case(name, path, count, paper, series, position)
