"""What is measured: seeded contexts shaped as in the paper's Tables 5 and 7 to 9, or a folder of files."""

import gzip
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.published import BY_ATTRIBUTES, BY_DATASET, BY_DENSITY, BY_OBJECTS, DATASETS, Dataset, Seconds
from pfca import Context, Notice, read
from pfca_common.sets.arrays import Bools

SERIES = ("objects", "attributes", "density", "workers")


@dataclass(frozen=True)
class Case:
    name: str
    path: Path
    workers: int
    paper: Seconds | None = None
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
            name, file, workers, BY_DATASET.get(name) if file.name.endswith(".csv.gz") else None, columns=columns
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
    all_series: dict[str, list[tuple[int, int, float, int, Seconds | None]]] = {
        "objects": [(objects, 15, 0.1, workers, paper) for objects, paper in BY_OBJECTS.items()],
        "attributes": [(50_000, width, 0.1, workers, paper) for width, paper in BY_ATTRIBUTES.items()],
        "density": [(50_000, 15, density, workers, paper) for density, paper in BY_DENSITY.items()],
        "workers": [(50_000, 18, 0.1, count, None) for count in range(1, workers + 1)],
    }
    points = all_series[series]
    if quick:
        points = [(objects // 10, width - 4, density, count, None) for objects, width, density, count, _ in points[:2]]
    for objects, width, density, count, paper in points:
        name = f"{objects:,} × {width}, p = {density:.2f}"
        path = folder / f"{objects}-{width}-{density}.csv"
        cells = np.random.default_rng([objects, width, round(100 * density)]).random((objects, width)) < density
        _write(cells, path)
        position = {"objects": objects, "attributes": width, "density": density, "workers": count}[series]
        yield Case(name, path, count, paper, series, position)


def seeded_datasets(workers: int, folder: Path) -> Iterator[Case]:
    for name, dataset in DATASETS.items():
        _write(seeded_cells(dataset), path := folder / f"{name}.csv")
        yield Case(name, path, workers, BY_DATASET[name])


def seeded_cells(dataset: Dataset) -> Bools:
    """A table with the dataset's size and density, and about its number of concepts.

    Independent cells would give far more concepts than real data has. So random rows are drawn only until they have
    that many concepts, and the other objects repeat those rows.
    """
    objects, width, concepts, density = dataset
    generator, drawn, intents = np.random.default_rng([objects, width]), [], {(1 << width) - 1}
    bits = 1 << np.arange(width)
    while len(intents) < concepts:
        drawn.append(generator.random(width) < density)
        if (row := int(drawn[-1] @ bits)) not in intents:
            intents |= {intent & row for intent in intents}

    # The repeats start as sparse rows, of which dense rows replace as many as it takes to reach the density.
    rows = np.array(drawn)
    crosses = rows.sum(axis=1)
    is_dense = crosses > density * width
    sparse, dense = (generator.choice(np.flatnonzero(kind), objects - len(rows)) for kind in (~is_dense, is_dense))
    totals = crosses.sum() + crosses[sparse].sum() + np.cumsum(crosses[dense] - crosses[sparse])
    replaced = np.searchsorted(totals, density * objects * width)
    return generator.permutation(np.vstack([rows, rows[dense[:replaced]], rows[sparse[replaced:]]]))


def _write(cells: Bools, path: Path) -> None:
    header = ",".join(f"a{column}" for column in range(cells.shape[1]))
    np.savetxt(path, cells, fmt="%d", delimiter=",", header=header, comments="")
