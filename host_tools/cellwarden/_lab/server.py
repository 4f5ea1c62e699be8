"""Serves the page."""

import socket
from collections.abc import Callable

import uvicorn
from fastapi import FastAPI
from nicegui import app, ui

from .._base.errors import InputError
from .origin_guard import Guard
from .session import Session
from .upload import MAX_UPLOAD_BYTES
from .widgets.page import Page

_FORM_BYTES = 10_000  # what a browser wraps around an uploaded file
_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16">'
    '<path d="M6 0h4v2h3v14H3V2h3z" fill="#1b7f5c"/><path d="M9 4 5 10h3l-1 4 4-6H8z" fill="#fff"/></svg>'
)


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, UnicodeError, TypeError) as error:
        reason = (getattr(error, "strerror", None) or "no such host").partition(" (while")[0]
        raise InputError(
            f"cannot listen on {host[:60]}, port {port}: {reason}; "
            "choose another --http-port (0 picks a free one), or a --host that is this machine's"
        ) from None


def serve(
    listener: socket.socket, host: str, new_session: Callable[[], Session], on_ready: Callable[[], None]
) -> None:
    """Until interrupted. Each tab gets what `new_session` returns."""

    @ui.page("/")
    def _(lesson: str = "") -> None:
        Page(new_session(), lesson)

    app.on_startup(on_ready)
    site = FastAPI(openapi_url=None)
    ui.run_with(
        site,
        title="cellwarden lab",
        favicon=_ICON,
        language="en-US",
        tailwind=False,
        binding_refresh_interval=None,
        reconnect_timeout=30,
        show_welcome_message=False,
    )
    guarded = Guard(site, host, MAX_UPLOAD_BYTES + _FORM_BYTES)
    config = uvicorn.Config(guarded, log_level="warning", proxy_headers=False, timeout_graceful_shutdown=2)
    uvicorn.Server(config).run([listener])
