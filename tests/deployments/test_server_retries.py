import asyncio

import httpx
import pytest
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route

from deployments.serving import retries


@pytest.mark.parametrize(("busy_times", "status", "attempts"), [(0, 200, 1), (2, 200, 3), (9, 503, 3)])
def test_a_request_that_meets_a_busy_database_is_answered_again(monkeypatch, busy_times, status, attempts):
    monkeypatch.setattr(retries, "PAUSES_IN_SECONDS", (0, 0))
    bodies = []

    async def create(request):
        bodies.append(await request.body())
        if len(bodies) <= busy_times:
            raise TimeoutError
        return Response()

    app = Starlette(
        routes=[Route("/", create, methods=["POST"])],
        exception_handlers={Exception: lambda *_: Response(status_code=503)},
    )

    async def submit():
        transport = httpx.ASGITransport(retries.with_retries(app), raise_app_exceptions=False)
        async with httpx.AsyncClient(transport=transport) as client:
            return await client.post("http://localhost/", content=b"form")

    assert asyncio.run(submit()).status_code == status
    assert bodies == [b"form"] * attempts
