from dataclasses import replace

import pytest

from benchmarks.simulation import Costs, Simulation

IDEAL = Costs(8, 2, 10, 100, 0, 0, 0, 0, 0, 1, 0, 0, 0)


@pytest.mark.parametrize(
    ("changes", "workers", "seconds"),
    [
        ({}, 1, 80),
        ({}, 3, 30),
        ({}, 100, 10),
        ({"serial": 2, "making_keys": 1, "loading_keys": 0.5}, 4, 23.5),
        ({"issuing": 1}, 8, 17),
        ({"verifying": 1}, 8, 18),
        ({"encrypting": 60, "encrypting_processes": 2}, 8, 40),
        ({"link": 10}, 8, 30),
        ({"link": 10, "machines": 8}, 8, 170),
        ({"building": 16}, 4, 24),
        ({"building": 16, "machines": 2}, 4, 28),
        ({"building": 16}, 100, 12),
        ({"checksums": 13, "verifying": 1}, 8, 21),
        ({"shares": (4.5, *[0.5] * 7)}, 4, 45),
    ],
)
def test_each_limit_alone_gives_the_time_that_one_can_work_out_by_hand(changes, workers, seconds):
    assert Simulation(replace(IDEAL, **changes)).seconds(workers) == pytest.approx(seconds)
