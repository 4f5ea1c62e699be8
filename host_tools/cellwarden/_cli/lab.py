"""`cellwarden lab`"""

import argparse
import signal
import sys
from contextlib import ExitStack, suppress
from functools import partial

from .._base.errors import InputError, needs_extra
from .._parts import configure
from . import options
from .output import print_json, print_notice

EXAMPLES = """  cellwarden lab
  cellwarden lab --part BM209RHHA --http-port 8000 --no-browser
  cellwarden lab --host 0.0.0.0        # let a classroom's network in
  cellwarden lab --lessons my-lessons  # add a teacher's own lessons
  cellwarden lab --port /dev/ttyACM0   # show a board"""

_PART = "BM3550-TNDB"
_HTTP_PORT = 8355


def add_arguments(parser: argparse.ArgumentParser) -> None:
    text = f"the part to begin with (default: {_PART})"
    options.complete(parser.add_argument("--part", metavar="PART", help=text), options.part_names)
    parser.add_argument(
        "--http-port",
        type=int,
        default=_HTTP_PORT,
        metavar="N",
        help=f"the page's port; 0 picks a free one (default: {_HTTP_PORT})",
    )
    parser.add_argument(
        "--host", default="127.0.0.1", help="the address to listen on (default: this machine only)"
    )
    parser.add_argument("--no-browser", action="store_true", help="print the address, and open nothing")
    parser.add_argument("--lessons", metavar="DIR", help="add the lessons in this folder's .toml files")
    options.add_port(parser, "show the board at this serial port, in place of a simulated pack")


def run(args: argparse.Namespace) -> int:
    if not 0 <= args.http_port <= 65535:
        raise InputError(f"--http-port {args.http_port} is no port; give 1 to 65535, or 0 for a free one")
    if not args.host.strip():
        raise InputError("--host is empty; give an address, such as 0.0.0.0 for every network")
    if args.port and args.lessons is not None:
        raise InputError("lessons need the simulated chip; leave out --port or --lessons")
    config = configure(args.part or _PART)
    import socket
    import threading
    import webbrowser

    with needs_extra("lab", "the lab"):
        from .._lab.origin_guard import is_loopback
        from .._lab.server import listen, serve
    from .._lab.session import Session
    from .._lab.teaching.lesson_file import load_lessons

    lessons = {} if args.port else load_lessons(args.lessons)
    with ExitStack() as stack:
        listener = stack.enter_context(listen(args.host, args.http_port))
        board = None
        if args.port:
            from .._lab.board import open_board

            board = stack.enter_context(open_board(args.port, args.part, config))
        new_session = partial(Session, config, board, lessons)
        address, port = listener.getsockname()[:2]
        shown = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
        url = f"http://[{shown}]:{port}/" if ":" in shown else f"http://{shown}:{port}/"

        def announce() -> None:
            if not is_loopback(address):
                print_notice(f"Anyone who can reach {socket.gethostname()} on port {port} can use this lab.")
            if args.json:
                print_json({"url": url})
            else:
                print(f"The lab is at {url} (Ctrl-C stops it)")
            sys.stdout.flush()
            if not args.no_browser:
                # A text-mode browser would not return until it is closed.
                threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()

        # Being told to stop is as Ctrl-C, so that a bare board is left with its gates off.
        stack.callback(
            signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler)
        )
        with suppress(KeyboardInterrupt):
            serve(listener, args.host, new_session, announce)
    return 0
