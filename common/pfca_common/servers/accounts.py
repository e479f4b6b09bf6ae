"""The least that each service needs on each server, as Redis ACL rules.

Patterns are prefixes only, because a glob in the middle of a pattern matches more than it seems to.
"""

import hashlib
from collections.abc import Mapping

WORKER_PREFIX = "worker-"
OWNER = "owner"  # on a pool
TRUSTED = ("ingestion", "decision", "assembler")

_CELERY = "+ping +multi +exec +publish &/0.celeryev/*"
_JOBS = "+ping +time +multi +exec +unwatch (+watch +get +mget +set ~job:*) (+sadd +srem +smembers ~jobs:active)"
_POOL = "(+set ~pool:owner)"
_ADMIN = "+@all ~* &*"


def _keys(*prefixes: str) -> str:
    return " ".join(f"~{prefix}:*" for prefix in prefixes)


_WORKING = _keys(
    "table",
    "rows",
    "levels",
    "public",
    "fingerprints",
    "ledger",
    "counts",
    "findings",
    "evaluation",
    "round",
    "sums",
    "endorsement",
)

STORE_RULES = {
    "admin": _ADMIN,
    "ingestion": f"{_JOBS} {_POOL} +bgrewriteaof +info +select +flushdb "
    "(+set ~heartbeat:ingestion) (+mget ~heartbeat:*) "
    f"(+zadd +zrem +zrange +zrevrange +zcard +scard +zdiff ~jobs:all ~jobs:active {_keys('team', 'sizes', 'ended')}) "
    "(+get +incrby +decrby ~scrub) (+hget +hgetall ~workers:*) (+hset +hget +hgetall ~users) "
    "(+xadd +xrange +xlen ~audit) "
    f"(+watch +get +set {_keys('receipt', 'request', 'rows', 'levels', 'terms', 'roster')}) "
    f"(+mget {_keys('job', 'receipt', 'roster')}) (+set +exists {_keys('table', 'fingerprints')}) (+hset ~sums:*) "
    f"(+get {_keys('public', 'endorsement', 'evaluation', 'round', 'table', 'result')}) "
    f"(+unlink +memory|usage {_WORKING} {_keys('job', 'receipt', 'request', 'terms', 'roster', 'result')})",
    "decision": f"{_JOBS} {_POOL} (+set ~heartbeat:decision) (+get {_keys('levels', 'fingerprints')}) (+xadd ~audit) "
    f"(+set {_keys('public', 'endorsement', 'evaluation', 'round', 'findings')}) (+hget ~sums:*) "
    f"(+hset +hget +hgetall +hdel +hincrby ~workers:*) (+hset +hgetall +unlink {_keys('ledger', 'counts')})",
    "assembler": f"{_JOBS} (+get {_keys('table', 'findings', 'roster')}) (+set ~result:* ~heartbeat:assembler) "
    f"(+unlink {_WORKING})",
}

BROKER_RULES = {
    "admin": _ADMIN,
    "ingestion": f"{_CELERY} +scan (+brpop +lpush ~ingestion) (+lpush ~decision) "
    "(+llen ~evaluate ~ingestion ~decision ~assembler) "
    "(+set +pexpire +persist +pttl +unlink ~in:*) (+hset +hgetall +hdel ~published)",
    "decision": f"{_CELERY} +acl|users +client|list +info (+brpop +lpush ~decision) (+lpush ~ingestion ~assembler) "
    "(+lpush +lrange ~evaluate) (+exists +pttl ~in:*) (+set +unlink +sadd +srem +smembers ~keys:*) "
    "(+eval +llen +memory|usage +rpop +unlink +type +set ~replies:* ~taken:*)",
    "assembler": f"{_CELERY} (+brpop +lpush ~assembler)",
    "flower": "+ping +multi +exec +psubscribe &/0.celeryev/* (+llen ~evaluate ~ingestion ~decision ~assembler)",
}

# On a pool, ingestion and decision share the owner's account. The secret key opens the inputs, so it cannot read them.
OWNER_RULES = (
    "+ping +multi +exec +scan +acl|users +client|list +client|setname +info (+lpush +lrange ~evaluate) "
    "(+set +pexpire +persist +unlink %W~in:*) (+exists +pttl ~in:*) (+hset +hgetall +hdel ~published) "
    "(+set +unlink +sadd +srem +smembers ~keys:*) "
    "(+eval +llen +memory|usage +rpop +unlink +type +set ~replies:* ~taken:*) "
    "(+get ~pool:about) (+get +mset +exists +pexpire +unlink ~pool:owner ~pool:lease)"
)


def broker_rules(account: str) -> str:
    if account.startswith(WORKER_PREFIX):
        taking = f"(+blmove ~evaluate %W~taken:{account})"
        return f"{_CELERY} {taking} (+get %R~in:* %R~keys:*) (+lpush %W~replies:{account})"
    return OWNER_RULES if account == OWNER else BROKER_RULES[account]


def acl_line(account: str, password: str, rules: str) -> str:
    """A line of an ACL file. It holds only a hash of the password."""
    return f"user {account} on #{hashlib.sha256(password.encode()).hexdigest()} resetchannels -@all {rules}"


def broker_acl(passwords: Mapping[str, str]) -> str:
    return _acl_file([acl_line(account, password, broker_rules(account)) for account, password in passwords.items()])


def store_acl(passwords: Mapping[str, str]) -> str:
    return _acl_file([acl_line(account, password, STORE_RULES[account]) for account, password in passwords.items()])


def _acl_file(lines: list[str]) -> str:
    # The default account is off, but keeps its rights: Redis replays an append-only file's transactions under it.
    return "\n".join([f"user default off {_ADMIN}", *lines, ""])
