"""Owners behind a proxy that fails, and jobs whose services are away."""

import gzip
import tracemalloc
import zlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import pfca
from pfca.http import patience, transport
from pfca.joint import live
from pfca.joint.contributor import Contributor
from pfca_common.errors import AccessError, LimitError
from pfca_common.jobs.terms import Placement
from pfca_common.options.read_options import ReadOptions
from pfca_common.storage.records import Numbers, decode, encode
from pfca_common.storage.stored import MEDIA_TYPE, StoredLattice
from tests.cluster import until
from tests.consortium import Consortium
from tests.faulty_proxy import Exchange, FaultyProxy
from tests.owners import WHOLE, opened
from tests.tables import supports, true_supports

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::pfca.Notice")]
LIVE, COMMON = "search = 'live'", "ids = 'common'"


@pytest.fixture
def proxy(cluster):
    with FaultyProxy(cluster) as running:
        yield running


@pytest.fixture
def behind(cluster, proxy, tmp_path):
    def owners(terms=""):
        join = "columns" if terms == COMMON else "rows"
        return Consortium(tmp_path, WHOLE, 2, join, terms).open(pfca.Client(proxy.url, cluster.token))

    return owners


def bad_gateway(exchange):
    exchange.answer(502)


def losing_the_answer(exchange):
    exchange.forward()
    exchange.answer(504)


def a_page(exchange):
    exchange.answer(200)


def damaging_the_answer(exchange):
    status, body, headers = exchange.forward()
    exchange.answer(status, body[: len(body) // 2], headers)


@pytest.mark.parametrize(
    ("terms", "method", "path", "fault"),
    [
        (LIVE, "GET", "/round", Exchange.hang),
        (LIVE, "GET", "/round", a_page),
        (LIVE, "GET", "/round", damaging_the_answer),
        (LIVE, "PUT", "/contribution", losing_the_answer),
        ("", "GET", "/terms", bad_gateway),
        ("", "GET", "/terms", Exchange.hang),
        ("", "GET", "/meeting", Exchange.hang),
        ("", "PUT", "/meeting", losing_the_answer),
        ("", "PUT", "/contribution", bad_gateway),
        ("", "PUT", "/contribution", Exchange.hang),
        ("", "PUT", "/contribution", losing_the_answer),
        ("", "GET", "/result", bad_gateway),
        ("", "GET", "/result", damaging_the_answer),
        (COMMON, "PUT", "/ids", losing_the_answer),
        (COMMON, "GET", "/placement", bad_gateway),
    ],
)
def test_a_request_that_fails_once_is_tried_again(proxy, behind, monkeypatch, terms, method, path, fault):
    monkeypatch.setattr(transport, "SILENCE_SECONDS", transport.SILENCE_SECONDS | {method: 1})
    monkeypatch.setattr(patience, "PATIENCE_SECONDS", 0.9 if fault is Exchange.hang else 30)  # less than the hang lasts
    owners = behind(terms)
    proxy.fail(method, path, fault)
    assert supports(owners.finish()) == true_supports(WHOLE)
    assert proxy.faults == []


def test_a_long_poll_times_out_soon_after_its_own_wait(cluster, proxy, monkeypatch):
    monkeypatch.setitem(transport.SILENCE_SECONDS, "GET", 0.5)
    proxy.fail("GET", "/round", Exchange.hang)
    with pytest.raises(pfca.ServiceError, match="stayed silent for 1 s"):
        transport.Transport(proxy.url, cluster.token).fetch("GET", "/jobs/x/round", wait=0.75)


def test_a_proxys_limit_on_uploads_is_named_at_once(proxy, behind):
    owners = behind(LIVE)
    owners.step("owner0")
    proxy.fail("PUT", "/contribution", lambda exchange: exchange.answer(413), times=2)
    with pytest.raises(LimitError, match=r"413.*a proxy in front of pfca refuses a request of 0\.\d MB"):
        owners.contribute("owner1")
    assert len(proxy.faults) == 1


def test_a_damaged_upload_is_called_damaged_and_can_be_sent_again(proxy, behind):
    def flipping_a_bit(exchange):
        exchange.body = bytes([exchange.body[0] ^ 1]) + exchange.body[1:]
        exchange.answer(*exchange.forward())

    owners = behind()
    owners.step("owner0")
    proxy.fail("PUT", "/contribution", flipping_a_bit)
    with pytest.raises(AccessError, match="damaged on its way") as refusal:
        owners.contribute("owner1")
    assert "--key" not in str(refusal.value)
    assert supports(owners.finish()) == true_supports(WHOLE)


@pytest.mark.parametrize(("method", "path"), [("GET", "/terms"), ("GET", "/round"), ("PUT", "/contribution")])
def test_a_page_that_stays_is_called_a_page_while_the_owner_waits_and_in_the_end(
    proxy, behind, monkeypatch, caplog, method, path
):
    monkeypatch.setattr(patience, "QUIET_SECONDS", 0)
    monkeypatch.setattr(patience, "PATIENCE_SECONDS", 0.2)
    owners = behind(LIVE)
    owners.step("owner0")
    proxy.fail(method, path, a_page, times=999)
    with pytest.raises(pfca.ServiceError, match="but with a web page"):
        owners.contribute("owner1")
    assert caplog.text.count("trying again") == (path != "/terms")  # a page at the very first request is a wrong URL


def test_a_page_is_not_taken_for_a_deletion(proxy, behind):
    proxy.fail("DELETE", "", a_page)
    with pytest.raises(pfca.ServiceError, match="but with a web page"):
        behind().job.delete()


def peak_mb(action, error, message):
    tracemalloc.start()
    try:
        with pytest.raises(error, match=message):
            action()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


def test_a_compressed_answer_is_not_unpacked(proxy, behind):
    owners, bomb = behind(), gzip.compress(gzip.compress(bytes(2**27), 1))
    headers = {"Content-Type": MEDIA_TYPE, "Content-Encoding": "gzip, gzip"}
    proxy.fail("GET", "/terms", lambda exchange: exchange.answer(200, bomb, headers))
    assert peak_mb(lambda: owners.contribute("owner0"), pfca.ServiceError, "a compressed answer") < 32


@pytest.mark.parametrize(
    ("path", "kind", "field"),
    [("/placement", Placement, "rows"), ("/result", StoredLattice, "supports"), ("/result", StoredLattice, "edges")],
)
def test_nor_are_more_numbers_than_an_answer_may_have(proxy, behind, path, kind, field):
    def stuffing(exchange):
        status, body, headers = exchange.forward()
        exchange.answer(status, encode(replace(decode(body, kind), **{field: bomb})), headers)

    owners, bomb = behind(COMMON if kind is Placement else ""), Numbers(zlib.compress(bytes(2**27), 1))
    owners.step("owner1", "owner0")
    proxy.fail("GET", path, stuffing, times=2)
    action = owners.finish if kind is Placement else lambda: owners.finish("owner1")
    assert peak_mb(action, pfca.InputError, "longer than it may be") < 64


def test_a_placement_outside_the_table_is_refused(proxy, behind):
    far = encode(Placement("digest", Numbers.of(np.full(900, 2**32 - 1))))
    proxy.fail("GET", "/placement", lambda exchange: exchange.answer(200, far, {"Content-Type": MEDIA_TYPE}), times=2)
    with pytest.raises(pfca.InputError, match="rows that the job does not have"):
        behind(COMMON).finish()


def test_with_the_broker_down_a_job_waits_for_the_broker(cluster):
    parts, invitations = opened(cluster, "rows", search="live")
    cluster.kill("broker")
    jobs = [pfca.contribute(invitations[owner], parts[owner], wait=False) for owner in parts]
    jobs[0] = cluster.client.submit(WHOLE)
    until(lambda: all((job.status().waiting_for or "").startswith("the broker, which") for job in jobs))
    cluster.revive()
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda owner: pfca.contribute(invitations[owner], parts[owner], timeout=90), parts))
    assert [supports(job.result(60)) for job in jobs] == [true_supports(WHOLE)] * 2


