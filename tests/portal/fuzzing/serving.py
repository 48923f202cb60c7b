"""The portal on a loopback port, with each request undone as soon as it is answered."""

import io
import traceback
from concurrent.futures import ThreadPoolExecutor
from wsgiref.simple_server import WSGIRequestHandler, make_server

from django.core import signals
from django.core.cache import cache
from django.core.handlers.wsgi import WSGIHandler
from django.db import close_old_connections, connection

from tests.portal.site.lasting import rolled_back

_LOOK_EVERY_S = 0.1
_SHOWN_BYTES = 600


class _Quiet(WSGIRequestHandler):
    def log_message(self, *_line):
        pass


class UndoingPortal:
    """No request can thus revoke a token, move the clock or spoil a record for the next one."""

    def __init__(self):
        self.failures = []
        self._handler, self._request = WSGIHandler(), ""

    def __call__(self, environ, start_response):
        body = environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
        environ["wsgi.input"] = io.BytesIO(body)
        line = "{REQUEST_METHOD} {PATH_INFO}?{QUERY_STRING}".format(**environ)
        self._request = f"{line} {body[:_SHOWN_BYTES]!r}"
        cache.clear()  # It holds the rate limits' counters.
        with rolled_back():
            response = self._handler(environ, start_response)
            content = b"".join(response)
            response.close()
            if environ["REQUEST_METHOD"] != "GET" and response.status_code < 300:
                self._check_as_a_commit_would()
        return [content]

    def _check_as_a_commit_would(self):
        try:
            connection.check_constraints()
        except Exception:
            self._note_failure()

    def _note_failure(self, **_signal):
        self.failures.append(f"{self._request}\n{traceback.format_exc(limit=-6)}")

    def serve(self, client):
        """Return `client(url)`. This thread answers, since its transaction holds the data."""
        for signal in (signals.request_started, signals.request_finished):
            signal.disconnect(close_old_connections)
        signals.got_request_exception.connect(self._note_failure)
        try:
            with (
                ThreadPoolExecutor(1) as pool,
                make_server("127.0.0.1", 0, self, handler_class=_Quiet) as server,
            ):
                server.timeout = _LOOK_EVERY_S
                running = pool.submit(client, f"http://127.0.0.1:{server.server_port}")
                while not running.done():
                    server.handle_request()
            return running.result()
        finally:
            signals.got_request_exception.disconnect(self._note_failure)
            for signal in (signals.request_started, signals.request_finished):
                signal.connect(close_old_connections)
