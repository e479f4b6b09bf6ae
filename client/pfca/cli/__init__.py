"""The `pfca` command. Exit status: 0 for success, 1 for a failed job or service, 2 for bad input or usage."""

import signal
import sys

import click

from pfca.cli import admin, joint, local, output, reading, remote, serve
from pfca_common.errors import InputError, PfcaError
from pfca_common.text import printable

COMMANDS = {
    "On this machine": [local.run, local.plan, reading.inspect, reading.convert, output.show],
    "On a deployment": [
        remote.submit,
        remote.jobs,
        remote.status,
        remote.result,
        remote.cancel,
        remote.resume,
        remote.delete,
    ],
    "Joint jobs": [joint.invite, joint.contribute, joint.withdraw],
    "For operators": [serve.serve, admin.admin],
}


class _Sections(click.Group):
    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, commands in COMMANDS.items():
            with formatter.section(heading):
                formatter.write_dl([(command.name or "", command.get_short_help_str(70)) for command in commands])


@click.group(
    cls=_Sections,
    commands=[command for commands in COMMANDS.values() for command in commands],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="pfca")
def pfca() -> None:
    """Formal concept analysis on encrypted data."""


def main() -> None:
    try:
        pfca(prog_name="pfca", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(2)
    except click.ClickException as error:
        _fail(" ".join(error.format_message().split()), 2)
    except PfcaError as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except click.Abort:
        _fail("interrupted", 128 + signal.SIGINT)


def _fail(message: str, status: int) -> None:
    click.echo(f"pfca: {printable(message)}", err=True)
    sys.exit(status)