def test_with_decision_down_owners_and_jobs_wait_for_the_key_holder_and_then_for_the_assembler(cluster, monkeypatch):
    monkeypatch.setattr(live, "POLL_SECONDS", 1)  # an upload between two polls is told only as the second one ends
    parts, invitations = opened(cluster, "rows", search="live", owners=3)
    staying, shown = Contributor(invitations["owner0"]), []
    with cluster.workers_paused():
        counted = cluster.client.submit(WHOLE)
        until(lambda: counted.status().state == "counting")
        cluster.kill("decision")
    cluster.kill("assembler")
    with ThreadPoolExecutor() as pool:
        table = staying.read(parts["owner0"], ReadOptions(), print)
        pool.submit(staying.upload, table, lambda share, doing: shown.append(doing), 90)
        pfca.contribute(invitations["owner1"], parts["owner1"], wait=False)
        until(lambda: "round 1: waiting for owner2" in shown)
        others = [pool.submit(pfca.contribute, invitations[n], parts[n], timeout=90) for n in ("owner1", "owner2")]
        try:
            until(lambda: shown[-1].startswith("round 1: all owners have answered; waiting for the key holder"))
            until(lambda: counted.status().waiting_for == "the key holder, whose heartbeat has stopped")
            cluster.processes.start("decision")
            until(lambda: counted.status().waiting_for == "the assembler, whose heartbeat has stopped")
        finally:
            cluster.revive()
    assert supports(others[0].result().result(60)) == supports(counted.result(60)) == true_supports(WHOLE)
