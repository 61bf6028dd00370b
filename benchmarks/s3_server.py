"""An S3 server on loopback (moto's), with delay and faults on request.

As a program, it prints its clients' environment and serves until its input is closed.
"""

from __future__ import annotations

import json
import logging
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from moto.server import create_backend_app
from werkzeug import Request, Response
from werkzeug.serving import WSGIRequestHandler, make_server

BUCKET = "results"


def error(status: int, code: str) -> Response:
    body = f"<Error><Code>{code}</Code><Message>{code}</Message></Error>"
    return Response(body, status, content_type="application/xml")


class _Handler(WSGIRequestHandler):
    disable_nagle_algorithm = True


class S3Server:
    def __init__(self, delay: float = 0.0) -> None:
        self.delay = delay
        self.fault: Callable[[Request], Response | None] = lambda request: None
        """May answer a request in the server's place, or hold it up."""
        self.requests: list[tuple[str, str, int]] = []
        """The method, the path and the answer's status of each."""
        self.most_at_once = 0
        self._open: set[int] = set()
        self._moto = create_backend_app("s3")
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self._server = make_server("127.0.0.1", 0, self, threaded=True, request_handler=_Handler)
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        self._moto.test_client().put(f"/{BUCKET}")
        self.env = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self._server.server_port}",
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": "dummy",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": "/dev/null",
            "AWS_SHARED_CREDENTIALS_FILE": "/dev/null",
        }

    def __call__(self, environ: Any, start_response: Any) -> Any:
        request = Request(environ, populate_request=False)
        self._open.add(id(request))
        self.most_at_once = max(self.most_at_once, len(self._open))
        time.sleep(self.delay)
        if (response := self.fault(request)) is None:
            response = Response.from_app(self._moto, environ)
        else:
            request.get_data()
        self._open.discard(id(request))
        self.requests.append((request.method, request.path, response.status_code))
        return response(environ, start_response)

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()


if __name__ == "__main__":
    server = S3Server(float(sys.argv[1]))
    print(json.dumps(server.env), flush=True)
    sys.stdin.read()
    print(json.dumps({"requests": len(server.requests), "seconds": time.process_time()}))
