"""The cache builds each entry once, and whatever happens to its files costs only another build."""

import os
import signal
import stat
import subprocess
import sys
from contextlib import contextmanager

import pytest

from pfca_common.counting.products import ClaimedError
from pfca_common.options import machine
from pfca_services.worker import cache as module
from pfca_services.worker.cache import CacheFolder, RunCache

ENTRY = bytes(range(251)) * 200


@pytest.fixture
def folder(scratch):
    made = CacheFolder(10**6)
    yield made
    made.remove()


def builds(cache, name="side", entry=ENTRY):
    """Whether the cache has to build the entry. Either way it must give the right one."""
    built = []
    assert cache(name, lambda: built.append(name) or entry) == entry
    return bool(built)


def entries(folder):
    return [path for path in folder.path.glob("*/*") if path.name != "tally" and path.stat().st_size]


@contextmanager
def other_core(folder):
    """A process that has claimed the entry, and never finishes it."""
    program = f"""
import pathlib, time
from pfca_services.worker.cache import CacheFolder, RunCache
folder = CacheFolder.__new__(CacheFolder)
folder.path, folder.limit_bytes = pathlib.Path({str(folder.path)!r}), 10**6
RunCache(folder, "run")("side", lambda: print(flush=True) or time.sleep(60))
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            yield process
        finally:
            process.kill()


def test_an_entry_is_built_once_for_all_tasks_of_a_run_and_no_other_run_gets_it(folder):
    assert [builds(RunCache(folder, "run")) for _ in range(2)] == [True, False]
    assert [builds(RunCache(folder, run), entry=run.encode()) for run in ("run-1", "../run", "run/")] == [True] * 3
    assert folder.runs() == {"run", "run-1", "../run", "run/"}


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:5000] + bytes([data[5000] ^ 1]) + data[5001:],
        lambda data: data[:-1] + b"?",
        lambda data: data[:-8],
        lambda data: bytes(len(data)),
        lambda data: data[:8] + b"\xff" * 4 + data[12:],
        lambda data: b"",
    ],
    ids=["a bit", "the last byte", "cut short", "zeros", "the length", "empty"],
)
def test_a_damaged_entry_is_built_again_and_mended(folder, damage):
    builds(cache := RunCache(folder, "run"), entry=ENTRY + b"odd")
    [file] = entries(folder)
    file.write_bytes(damage(file.read_bytes()))
    assert [builds(cache, entry=ENTRY + b"odd") for _ in range(2)] == [True, False]


def test_an_entry_under_the_name_of_another_is_not_believed(folder):
    cache = RunCache(folder, "run")
    assert builds(cache, "one", b"1" * 80) & builds(cache, "two", b"2" * 80)
    first, second = entries(folder)
    first.write_bytes(second.read_bytes())
    assert builds(cache, "one", b"1" * 80) != builds(cache, "two", b"2" * 80)


def test_a_claim_holds_until_its_process_ends(folder):
    cache = RunCache(folder, "run")
    with other_core(folder) as process:
        with pytest.raises(ClaimedError):
            builds(cache)
        assert builds(cache, "another side")
        process.kill()
        process.wait()
        assert [builds(cache), builds(cache)] == [True, False]


def test_a_core_that_stands_still_is_not_waited_for_long(folder, monkeypatch):
    cache = RunCache(folder, "run")
    with other_core(folder) as process:
        process.send_signal(signal.SIGSTOP)
        with pytest.raises(ClaimedError):
            builds(cache)
        monkeypatch.setattr(module, "PATIENCE_SECONDS", 0)
        assert builds(cache)


def test_all_runs_together_stay_within_the_limit_and_an_ended_run_makes_room(folder):
    for number in range(30):
        builds(RunCache(folder, f"run-{number % 2}"), number)
    assert 0.9 * 10**6 < sum(file.stat().st_size for file in entries(folder)) <= 10**6
    assert [builds(RunCache(folder, "run-1"), name) for name in (1, 29, 29)] == [False, True, True]
    folder.sweep(is_open=lambda run: run == "run-1")
    assert folder.runs() == {"run-1"}
    assert [builds(RunCache(folder, "run-1"), name) for name in (1, 29, 29)] == [False, True, False]


def test_the_last_room_on_a_disk_is_left_to_others(folder, monkeypatch):
    real = os.statvfs(folder.path)
    monkeypatch.setattr(os, "fstatvfs", lambda _: os.statvfs_result((*real[:2], 10_000, 999, 999, *real[5:])))
    assert builds(RunCache(folder, "run"))
    assert entries(folder) == []


def test_a_write_that_fails_half_way_costs_only_the_entry(folder, monkeypatch):
    def cut_short(file, parts):
        os.write(file, b"".join(parts)[:1000])
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "writev", cut_short)
        assert builds(cache := RunCache(folder, "run"))
    assert [builds(cache), builds(cache)] == [True, False]


def test_the_first_task_after_a_rejected_reply_empties_the_cache(folder):
    assert builds(RunCache(folder, "run")) & builds(RunCache(folder, "other"))
    assert [builds(RunCache(folder, "run", rejections=1)) for _ in range(2)] == [True, False]
    assert len(entries(folder)) == 1
    assert [builds(RunCache(folder, run, rejections=1)) for run in ("other", "run", "other")] == [True, False, False]


def test_the_folder_is_private_also_after_it_was_lost(folder):
    for _ in range(2):
        assert builds(RunCache(folder, "run"))
        paths = [folder.path, *folder.path.rglob("*")]
        assert {stat.S_IMODE(path.stat().st_mode) for path in paths} == {0o700, 0o600}
        folder.remove()


@pytest.mark.parametrize("kind", ["open to all", "a link"])
def test_a_folder_that_someone_else_put_in_its_place_is_not_used(folder, tmp_path, kind):
    builds(RunCache(folder, "run"), entry=b"planted")
    if kind == "a link":
        folder.path.symlink_to(folder.path.rename(tmp_path / "elsewhere"))
    else:
        folder.path.chmod(0o777)
    assert builds(RunCache(folder, "run"))
    folder.sweep(is_open=lambda run: False)
    assert [file.read_bytes()[-7:] for file in entries(folder)] == [b"planted"]


def test_a_new_machine_removes_the_folder_of_a_dead_one_and_no_other(folder, scratch):
    program = "from pfca_services.worker.cache import *; RunCache(CacheFolder(10**6), 'run')('side', bytes)"
    subprocess.run([sys.executable, "-c", program], check=True)
    assert len(list(scratch.iterdir())) == 2
    new = CacheFolder(1)
    assert set(scratch.iterdir()) == {folder.path, new.path}
    new.remove()


@pytest.mark.parametrize(
    ("own", "files", "cores", "cache_mb"),
    [
        ("0::/", {"cpu.max": "150000 100000", "memory.max": str(2**30)}, 2, 64),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000", "a/b/memory.max": "max"}, 3, 16384),
        ("0::/", {"cpu.max": "9900000 100000", "memory.max": str(2**40)}, 16, 16384),
        ("2:cpu,cpuacct:/docker/x", {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1, 16384),
        ("2:cpu:/\n3:memory:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16, 16384),
        ("3:memory:/", {"memory/memory.limit_in_bytes": str(2**31)}, 16, 128),
    ],
)
def test_the_defaults_follow_a_containers_limits(tmp_path, monkeypatch, own, files, cores, cache_mb):
    for name, text in {**files, "own": own}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(os, "sysconf", lambda _: 2**18)
    assert (machine.usable_cores(), machine.default_cache_mb(99)) == (cores, cache_mb)


def test_the_cache_is_in_shared_memory_if_that_has_room_and_tmpdir_says_nothing(scratch, tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "SHARED_MEMORY", tmp_path)
    assert not machine.fits_shared_memory(1)
    monkeypatch.delenv("TMPDIR")
    assert (machine.fits_shared_memory(1), machine.fits_shared_memory(10**12)) == (True, False)
