"""Measurements as Markdown tables, and as a plot."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from benchmarks.measure import Measurement

Column = Callable[[Measurement], object]
STAGES = ("read", "keys", "encrypt", "count", "decide", "assemble", "wait")
PROCESSES = ("command", "fork server", "ingestion", "worker", "decision", "assembler", "server")


def tables(measurements: Sequence[Measurement]) -> str:
    def other(name: str) -> Column:
        return lambda m: m.others.get(name)

    def worker(m: Measurement) -> float:
        return float(m.run.job["worker_seconds"])

    def over(name: str) -> Column:
        return lambda m: worker(m) / m.others[name] if name in m.others else None

    def stage(name: str) -> Column:
        return lambda m: m.run.job["seconds"][name]

    def cpu(name: str) -> Column:
        return lambda m: m.run.cpu_seconds.get(name)

    results: dict[str, Column] = {
        "Workers": lambda m: m.workers,
        "Concepts": lambda m: m.concepts,
        "Edges": lambda m: m.run.edges,
        "Counts": lambda m: m.run.job["counts"],
        "Wall, s": lambda m: m.run.wall_seconds,
        "Paper, s": lambda m: m.paper_seconds,
        "Worker CPU, s": worker,
        "ms a count": lambda m: 1000 * worker(m) / m.run.job["counts"] if m.run.job["search"] == "guided" else None,
        "Verifying, %": lambda m: 100 * m.run.job["verify_seconds"] / m.run.job["seconds"]["total"],
        "Broker, MB": lambda m: round(m.run.broker_mb),
        "Peak, MB": lambda m: max(m.run.peak_mb.values()),
    }
    comparisons: dict[str, Column] = {
        "Floor, s": other("floor"),
        "CPU / floor": over("floor"),
        "Textbook (extrapolated), s": other("textbook"),
        "Textbook / CPU": lambda m: m.others["textbook"] / worker(m) if "textbook" in m.others else None,
        **{f"{miner}, s": other(miner) for miner in ("TEM", "TIA", "FP-growth")},
    }
    stages = {f"{name}, s": stage(name) for name in STAGES} | {f"{name} CPU, s": cpu(name) for name in PROCESSES}
    return "\n\n".join(_table(measurements, columns) for columns in (results, comparisons, stages))


def plot(measurements: Sequence[Measurement], path: Path) -> None:
    from matplotlib.figure import Figure

    page = Figure(figsize=(10, 3.2), layout="constrained")
    for axes, series in zip(page.subplots(1, 3), ("objects", "attributes", "workers"), strict=True):
        points = [m for m in measurements if m.series == series]
        positions = [m.position for m in points]
        axes.plot(positions, [m.run.wall_seconds for m in points], "o-", label="pfca, the whole command")
        if any(m.paper_seconds for m in points):
            paper = [m.paper_seconds or float("nan") for m in points]
            axes.plot(positions, paper, "s--", color="grey", label="the paper (another machine)")
        axes.set(xlabel=series, ylabel="seconds", xticks=positions)
        axes.set(**{"yscale": "log"} if series == "attributes" else {"ylim": (0, 1.05 * axes.get_ylim()[1])})
        axes.grid(alpha=0.3)
    page.axes[0].legend(fontsize="small")
    page.savefig(path, dpi=110)


def _table(measurements: Sequence[Measurement], columns: Mapping[str, Column]) -> str:
    used = {title: column for title, column in columns.items() if any(column(m) is not None for m in measurements)}
    rows = [["Context", *used], ["---", *["---:"] * len(used)]]
    rows += [[m.name, *(figure(column(m)) for column in used.values())] for m in measurements]
    return markdown(rows)


def markdown(rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def figure(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"
    return "" if value is None else f"{value:,}"
