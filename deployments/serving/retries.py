"""Answering a request again when the database was busy.

Prefect gives 503 when two writes meet in SQLite, having undone one. Its Python client asks again seconds later, and
its UI never does: the form's Submit would now and then be lost.
"""

import asyncio
from http import HTTPStatus

from starlette.types import ASGIApp, Message, Receive, Scope, Send

PAUSES_IN_SECONDS = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0)


def with_retries(app: ASGIApp) -> ASGIApp:
    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await app(scope, receive, send)
            return
        received: list[Message] = []
        for pause in PAUSES_IN_SECONDS:
            if await _is_answered(app, dict(scope), _from_the_start(receive, received), send):
                return
            await asyncio.sleep(pause)
        await app(scope, _from_the_start(receive, received), send)

    return answer


async def _is_answered(app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> bool:
    is_busy = False

    async def send_unless_busy(message: Message) -> None:
        nonlocal is_busy
        is_busy |= message.get("status") == HTTPStatus.SERVICE_UNAVAILABLE
        if not is_busy:
            await send(message)

    try:
        await app(scope, receive, send_unless_busy)
    except Exception:
        if not is_busy:  # Starlette raises the error again after answering
            raise
    return not is_busy


def _from_the_start(receive: Receive, received: list[Message]) -> Receive:
    unread = list(received)

    async def read() -> Message:
        if unread:
            return unread.pop(0)
        message = await receive()
        received.append(message)
        return message

    return read
