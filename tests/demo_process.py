"""The real demo as a process of its own: web server, Celery worker and beat."""

import fcntl
import json
import os
import shutil
import subprocess
import sys
import time
import urllib.request
import uuid
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

ROOT = Path(__file__).resolve().parents[1]
_START_TIMEOUT_S = 900


def demo_command(folder, *flags):
    # The script would install a second environment if the tests run in another one.
    in_venv = Path(sys.prefix) == ROOT / ".venv"
    program = [ROOT / "scripts/demo"] if in_venv else [sys.executable, ROOT / "manage.py", "demo"]
    return [*program, "--port", "0", "--data", folder, *flags]


@contextmanager
def demo_environment():
    """On PostgreSQL each demo gets a database of its own, which is dropped afterwards."""
    url = os.environ.get("DATABASE_URL", "")
    environment = {name: value for name, value in os.environ.items() if name != "DATABASE_URL"}
    if not url.startswith("postgres"):
        yield environment
        return
    name, parts = f"kvart_demo_{uuid.uuid4().hex}", urlsplit(url)
    with psycopg.connect(url, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name}")
        try:
            yield environment | {
                "DATABASE_URL": f"{parts.scheme}://{parts.netloc}/{name}?{parts.query}"
            }
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


class Demo:
    def __init__(self, folder, environment, *flags, command=None):
        self.folder = Path(folder)
        self.folder.mkdir(exist_ok=True)
        self._output = self.folder / "output.txt"
        (self.folder / "demo.json").unlink(missing_ok=True)
        with self._output.open("wb") as output:
            self.process = subprocess.Popen(
                command or demo_command(folder, *flags),
                env=environment,
                stdout=output,
                stderr=output,
            )

    def __enter__(self):
        until_s = time.monotonic() + _START_TIMEOUT_S
        while not (listing := self.folder / "demo.json").exists():
            if self.process.poll() is not None or time.monotonic() > until_s:
                self.stop()
                raise AssertionError(f"The demo did not start:\n{self.output}")
            time.sleep(0.1)
        content = json.loads(listing.read_text("utf-8"))
        self.url, self.users = content["url"], content["users"]
        return self

    def __exit__(self, *error):
        self.stop()

    @property
    def output(self):
        logs = [self._output, *self.folder.glob("*.log")]
        return "\n".join(log.read_text(errors="replace") for log in logs)

    def stop(self):
        self.process.terminate()
        self.process.wait(timeout=30)

    def user(self, tso, *roles):
        return next(u for u in self.users if u["tso"] == tso and set(u["roles"]) == set(roles))

    def fetch(self, user, path, body=None, method=None):
        headers = {"Authorization": f"Bearer {user['token']}", "Content-Type": "application/json"}
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(f"{self.url}/api/v1/{path}", data, headers, method=method)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
            return answer.read()

    def json(self, user, path, body=None):
        return json.loads(self.fetch(user, path, body))

    def move_clock(self, moment):
        self.json(self.user("SE", "staff"), "sandbox/clock/", {"now": moment.isoformat()})
        self.wait_for_the_clock(moment)

    def wait_for_the_clock(self, moment):
        until_s = time.monotonic() + _START_TIMEOUT_S
        while True:
            clock = self.json(self.user("SE", "staff"), "sandbox/clock/")
            if clock["state"] == "ready" and datetime.fromisoformat(clock["now"]) >= moment:
                return
            assert time.monotonic() < until_s, f"The clock did not arrive:\n{self.output}"
            time.sleep(0.5)


@contextmanager
def running_demo(folder, *flags):
    with demo_environment() as environment, Demo(folder, environment, *flags) as demo:
        yield demo
    assert "Traceback" not in demo.output, demo.output


@contextmanager
def complete_demo(tmp_path_factory):
    """On SQLite the history is built once for all workers, and each caller gets a copy."""
    folder = tmp_path_factory.mktemp("demo")
    if not os.environ.get("DATABASE_URL", "").startswith("postgres"):
        shared = tmp_path_factory.getbasetemp()
        shared = shared.parent if "PYTEST_XDIST_WORKER" in os.environ else shared
        with (shared / "built.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (built := shared / "built").exists():
                with running_demo(shared / "building") as demo:
                    pass
                demo.folder.rename(built)
        shutil.copytree(built, folder, dirs_exist_ok=True)
    with running_demo(folder) as demo:
        yield demo
