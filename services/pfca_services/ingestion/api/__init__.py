"""The HTTP API. Its routes parse, call a controller, and report."""

from collections.abc import Callable
from importlib.metadata import version

from fastapi import FastAPI

from pfca_services.ingestion.api.access import Access
from pfca_services.ingestion.api.job_routes import job_routes
from pfca_services.ingestion.api.joint_routes import joint_routes
from pfca_services.ingestion.api.problems import PROBLEMS, report_problems
from pfca_services.ingestion.controller import JobController
from pfca_services.ingestion.joint_controller import JointController


def create_api(controller: JobController, joint: JointController) -> FastAPI:
    api = _framework()(
        title="pfca",
        summary="Formal concept analysis on encrypted data",
        version=version("pfca"),
        docs_url="/v1/docs",
        openapi_url="/v1/openapi.json",
        redoc_url=None,
        swagger_ui_oauth2_redirect_url="/v1/docs/oauth2-redirect",
        generate_unique_id_function=lambda route: route.name,
    )
    report_problems(api)
    access = Access(controller.store, controller.settings.token)
    api.include_router(job_routes(controller, access), prefix="/v1", tags=["jobs"], responses=PROBLEMS)
    api.include_router(joint_routes(controller, joint, access), prefix="/v1", tags=["joint jobs"], responses=PROBLEMS)

    @api.get("/v1/health", tags=["health"])
    def health() -> dict[str, str]:
        """200 if the store and the broker answer, and 503 if not."""
        controller.store.ping()
        controller.broker.ping()
        return {"status": "ok"}

    return api


def _framework() -> Callable[..., FastAPI]:
    """With `pfca[server]`, the page on which users type their token loads no script from another site."""
    try:
        from fastapi_offline import FastAPIOffline
    except ImportError:
        return FastAPI
    return lambda **settings: FastAPIOffline(static_url="/v1/docs-assets", **settings)
