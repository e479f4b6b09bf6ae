"""The routes that only the operator's token may call: users, the audit log and the metrics."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from prometheus_client import generate_latest

from pfca_common.jobs.people import Actor, LoggedEvent, NewUser, User
from pfca_common.servers.audit_log import PAGE, as_logged, page
from pfca_services.ingestion.api.access import Access, ExpiresDays
from pfca_services.ingestion.controller import JobController
from pfca_services.ingestion.metrics import Metrics
from pfca_services.ingestion.refusals import Refusals

PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"


def add_operator_routes(routes: APIRouter, controller: JobController, access: Access, refusals: Refusals) -> None:
    operator, figures = Depends(access.operator), Metrics(controller.store, controller.broker, refusals)

    @routes.post("/users", status_code=201)
    def add_user(by: Annotated[Actor, operator], name: str, team: str, expires_days: ExpiresDays = None) -> NewUser:
        """Add a user, whose token is shown only this once. A team exists as soon as it has a user."""
        return access.users.add(name, team, expires_days, by)

    @routes.get("/users", dependencies=[operator])
    def list_users() -> list[User]:
        """All users, also those who were revoked."""
        return access.users.all()

    @routes.delete("/users/{name}", status_code=204)
    def revoke_user(name: str, by: Annotated[Actor, operator]) -> None:
        """The user's token stops working. Its jobs stay with its team."""
        access.users.revoke(name, by)

    @routes.get("/audit", dependencies=[operator])
    def audit(
        after: Annotated[str, Query(pattern=r"^[0-9]{1,15}(-[0-9]{1,15})?$")] = "0",
        limit: Annotated[int, Query(ge=1, le=PAGE)] = 1000,
    ) -> list[LoggedEvent]:
        """The events, oldest first. `after` is the id of an event, or the millisecond since 1970 to start with."""
        refusals.log()
        return [as_logged(*entry) for entry in page(controller.store.redis, after, limit)]

    @routes.get("/metrics", dependencies=[operator], response_class=Response)
    def metrics() -> Response:
        """The metrics, in the text format of Prometheus."""
        return Response(generate_latest(figures), media_type=PROMETHEUS_TEXT)
