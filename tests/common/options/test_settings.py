import pytest

from pfca import Context
from pfca_common.errors import InputError
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import Limits
from pfca_common.options.settings import Settings
from pfca_common.servers.connection import Server


def test_settings_survive_the_environment():
    settings = Settings(token="secret", lease_seconds=2.5, trusted_workers=True, limits=Limits(max_objects=7))
    assert Settings.from_environment(settings.as_environment()) == settings


def test_an_empty_variable_means_the_default():
    assert Settings.from_environment({"PFCA_MAX_OBJECTS": ""}) == Settings()


@pytest.mark.parametrize(
    ("variable", "text"),
    [
        ("PFCA_PORT", "eighty"),
        ("PFCA_MAX_OBJECTS", "-1"),
        ("PFCA_LEASE_SECONDS", "nan"),
        ("PFCA_TRUSTED_WORKERS", "ja"),
    ],
)
def test_a_bad_setting_is_refused_by_name(variable, text):
    with pytest.raises(InputError, match=variable):
        Settings.from_environment({variable: text})


def test_secrets_stay_out_of_reprs():
    url = "redis://me:hunter2@host:1"
    assert "hunter2" not in repr([Settings(broker_url=url, store_url=url, token="hunter2"), Server.parse(url, "URL")])


@pytest.mark.parametrize(
    "url",
    [
        "http://a:hunter2@host",
        "redis://host:6379",
        "redis://a:hunter2@host:port",
        "redis://a:hunter2@host?ca=AAAA",
        "rediss://a:hunter2@host?ca=AAAA",
        "rediss://a:hunter2@host?ca=",
        "rediss://a:hunter2@host?ca",
        "rediss://a:hunter2@host?ssl_cert_reqs=none",
    ],
)
def test_a_bad_server_url_is_refused_without_quoting_it(url):
    with pytest.raises(InputError, match="PFCA_BROKER_URL") as refusal:
        Server.parse(url, "PFCA_BROKER_URL")
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(("given", "threshold"), [(813, 813), ("10%", 813), ("0.1%", 9), ("100%", 8124), ("0%", 0)])
def test_a_least_support_is_a_count_or_a_share_rounded_up(given, threshold):
    assert JobOptions(min_support=given).support_threshold(8124) == threshold


@pytest.mark.parametrize(
    "options",
    [
        {"min_support": 1.5},
        {"min_support": "101%"},
        {"min_support": -1},
        {"search": "fast"},
        {"pad_rows": 0},
        {"pad_rows": 10**23},
        {"pad_rows": "9"},
        {"extents": "no"},
        {"granular": True, "search": "guided"},
    ],
)
def test_bad_job_options_are_refused(options):
    with pytest.raises(InputError):
        JobOptions(**options)


@pytest.mark.parametrize(
    ("objects", "cells", "cause"),
    [
        (["x", "x"], [[1], [0]], "more than once"),
        (["x", "y"], [[1], [2]], "only 0 and 1"),
        (["x", "y"], [[1]], "shape"),
        (["x", "y"], [[1], [0, 1]], "differ in length"),
        ([1, 2], [[1], [0]], "string"),
    ],
)
def test_a_bad_context_is_refused(objects, cells, cause):
    with pytest.raises(InputError, match=cause):
        Context(objects, ["a"], cells)
