"""The list of commands, and the way from an error to a message and an exit status."""

import errno
import importlib
import os
import signal
import sys
from contextlib import suppress

import click

from pfca.cli import end_at_once
from pfca.cluster.launcher import Launcher
from pfca_common.errors import InputError, PfcaError
from pfca_common.text.escaping import printable

# Each command's module, which is loaded only when it is needed: a service must start quickly.
SECTIONS = {
    "On this machine": {
        "run": "local",
        "plan": "local",
        "pool": "pool",
        "inspect": "tables",
        "convert": "tables",
        "draft": "tables",
        "show": "show",
    },
    "On a deployment": dict.fromkeys(["submit", "jobs", "status", "result", "cancel", "resume", "delete"], "remote"),
    "Joint jobs": dict.fromkeys(["keygen", "invite", "contribute", "withdraw", "start", "revoke", "reissue"], "joint"),
    "For operators": {"users": "operation", "audit": "operation", "serve": "serve", "admin": "admin"},
}
MODULES = {name: module for section in SECTIONS.values() for name, module in section.items()}
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _Commands(click.Group):
    def list_commands(self, context: click.Context) -> list[str]:
        return list(MODULES)

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        return _command(name) if name in MODULES else None

    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, names in SECTIONS.items():
            with formatter.section(heading):
                formatter.write_dl([(name, _command(name).get_short_help_str(70)) for name in names])


def _command(name: str) -> click.Command:
    command: click.Command = getattr(importlib.import_module(f"pfca.cli.{MODULES[name]}"), name)
    return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="pfca")
@click.pass_context
def pfca(context: click.Context) -> None:
    """Formal concept analysis on encrypted data."""
    if signal.getsignal(signal.SIGINT) is end_at_once:  # the command's module has been loaded by now
        signal.signal(signal.SIGINT, signal.default_int_handler)
    # A signal to end unwinds the command, so that it leaves no cluster and no half-written file.
    for name in ("SIGTERM", "SIGHUP") if context.invoked_subcommand != "serve" else ():
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) is signal.SIG_DFL:
            signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))


def dispatch(launcher: Launcher) -> None:
    try:
        pfca(prog_name="pfca", standalone_mode=False, obj=launcher)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(2)
    except click.ClickException as error:
        _fail(" ".join(error.format_message().split()), 2)
    except PfcaError as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except click.Abort:
        _fail("interrupted", 128 + signal.SIGINT)
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        _fail(f"cannot write {error.filename or 'the output'}: {error.strerror}; free some space or write elsewhere", 2)


def _fail(message: str, status: int) -> None:
    with suppress(OSError):
        click.echo(f"pfca: {printable(message)}", err=True)
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:  # Python would try again on exit, and fail with a traceback and another status
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(status)
