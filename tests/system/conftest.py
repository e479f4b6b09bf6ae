import pytest

from pfca.http.transport import Transport


@pytest.fixture
def sent(monkeypatch):
    """The bodies of all uploads that leave an owner, by token."""
    bodies, fetch = {}, Transport.fetch

    def recording(self, method, path, *arguments, **request):
        if method == "PUT" and not path.endswith("/meeting"):
            request["content"] = (
                request["content"] if isinstance(request["content"], bytes) else b"".join(request["content"])
            )
            bodies.setdefault(self._http.headers["Authorization"].split()[1], []).append(request["content"])
        return fetch(self, method, path, *arguments, **request)

    monkeypatch.setattr(Transport, "fetch", recording)
    return bodies
