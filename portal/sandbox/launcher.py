"""`kvart demo`: a web server, a Celery worker and beat, on one data folder.

Django is imported late, because its settings come from the environment that is set here.
"""

import argparse
import ctypes
import fcntl
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

_HOST = "127.0.0.1"
_LOOK_EVERY_S = 0.25
_PR_SET_PDEATHSIG = 1


class _Stopped(Exception):
    """The demo cannot go on; the text says why."""


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="kvart demo", description="Serve the demo until stopped.")
    parser.add_argument("--port", type=int, default=8000, help="default 8000; 0 takes a free one")
    parser.add_argument(
        "--data", type=Path, default=Path(".demo"), metavar="DIR", help="default .demo"
    )
    parser.add_argument("--empty", action="store_true", help="three TSOs and no market data")
    options = parser.parse_args(arguments)
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, signal.default_int_handler)
    try:
        with ExitStack() as stack:
            _serve(stack, options.data.resolve(), options.port, empty=options.empty)
    except KeyboardInterrupt:
        print("Stopped. The demo's data is kept.")
    except _Stopped as reason:
        print(f"error: {reason}", file=sys.stderr)
        return 1
    return 0


def _serve(stack: ExitStack, folder: Path, port: int, *, empty: bool) -> None:
    _claim_folder(stack, folder)
    try:
        listener = stack.enter_context(socket.create_server((_HOST, port)))
    except (OSError, OverflowError) as error:
        raise _Stopped(
            f"Cannot listen on port {port}: {error}. Try another with --port."
        ) from error
    url = f"http://{_HOST}:{listener.getsockname()[1]}"
    os.environ.update(
        DJANGO_SETTINGS_MODULE="portal.site.settings",
        KVART_DATA=str(folder),
        KVART_SANDBOX="1",
        KVART_URL=url,
        OPENBLAS_NUM_THREADS="1",
    )
    _prepare(empty=empty)

    from waitress.server import create_server

    from portal.site.wsgi import application

    children = {
        "worker": _celery(stack, folder, "worker", "--pool=threads", "--concurrency=3"),
        "beat": _celery(stack, folder, "beat"),
    }
    server = create_server(application, sockets=[listener], threads=8, ident="Kvart")
    threading.Thread(target=server.run, daemon=True).start()
    print(f"Kvart is serving at {url}", flush=True)
    _watch(children, folder, url)


def _claim_folder(stack: ExitStack, folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        fcntl.flock(stack.enter_context((folder / "lock").open("w")), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError as error:
        raise _Stopped(f"Another demo is using {folder}. Stop it, or give --data.") from error
    except OSError as error:
        raise _Stopped(f"Cannot use {folder} for the demo's data: {error.strerror}.") from error
    # Due work is derived from the database, so old messages and schedules are only in the way.
    for leftover in (*folder.glob("broker.db*"), *folder.glob("beat*"), folder / "demo.json"):
        leftover.unlink(missing_ok=True)


def _prepare(*, empty: bool) -> None:
    import django
    from django.core.management import call_command
    from django.db import OperationalError
    from kombu import Exchange, Queue
    from kombu.exceptions import OperationalError as BrokerError

    django.setup()

    from portal.core.models import Import
    from portal.core.refusals import Refused
    from portal.runs.models import Run
    from portal.sandbox.models import Sandbox
    from portal.sandbox.operations import open_sandbox
    from portal.site.celery import app

    try:
        with app.connection_for_write() as broker:
            # Before the others start, so that they do not race to create the broker's tables.
            Queue("celery", Exchange("celery"), "celery")(
                broker.ensure_connection(max_retries=1)
            ).declare()
        call_command("migrate", verbosity=0)
        for job in (Import, Run, Sandbox):
            job.release_all()
            job.resend_lost(None)
        sandbox = open_sandbox(empty=empty)
    except (OperationalError, BrokerError) as error:
        raise _Stopped(f"Cannot reach the database or the broker: {error}") from error
    except Refused as refusal:
        raise _Stopped(refusal.message) from refusal
    if sandbox.is_empty != empty:
        print("This data folder keeps the demo that it has. For another, give a new --data.")


def _celery(stack: ExitStack, folder: Path, role: str, *options: str) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", "celery", "-A", "portal.site.celery", role, *options]
    project = str(Path(__file__).resolve().parents[2])
    child = subprocess.Popen(
        [*command, "--loglevel=WARNING"],
        cwd=project,
        stdin=subprocess.DEVNULL,
        stdout=stack.enter_context((folder / f"{role}.log").open("ab")),
        stderr=subprocess.STDOUT,
        preexec_fn=_end_with_parent,
    )
    stack.callback(_stop, child)
    return child


def _end_with_parent() -> None:
    """Even a launcher that is killed outright must leave no worker behind."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _stop(child: subprocess.Popen[bytes]) -> None:
    child.terminate()
    try:
        child.wait(timeout=3)
    except subprocess.TimeoutExpired:
        child.kill()  # Its work is taken up again at the next start.
        child.wait()


def _watch(children: dict[str, subprocess.Popen[bytes]], folder: Path, url: str) -> None:
    from portal.sandbox.logins import login_list
    from portal.sandbox.models import Sandbox

    listing = folder / "demo.json"
    announced = False
    while True:
        for role, child in children.items():
            if child.poll() is not None:
                raise _Stopped(f"Celery's {role} has stopped. See {folder / role}.log.")
        if not announced and not (sandbox := Sandbox.objects.get()).is_working:
            if sandbox.state != Sandbox.State.READY:
                print(
                    f"warning: the history is incomplete. See {folder}/worker.log.", file=sys.stderr
                )
            draft = listing.with_suffix(".draft")
            draft.write_text(json.dumps({"url": url, "users": login_list()}, indent=2), "utf-8")
            draft.replace(listing)
            print(f"The demo is complete. Its logins and tokens are in {listing}", flush=True)
            announced = True
        time.sleep(_LOOK_EVERY_S)
