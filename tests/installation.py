"""A real installation: the commands of the Procfile and the docs, in a folder of their own."""

import os
import re
import secrets
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import requests

from tests.services import Process

ROOT = Path(__file__).resolve().parents[1]
_INHERITED = ("KVART_", "DJANGO_", "DATABASE_URL", "REDIS_URL", "PORT", "WEB_CONCURRENCY")


def new_key():
    return secrets.token_urlsafe(50)


def procfile():
    return dict(line.split(": ", 1) for line in (ROOT / "Procfile").read_text().splitlines())


def documented(page, heading):
    """Return the commands under a heading of the docs."""
    section = re.split(r"(?m)^#+ ", (ROOT / "docs" / page).read_text())
    text = next(part for part in section if part.startswith(f"{heading}\n"))
    return "\n".join(line[4:] for line in text.splitlines() if line.startswith("    "))


def visitor():
    session = requests.Session()
    session.trust_env = False  # No proxy stands between a test and its own server.
    return session


class Installation:
    def __init__(self, folder, **variables):
        self.folder = Path(folder)
        self.folder.mkdir(exist_ok=True)
        self.variables = {
            **{name: text for name, text in os.environ.items() if not name.startswith(_INHERITED)},
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": str(ROOT),
            "PYTHONDONTWRITEBYTECODE": "",  # Or each process would compile all of Kvart anew.
            "KVART_DATA": str(self.folder / "data"),
            **{name: str(value) for name, value in variables.items()},
        }

    def attempt(self, commands):
        return subprocess.run(
            ["bash", "-euc", commands],
            cwd=self.folder,
            env=self.variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=600,
        )

    def run(self, commands):
        done = self.attempt(commands)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def python(self, code):
        (self.folder / "script.py").write_text(f"import django\ndjango.setup()\n{code}")
        return self.run("DJANGO_SETTINGS_MODULE=portal.site.settings python script.py")

    @contextmanager
    def serving(self, command, *, until):
        """Run a command beside the Procfile, and go on once the path `until` answers 200."""
        shutil.copy(ROOT / "Procfile", self.folder)
        options = {"cwd": self.folder, "env": self.variables, "stdin": subprocess.DEVNULL}
        process = Process(command.split(), self.folder / "log", **options)

        def answers():
            time.sleep(0.5)  # Each question costs the server a connection to its database.
            with suppress(requests.ConnectionError), visitor() as probe:
                return probe.get(f"http://127.0.0.1:{self.variables['PORT']}{until}").ok

        try:
            process.wait_until(answers, until)
            yield process
        finally:
            process.end(signal.SIGTERM)
