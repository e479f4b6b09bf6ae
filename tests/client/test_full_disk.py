"""Writes that fail halfway. A limit on the size of files stands in for a full disk, and so does /dev/full."""

import os
import resource
import shutil
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from tenseal import sealapi

import pfca
from pfca.cluster.processes import Processes
from pfca_common.encryption import seal
from tests.client.command import COMMAND
from tests.client.command import pfca as command
from tests.tables import TABLE_1


def limit_files_to(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))


@contextmanager
def room_for(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
    limit_files_to(size)
    try:
        yield
    finally:
        limit_files_to(before)


@pytest.mark.parametrize("room", [0, 10])
def test_a_run_names_the_temporary_folder_and_leaves_nothing(scratch, room):
    (line,) = command("run", TABLE_1, status=1, preexec_fn=lambda: limit_files_to(room)).stderr.splitlines()
    assert "cannot write" in line
    assert "TMPDIR" in line
    assert os.listdir(scratch) == []


def test_a_service_that_dies_on_a_full_disk_is_explained(monkeypatch):
    processes = Processes()
    try:
        processes.add_program("store", [sys.executable, "-S", "-c", "raise SystemExit(1)"])
        processes.running["store"].wait()
        assert "is full" not in processes.cause_of_death("store")
        monkeypatch.setattr(shutil, "disk_usage", lambda folder: SimpleNamespace(free=0))
        assert "is full; free some space" in processes.cause_of_death("store")
    finally:
        processes.stop()


def test_no_half_invitation_is_left(tmp_path):
    invitation = pfca.Invitation("http://127.0.0.1", "job", "north", "pin", "key", "token", b"id key")
    with pytest.raises(pfca.InputError, match=r"cannot write .*north"), room_for(10):
        invitation.save(tmp_path / "north")
    invitation.save(tmp_path / "north")
    assert pfca.Invitation.load(tmp_path / "north") == invitation


def test_a_failed_conversion_keeps_the_earlier_file(tmp_path):
    (output := tmp_path / "table.cxt").write_text("earlier")
    done = command("convert", TABLE_1, "-o", output, status=2, preexec_fn=lambda: limit_files_to(10))
    assert "table.cxt: cannot be written" in done.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"table.cxt": "earlier"}


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="only Linux has /dev/full")
@pytest.mark.parametrize("name", ["inspect", "convert"])
def test_a_full_standard_output_gets_one_line(name):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, name, TABLE_1], stdout=full, stderr=subprocess.PIPE, text=True)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert "cannot write the output: No space left" in line


@pytest.mark.parametrize("place", ["in memory", "on disk"])
@pytest.mark.parametrize("terms", [2, 20_000])  # SEAL buffers a small object, and misses that its write fails
def test_seal_never_returns_a_part_of_an_object(monkeypatch, scratch, place, terms):
    if place == "on disk":
        monkeypatch.delattr(os, "memfd_create", raising=False)
    elif sys.platform != "linux":
        pytest.skip("only Linux has files in memory")
    plaintext = sealapi.Plaintext(" + ".join(f"{power**3:X}x^{power}" for power in range(terms, 0, -1)))
    size = len(seal.save(plaintext))
    with pytest.raises(pfca.ServiceError, match=f"SEAL's temporary file {place}"), room_for(size // 2):
        seal.save(plaintext)
    assert os.listdir(scratch) == []
