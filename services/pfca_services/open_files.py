"""The limit on a process's open files. It starts at 256 on macOS, and each worker or owner takes a few."""

from contextlib import suppress

WANTED = 10_240  # the most that every macOS grants


def allow_open_files() -> None:
    """Raise the soft limit, for this process and its children, as far as the hard one allows. Only Unix has them."""
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft != resource.RLIM_INFINITY and soft < WANTED:
        with suppress(ValueError, OSError):
            granted = WANTED if hard == resource.RLIM_INFINITY else min(WANTED, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (granted, hard))
