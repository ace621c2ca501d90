"""The pages' styles and scripts, and plotly.js from its Python package."""

from fastapi import Response
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope


class Assets(StaticFiles):
    def __init__(self) -> None:
        super().__init__(
            packages=[("app.web", "static"), ("app.reports", "static"), ("plotly", "package_data")]
        )

    async def get_response(self, path: str, scope: Scope) -> Response:
        """A browser may keep them, if it asks each time whether they have changed."""
        response = await super().get_response(path, scope)
        response.headers["Cache-Control"] = "no-cache"
        return response
