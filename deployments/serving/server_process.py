"""The server's own process. It prints its port, and stops when its standard input closes, as when its parent dies."""

import asyncio
import os
import signal
import socket
import sys
import threading
from contextlib import nullcontext


def main(host: str, port: int, temporary: bool) -> None:
    # A signal sent to the whole group is meant for the parent, which still needs the server.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        print(os.strerror(error.errno).lower() if error.errno and error.errno > 0 else "there is no such address")
        return
    print(listener.getsockname()[1], flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    import uvicorn
    from prefect.server.api.server import create_app

    from deployments.serving.guard import guarded
    from deployments.serving.retries import with_retries

    app = guarded(with_retries(create_app(ephemeral=temporary, final=True)))
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", lifespan="on", timeout_graceful_shutdown=2))
    server.capture_signals = nullcontext  # type: ignore[method-assign,assignment]

    def stop_with_parent() -> None:
        sys.stdin.read()
        server.should_exit = True

    threading.Thread(target=stop_with_parent, daemon=True).start()
    asyncio.run(server.serve([listener]))
    os._exit(0)  # all is on disk, and unloading Prefect takes a second


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), sys.argv[3] == "temporary")
