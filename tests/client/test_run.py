"""`pfca run`, `pfca plan` and `pfca.mine`, each with a cluster of its own."""

import gzip
import json
import signal
import subprocess
from contextlib import contextmanager

import psutil
import pytest

import pfca as library
from tests.client.command import COMMAND, pfca
from tests.cluster import is_alive, until
from tests.tables import TABLE_1, TABLE_1_CONCEPTS, random_context, supports, true_supports, write_csv


def test_table_1_comes_out_as_the_json_of_the_contract(scratch, tmp_path):
    (tmp_path / "table.csv.gz").write_bytes(gzip.compress(TABLE_1.read_bytes()))
    result = json.loads(pfca("run", tmp_path / "table.csv.gz", "--format", "json", "--workers", 1).stdout)
    assert result["format"] == "pfca-result/1"
    assert {(tuple(each["extent"]), tuple(each["intent"])) for each in result["concepts"]} == TABLE_1_CONCEPTS
    assert [each["support"] for each in result["concepts"]] == [4, 3, 2, 2, 1, 1, 0]
    assert result["edges"] == [[0, 1], [0, 3], [1, 2], [2, 4], [3, 4], [3, 5], [4, 6], [5, 6]]
    stages = result["job"]["seconds"]
    assert list(stages) == [
        "read",
        "services",
        "keys",
        "owners",
        "encrypt",
        "count",
        "decide",
        "assemble",
        "wait",
        "total",
    ]
    assert stages.pop("total") == pytest.approx(sum(stages.values()), abs=0.005)
    assert list(scratch.iterdir()) == []


def test_mine_goes_guided_with_a_warning_where_exhaustive_search_is_out_of_reach(scratch, monkeypatch):
    monkeypatch.setenv("PFCA_MAX_EXHAUSTIVE", "3")
    context = random_context(6, 5)
    with pytest.warns(library.Notice, match="search is guided"):
        lattice = library.mine(context, workers=1)
    assert supports(lattice) == true_supports(context)
    assert lattice.top.support == 6
    assert lattice.top in lattice.top.lower_neighbours[0].upper_neighbours
    assert lattice.bottom.intent == context.attributes
    assert list(scratch.iterdir()) == []


@pytest.mark.parametrize("join", ["rows", "columns"])
def test_run_joins_the_files_of_several_owners(tmp_path, join):
    whole = random_context(20, 6)
    files = []
    for half in (slice(None, 3), slice(3, None)):
        rows, columns = (half, slice(None)) if join == "rows" else (slice(None, None, -1 if half.start else 1), half)
        part = library.Context(whole.objects[rows], whole.attributes[columns], whole.incidence[rows, columns])
        files.append(write_csv(tmp_path / f"{len(files)}.csv", part))
    done = pfca("run", *files, "--join", join, "-o", tmp_path / "joint.json", "--workers", 1)
    assert supports(library.load(tmp_path / "joint.json")) == true_supports(whole)
    assert ("padded shape" if join == "columns" else "no worker takes part") in done.stderr


def test_plan_prints_time_and_traffic_without_starting_anything(scratch):
    lines = pfca("plan", TABLE_1).stdout.splitlines()
    assert [line[:19].strip() for line in lines][-3:] == ["Estimated time", "Estimated traffic", "Workers see"]


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        (None, [], "no such file"),
        ("a,b\n1,0\n1\n", [], "line 3"),
        ("a,b,c\n1,0,1\n0,maybe,1\n1,1,0\n0,0,1\n", [], "maybe"),
        ("wide", ["--search", "exhaustive"], "too wide for exhaustive search"),
        ("a\n1\n", ["--min-support", "lots"], "--min-support"),
        ("a\n1\n", ["--workers", "0"], "--workers"),
        ("a\n1\n", ["--direction", "up"], "--direction"),
        ("a\n1\n", ["-o", "missing/folder.json"], "missing"),
        ("a\n1\n", ["table.csv"], "--join"),
    ],
)
def test_bad_input_gets_one_line_and_status_2_before_any_service_starts(tmp_path, scratch, text, flags, cause):
    if text == "wide":
        write_csv(tmp_path / "table.csv", random_context(30, 30))
    elif text:
        (tmp_path / "table.csv").write_text(text)
    untouched = scratch.stat().st_mtime_ns
    done = pfca("run", "table.csv", *flags, status=2, cwd=tmp_path)
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)
    assert cause in done.stderr.lower()
    assert scratch.stat().st_mtime_ns == untouched


@contextmanager
def long_run(tmp_path, scratch):
    """A command whose job has its key, and all the processes that it started. Afterwards nothing may be left."""
    table = write_csv(tmp_path / "long.csv", random_context(1000, 20))
    with subprocess.Popen([*COMMAND, "run", table, "--workers", "1"], stderr=subprocess.PIPE, text=True) as command:
        try:
            until(lambda: list(scratch.glob("*/keys/*")))
            children = psutil.Process(command.pid).children(recursive=True)
            assert len(children) >= 7
            yield command, children
        finally:
            command.kill()
    until(lambda: not any(map(is_alive, children)) and not list(scratch.iterdir()), seconds=20)


@pytest.mark.parametrize(
    ("ending", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGHUP, 129), (signal.SIGKILL, -9)]
)
def test_no_process_or_key_is_left_after(tmp_path, scratch, ending, status):
    with long_run(tmp_path, scratch) as (command, _):
        command.send_signal(ending)
        assert "Traceback" not in command.communicate(timeout=60)[1]
        assert command.returncode == status


@pytest.mark.parametrize("service", ["decision", "ingestion"])
def test_a_service_that_dies_fails_the_command_with_the_reason(tmp_path, scratch, service):
    with long_run(tmp_path, scratch) as (command, children):
        next(child for child in children if child.name() == f"pfca-{service}").kill()
        assert f"pfca: the {service} process died: it was ended by signal 9" in command.communicate(timeout=60)[1]
        assert command.returncode == 1


@pytest.mark.parametrize(
    ("ids", "flags", "causes"),
    [
        ("ann,B-7,zoe", [], ["only b.csv has 'zoe', and only a.csv has '007'", "--ids common"]),
        ("ANN,b-7,007", [], ["2 ids differ only in case, as 'ANN' and 'ann' do"]),
        ("ann,B-7,7", [], ["1 id differs only in leading zeros, as '7' and '007' do"]),
        ("Ann,b-07,7", ["--ids", "common"], ["no id is in every table", "only in case"]),
    ],
)
def test_run_names_the_ids_that_differ(tmp_path, ids, flags, causes):
    for name, own in {"a": "ann,B-7,007", "b": ids}.items():
        (tmp_path / f"{name}.csv").write_text(f"id,{name}\n" + "".join(f"{each},1\n" for each in own.split(",")))
    complaint = pfca("run", "a.csv", "b.csv", "--join", "columns", *flags, status=2, cwd=tmp_path).stderr
    assert [cause for cause in causes if cause not in complaint] == []


def test_mine_joins_the_objects_that_all_tables_have():
    tables = [b"id,a\nann,1\nbob,0\nCem,1\n", b"id,b\nbob,1\ndee,0\nann,1\ncem,1\n"]
    with pytest.warns(library.Notice) as notices:
        lattice = library.mine_joint(tables, "columns", ids="common", workers=1)
    assert supports(lattice) == {frozenset("b"): 2, frozenset("ab"): 1}
    assert "differs only in case" in str(notices[0].message)
