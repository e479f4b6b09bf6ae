"""The HTTP API. Its routes parse, call a controller, and report."""

from collections.abc import Callable
from importlib.metadata import version
from operator import attrgetter

from fastapi import APIRouter, FastAPI

from pfca_common.errors import ServiceError
from pfca_services.ingestion.api.access import Access
from pfca_services.ingestion.api.job_routes import add_job_routes
from pfca_services.ingestion.api.joint_routes import add_joint_routes
from pfca_services.ingestion.api.operator_routes import add_operator_routes
from pfca_services.ingestion.api.problems import PROBLEMS, report_problems
from pfca_services.ingestion.api.waiting import Waiters
from pfca_services.ingestion.controller import JobController
from pfca_services.ingestion.joint.controller import JointController
from pfca_services.ingestion.refusals import Refusals
from pfca_services.ingestion.vitals import obstacles


def create_api(controller: JobController, joint: JointController, waiters: Waiters, refusals: Refusals) -> FastAPI:
    api = _framework()(
        title="pfca",
        summary="Formal concept analysis on encrypted data",
        description="Send the header `Authorization: Bearer TOKEN`. A deployment serves OpenAPI at `/v1/docs`.",
        version=version("pfca"),
        docs_url="/v1/docs",
        openapi_url="/v1/openapi.json",
        redoc_url=None,
        swagger_ui_oauth2_redirect_url="/v1/docs/oauth2-redirect",
        generate_unique_id_function=attrgetter("name"),
    )
    report_problems(api)
    access = Access(controller.store, controller.settings.token, refusals)
    jobs, joint_jobs, operation = (
        APIRouter(prefix="/v1", tags=[tag], responses=PROBLEMS, generate_unique_id_function=attrgetter("name"))
        for tag in ("jobs", "joint jobs", "operation")
    )
    add_job_routes(jobs, controller, access)
    add_joint_routes(joint_jobs, controller, joint, access, waiters)
    add_operator_routes(operation, controller, access, refusals)
    api.router.routes += jobs.routes + joint_jobs.routes + operation.routes  # `include_router` would build each again

    @api.get("/v1/health", tags=["health"])
    def health() -> dict[str, str]:
        """200 if the store and the broker answer, and 503 if not."""
        controller.store.server.ping()
        controller.broker.server.ping()
        return {"status": "ok"}

    @api.get("/v1/ready", tags=["health"])
    def ready() -> dict[str, str]:
        """200 if a job could run now, and else 503 with all that it would wait for."""
        health()
        if found := obstacles(controller.store):
            raise ServiceError(f"a job would wait for {'; and for '.join(found)}")
        return {"status": "ready"}

    return api


def _framework() -> Callable[..., FastAPI]:
    """With `pfca[server]`, the page on which users type their token loads no script from another site."""
    try:
        from fastapi_offline import FastAPIOffline
    except ImportError:
        return FastAPI
    return lambda **settings: FastAPIOffline(static_url="/v1/docs-assets", **settings)
