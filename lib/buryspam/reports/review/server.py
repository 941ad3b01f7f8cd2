"""Serves the page on loopback. Other users share the machine and other sites share the browser: neither is trusted."""

import json
import secrets
from collections.abc import Callable
from pathlib import Path
from socketserver import TCPServer, ThreadingMixIn
from threading import Lock
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer

import bottle

from ...errors import BuryspamError, UsageError
from ...model import HAM, SPAM
from ...store.userdata import ALLOW, BLOCK
from .page import ReviewPage

_HOST = "127.0.0.1"
_LARGEST_MIB = 2
_PLAIN_TEXT = "text/plain; charset=utf-8"
_STATIC = Path(__file__).with_name("static")
_HEADERS = [
    (
        "Content-Security-Policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; base-uri 'none';"
        " form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
    ),
    ("X-Content-Type-Options", "nosniff"),
    ("Referrer-Policy", "same-origin"),
    ("Cache-Control", "no-store"),
]


class _QuietHandler(WSGIRequestHandler):
    timeout = 10

    def log_message(self, *arguments: object) -> None:
        """A log of requests would hold the secret."""


class ReviewServer(ThreadingMixIn, WSGIServer):
    """Threads keep an idle connection from blocking the rest. The work itself is done one request at a time."""

    daemon_threads = True

    def __init__(self, page: ReviewPage, port: int) -> None:
        super().__init__((_HOST, port), _QuietHandler)
        self._secret = secrets.token_urlsafe(24)
        self._routes = _routes(page)
        self.address = f"http://{_HOST}:{self.server_port}/{self._secret}/"
        self.set_app(self._guarded)

    def server_bind(self) -> None:
        """As inherited, but without asking DNS for the name of the loopback address."""
        TCPServer.server_bind(self)
        self.server_name, self.server_port = self.socket.getsockname()
        self.setup_environ()

    def handle_error(self, request: object, client_address: object) -> None:
        """A browser that hangs up is no news."""

    def _guarded(self, environ: dict[str, Any], start_response: Callable[..., Any]) -> Any:
        def start(status: str, headers: list[tuple[str, str]], *rest: object) -> Any:
            return start_response(status, headers + _HEADERS, *rest)

        secret, slash, path = environ["PATH_INFO"][1:].partition("/")
        if refusal := self._refusal(environ, secret + slash):
            start(refusal, [("Content-Type", _PLAIN_TEXT)])
            return [refusal[4:].encode()]
        return self._routes({**environ, "PATH_INFO": "/" + path}, start)

    def _refusal(self, environ: dict[str, Any], secret: str) -> str | None:
        host, length = environ.get("HTTP_HOST"), environ.get("CONTENT_LENGTH") or "0"
        if host not in (f"{_HOST}:{self.server_port}", f"localhost:{self.server_port}"):
            return "403 Wrong host"
        if environ.get("HTTP_ORIGIN", f"http://{host}") != f"http://{host}":
            return "403 Wrong origin"
        if not secrets.compare_digest(secret.encode(), self._secret.encode() + b"/"):
            return "403 buryspam --review has a new address each time it starts. Open the one that it printed last."
        if "HTTP_TRANSFER_ENCODING" in environ or not length.isdecimal():
            return "411 Length required"
        if len(length) > 9 or int(length) > _LARGEST_MIB * 2**20:
            return f"413 The request is larger than {_LARGEST_MIB} MiB."
        return None


def _routes(page: ReviewPage) -> Any:
    app, busy = bottle.Bottle(), Lock()

    def api(method: str, path: str, action: Callable[..., object]) -> None:
        def respond(**wildcards: str) -> Any:
            try:
                with busy:
                    return bottle.HTTPResponse(json.dumps(action(**wildcards)), content_type="application/json")
            except BuryspamError as error:
                return bottle.HTTPResponse(str(error).encode(errors="replace"), 400, content_type=_PLAIN_TEXT)

        app.route("/api/" + path, method, respond)

    def view(name: str) -> object:
        return page.view(name, bottle.request.query.search, bottle.request.query.get("most", default=0, type=int))

    def answer(key: str) -> object:
        return page.answer(bytes.fromhex(key), _field("label", SPAM, HAM), _field("shown", SPAM, HAM))

    one_message = "messages/<key:re:(?:[0-9a-f][0-9a-f])+>"
    app.route(["/", "/<name>"], "GET", lambda name="index.html": bottle.static_file(name, _STATIC))
    app.route("/api/ping", "GET", lambda: json.dumps({"largest_paste": _LARGEST_MIB * 2**20}))  # Never busy.
    api("POST", "look", page.look)
    api("GET", "views/<name:re:review|junk|all|answers>", view)
    api("GET", one_message, lambda key: page.message(bytes.fromhex(key)))
    api("POST", one_message, answer)
    api("POST", "paste", lambda: page.pasted(bottle.request.body.read()))
    api("GET", "lists", page.lists)
    api("POST", "lists", lambda: page.edit_list(str(_field("address")), _field("list", ALLOW, BLOCK)))
    return app


def _field(name: str, *choices: str) -> Any:
    """Of the JSON object in the request. If there are `choices`, it is one of them or None."""
    try:
        value = json.load(bottle.request.body)[name]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise UsageError(f'the request must be a JSON object with "{name}"') from error
    if choices and value not in (*choices, None):
        raise UsageError(f'"{name}" must be {", ".join(choices)} or null')
    return value
