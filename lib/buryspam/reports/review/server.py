"""Serves the page on loopback. Other users share the machine and other sites share the browser: neither is trusted."""

import json
import secrets
from collections.abc import Callable
from importlib.resources import files
from socketserver import ThreadingMixIn
from threading import Lock
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer

import bottle

from ...errors import BuryspamError, UsageError
from ...model import HAM, SPAM
from ...settings.values import READERS
from ...store.userdata import ALLOW, BLOCK
from .desk import Desk

HOST = "127.0.0.1"
LARGEST_REQUEST = 2 * 2**20
_FILES = {"": "text/html", "review.css": "text/css", "review.js": "text/javascript"}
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

    def __init__(self, desk: Desk, port: int) -> None:
        super().__init__((HOST, port), _QuietHandler)
        self._secret = secrets.token_urlsafe(24)
        self._routes = _routes(desk)
        self.address = f"http://{HOST}:{self.server_port}/{self._secret}/"
        self.set_app(self._guarded)

    def server_bind(self) -> None:
        """As inherited, but without asking DNS for the name of the loopback address."""
        self.socket.bind(self.server_address)
        self.server_name, self.server_port = self.server_address = self.socket.getsockname()
        self.setup_environ()

    def handle_error(self, request: object, client_address: object) -> None:
        """A browser that hangs up is no news."""

    def _guarded(self, environ: dict[str, Any], start_response: Callable[..., Any]) -> Any:
        def start(status: str, headers: list[tuple[str, str]], *rest: object) -> Any:
            return start_response(status, headers + _HEADERS, *rest)

        secret, slash, path = environ["PATH_INFO"][1:].partition("/")
        if refusal := self._refusal(environ, secret + slash):
            start(refusal, [("Content-Type", "application/json")])
            return [json.dumps({"error": refusal[4:]}).encode()]
        return self._routes({**environ, "PATH_INFO": "/" + path}, start)

    def _refusal(self, environ: dict[str, Any], secret: str) -> str | None:
        host, length = environ.get("HTTP_HOST"), environ.get("CONTENT_LENGTH") or "0"
        if host not in (f"{HOST}:{self.server_port}", f"localhost:{self.server_port}"):
            return "403 Wrong host"
        if environ.get("HTTP_ORIGIN", f"http://{host}") != f"http://{host}":
            return "403 Wrong origin"
        if not secrets.compare_digest(secret.encode(), self._secret.encode() + b"/"):
            return "403 Open the address that buryspam --review printed"
        if "HTTP_TRANSFER_ENCODING" in environ or not length.isdecimal():
            return "411 Length required"
        return "413 The request is too large" if len(length) > 9 or int(length) > LARGEST_REQUEST else None


def _routes(desk: Desk) -> Any:
    app = bottle.Bottle(autojson=False)
    busy = Lock()

    def api(method: str, path: str, action: Callable[..., object]) -> None:
        def respond(**wildcards: str) -> str:
            bottle.response.content_type = "application/json"
            try:
                with busy:
                    return json.dumps(action(**wildcards))
            except BuryspamError as error:
                bottle.response.status = 400
                return json.dumps({"error": str(error)})

        app.route("/api/" + path, method, respond)

    for name, media_type in _FILES.items():
        app.route("/" + name, "GET", _static(name or "index.html", media_type))
    api("GET", "messages", lambda: _overview(desk))
    api("GET", "messages/<key>", desk.detail)
    api("POST", "messages/<key>", lambda key: desk.answer(key, _choice("label", SPAM, HAM)))
    api("POST", "judge", lambda: desk.judge_pasted(_text("text")))
    api("GET", "lists", desk.lists)
    api("POST", "lists", lambda: desk.edit_list(_text("address"), _choice("list", ALLOW, BLOCK)))
    return app


def _static(name: str, media_type: str) -> Callable[[], bytes]:
    def respond() -> bytes:
        bottle.response.content_type = f"{media_type}; charset=utf-8"
        return files(__package__).joinpath("static", name).read_bytes()

    return respond


def _overview(desk: Desk) -> dict[str, Any]:
    share, budget = _setting("review_share", desk), _setting("review_budget", desk)
    desk.refresh()
    return {"share": share, "budget": budget, "messages": desk.overview(share, budget)}


def _setting(key: str, desk: Desk) -> Any:
    try:
        return READERS[key](text) if (text := bottle.request.query.get(key)) else getattr(desk.settings, key)
    except ValueError as error:
        raise UsageError(f"{key} {error}") from error


def _field(name: str) -> object:
    try:
        return json.load(bottle.request.body)[name]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise UsageError(f'the request must be a JSON object with "{name}"') from error


def _text(name: str) -> str:
    if not isinstance(text := _field(name), str) or not text.strip():
        raise UsageError(f"the {name} is empty")
    return text


def _choice(name: str, *choices: str) -> str | None:
    if (choice := _field(name)) is not None and choice not in choices:
        raise UsageError(f'"{name}" must be {", ".join(choices)} or null')
    return None if choice is None else str(choice)
