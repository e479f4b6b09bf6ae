"""The pool's side of the lease, which `pfca_common/servers/pool.py` describes."""

from importlib.metadata import version
from typing import Any

import msgspec

from pfca_common.servers.pool import ABOUT, LEASE, OWNER_NAME, PROTOCOL, About

# Unless a new owner has come meanwhile. Without an owner, this also drops what a worker has sent too late.
_EMPTY = f"""
local is_over = (redis.call('GET', '{OWNER_NAME}') or '') == ARGV[1] and redis.call('EXISTS', '{LEASE}') == 0
if is_over and (redis.call('DBSIZE') > 1 or redis.call('EXISTS', '{ABOUT}') == 0) then
  redis.call('FLUSHALL', 'SYNC')
  redis.call('SET', '{ABOUT}', ARGV[2])
end
"""


class LeaseKeeper:
    """Drops an owner's connections and data once its lease has gone."""

    def __init__(self, broker: Any, cache_mb: float) -> None:
        self._broker, self._about = broker, msgspec.json.encode(About(PROTOCOL, version("pfca"), cache_mb))

    def step(self) -> bool:
        """Whether the pool has an owner."""
        owner, lease = self._broker.mget(OWNER_NAME, LEASE)
        if lease:
            return True
        for client in self._broker.client_list() if owner else ():  # nobody can claim the pool until it is empty
            if client["name"] == owner:
                self._broker.client_kill_filter(_id=client["id"])
        self._broker.eval(_EMPTY, 0, owner or "", self._about)
        return False
