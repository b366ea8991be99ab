"""Running the application under uvicorn."""

import socket
from contextlib import closing
from types import FrameType

import uvicorn

from cutstream_api.access import Access
from cutstream_api.app import create_app
from cutstream_api.context import Context
from cutstream_core.errors import CutstreamError
from cutstream_services.logs import log
from cutstream_services.options import ServiceOptions
from cutstream_services.service import Service

DRAIN_SECONDS = 3
"""How long requests in flight get at a shutdown."""


class _Server(uvicorn.Server):
    def __init__(self, context: Context) -> None:
        app = create_app(context)
        super().__init__(
            uvicorn.Config(
                app,
                log_config=None,
                access_log=False,
                server_header=False,
                timeout_keep_alive=75,
                timeout_graceful_shutdown=DRAIN_SECONDS,
            )
        )
        self._context = context

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """End streams and long polls too. Uvicorn's own handler would raise the signal again before Ray has ended."""
        self.should_exit = self._context.closing = True


def serve(host: str, port: int, options: ServiceOptions, access: Access) -> None:
    """Serve until SIGINT or SIGTERM, at which running jobs save their checkpoints and go back to the queue."""
    with _listen(host, port) as listener, closing(Service(options)) as service:
        address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        server = _Server(Context(service, access))
        print(f"Cutstream is serving at {address}", flush=True)
        log.info("Serving.", extra={"address": address, "data_dir": options.data_dir, "tokens": len(access.users)})
        server.run([listener])
        log.info("Shutting down.")


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise CutstreamError(f"Cannot listen on {host}, port {port}: {error.strerror}") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
