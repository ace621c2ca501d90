"""The API's description as a page, made here because FastAPI's own pages load from another host."""

from collections import defaultdict

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from app.api.access import Viewer
from app.web.rendering import render

router = APIRouter(include_in_schema=False)


@router.get("/docs")
def show_api(request: Request, _: Viewer) -> HTMLResponse:
    description = request.app.openapi()
    subjects = defaultdict(list)
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            subjects[operation.get("tags", ["service"])[0]].append((method.upper(), path, operation))
    return render(request, "setup/api.html", subjects=subjects, schemas=description["components"]["schemas"])
