import pytest

from pfca_common.options.machine import is_local_only


@pytest.mark.parametrize("host", ["localhost", "LocalHost.", "a.localhost", "127.0.0.1", "127.0.1.1", "::1", "0.0.0.0"])
def test_a_host_that_each_machine_takes_for_itself_is_local(host):
    assert is_local_only(host)


@pytest.mark.parametrize("host", ["rented.example", "localhost.example", "notlocalhost", "192.0.2.7", "2001:db8::1"])
def test_any_other_host_is_not(host):
    assert not is_local_only(host)
