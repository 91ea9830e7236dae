"""What stands in front of Prefect's server: it keeps other web sites out, and keeps the UI from calling any.

Whoever reaches the API can run commands on this machine. Without a login, a page open in the user's browser could.
"""

import os
from base64 import b64decode
from collections.abc import Awaitable, Callable, MutableMapping
from typing import Any
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from deployments.serving.addresses import is_loopback
from deployments.serving.environment import NOT_ASCII, SERVER_LOGIN

_OWN_CONTENT_ONLY = b"default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'"


def guarded(app: ASGIApp) -> Callable[[Scope, Receive, Send], Awaitable[None]]:
    has_login = bool(os.environ.get(SERVER_LOGIN))

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: MutableMapping[str, Any]) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), (b"content-security-policy", _OWN_CONTENT_ONLY)]
            await send(message)

        if scope["type"] == "lifespan":
            await app(scope, receive, send)
        elif not has_login and not _is_from_this_machine(Headers(scope=scope)):
            detail = f"Without a login, only localhost is served. Set {SERVER_LOGIN} to serve other names."
            await JSONResponse({"detail": detail}, 403)(scope, receive, send)
        elif has_login and not _login_in(Headers(scope=scope)).isascii():  # Prefect would crash on it
            await JSONResponse({"detail": f"The login {NOT_ASCII}"}, 401)(scope, receive, send)
        elif scope["path"].startswith("/api/collections/views/"):  # Prefect would fetch these from GitHub
            await JSONResponse({})(scope, receive, send)
        else:
            await app(scope, receive, send_with_policy)

    return guard


def _is_from_this_machine(headers: Headers) -> bool:
    host = headers.get("host", "")
    try:
        return (
            is_loopback(urlsplit(f"//{host}").hostname or "")
            and urlsplit(headers.get("origin", f"//{host}")).netloc == host
        )
    except ValueError:
        return False


def _login_in(headers: Headers) -> bytes:
    scheme, _, encoded = headers.get("authorization", "").partition(" ")
    try:
        return b64decode(encoded) if scheme == "Basic" else b""
    except ValueError:
        return b""
