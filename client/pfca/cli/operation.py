"""The commands that need the operator's token: users, and the audit log."""

from collections.abc import Iterator
from datetime import UTC, datetime

import click
import msgspec

from pfca.cli.job_flags import Deployment, deployment_options, expires_option
from pfca.http.transport import Transport, segment
from pfca.progress import note
from pfca_common.jobs.people import LoggedEvent, NewUser, User
from pfca_common.text.escaping import printable
from pfca_common.text.wording import in_utc

EVENTS_AT_ONCE = 10_000
_DATES = ["%Y-%m-%d", "%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M:%S"]


@click.group()
def users() -> None:
    """Add, list and revoke the users of a deployment."""


@users.command()
@click.argument("name")
@click.option("--team", required=True, help="The user sees and changes only this team's jobs.")
@expires_option
@deployment_options
def add(name: str, team: str, expires_days: float | None, deployment: Deployment) -> None:
    """Add the user NAME, and print its token."""
    query = {"name": name, "team": team, **({"expires_days": expires_days} if expires_days else {})}
    added = deployment.transport.call("POST", "/users", NewUser, params=query)
    until = f", until {in_utc(added.user.expires)}" if added.user.expires else ""
    note(f"this is the PFCA_TOKEN of {name} in the team {team}{until}; it cannot be shown again")
    click.echo(added.token)


@users.command("list")
@click.option("--json", "as_json", is_flag=True, help="Print what the API returns.")
@deployment_options
def list_users(as_json: bool, deployment: Deployment) -> None:
    """List the users by team."""
    found, now = deployment.transport.call("GET", "/users", list[User]), datetime.now(UTC)
    if as_json:
        click.echo(msgspec.json.encode(found))
        return
    layout = "{:<23} {:<19} {:<8} {:<21} {}".format
    click.echo(layout("user", "team", "state", "added", "ends"))
    for user in found:
        end = user.revoked or user.expires
        line = layout(user.name, user.team, user.state(now), in_utc(user.created), in_utc(end) if end else "")
        click.echo(printable(line).rstrip())


@users.command()
@click.argument("name")
@deployment_options
def revoke(name: str, deployment: Deployment) -> None:
    """Stop the token of NAME from working. Its jobs stay with its team."""
    deployment.transport.fetch("DELETE", f"/users/{segment(name)}")
    note(f"revoked {name}")


@click.command()
@click.option("--job", metavar="ID", help="Only the events of this job.")
@click.option("--since", type=click.DateTime(_DATES), metavar="DATE", help="From this date or time on, in UTC.")
@click.option("--json", "as_json", is_flag=True, help="A JSON object on each line.")
@deployment_options
def audit(job: str | None, since: datetime | None, as_json: bool, deployment: Deployment) -> None:
    """Print the audit log, a line for each event, the oldest first."""
    milliseconds = int(since.replace(tzinfo=UTC).timestamp() * 1000) if since else 0
    for event in _events(deployment.transport, str(max(0, milliseconds))):
        if job in (None, event.job):
            click.echo(msgspec.json.encode(event) if as_json else printable(_line(event)))


def _events(transport: Transport, after: str) -> Iterator[LoggedEvent]:
    while True:
        events = transport.call("GET", "/audit", list[LoggedEvent], params={"after": after, "limit": EVENTS_AT_ONCE})
        yield from events
        if len(events) < EVENTS_AT_ONCE:
            return
        after = events[-1].id


def _line(event: LoggedEvent) -> str:
    who = " ".join(filter(None, [event.role, event.name, event.team and f"of {event.team}"]))
    what = event.action + (f" {event.count:,} times" if event.count > 1 else "")
    what += f": {event.subject}" if event.subject else ""
    return f"{event.time.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}  {event.job or '-':<16}  {who} {what}"
