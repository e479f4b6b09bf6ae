import os
import subprocess
import sys

COMMAND = [sys.executable, "-m", "pfca"]


def pfca(*arguments, status=0, env=None, **run):
    """Run the real command, and check its exit status."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        timeout=200,
        **run,
    )
    assert done.returncode == status, done.stderr
    return done
