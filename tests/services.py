"""A PostgreSQL and a Redis of a test's own, on free loopback ports, which it may stop and harm."""

import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psycopg
import pytest
import redis

PATIENCE_S = 240


def wait_until(condition, what="the condition"):
    """Return the first true answer."""
    give_up_s = time.monotonic() + PATIENCE_S
    while not (answer := condition()):
        assert time.monotonic() < give_up_s, f"Waited in vain for {what}"
        time.sleep(0.05)
    return answer


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Process:
    """A program in a process group of its own, so that its children end with it."""

    def __init__(self, command, log, **options):
        self.log = Path(log)
        with self.log.open("ab") as output:
            self.popen = subprocess.Popen(
                command, stdout=output, stderr=output, start_new_session=True, **options
            )

    def wait_until(self, condition, what):
        def holds():
            assert self.popen.poll() is None, self.log.read_text(errors="replace")
            return condition()

        return wait_until(holds, what)

    def end(self, by=signal.SIGKILL):
        if self.popen.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(self.popen.pid, by)
            self.popen.wait(PATIENCE_S)


class _Server:
    process = None

    def __enter__(self):
        # Not under pytest's folder, which only its owner may enter.
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="kvart-service-")), free_port()
        try:
            self._prepare()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error):
        if self.process:
            self.stop()
        shutil.rmtree(self.folder)


class Postgres(_Server):
    def _prepare(self):
        debians = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
        if not (initdb := debians[-1] if debians else shutil.which("initdb")):
            pytest.skip("PostgreSQL's server programs are not installed")
        self.programs, self._options = Path(initdb).resolve().parent, {"cwd": self.folder}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            nobody = pwd.getpwnam("nobody")
            os.chown(self.folder, nobody.pw_uid, nobody.pw_gid)
            self._options |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        flags = ["--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "-N"]
        subprocess.run([initdb, *flags, "data"], check=True, capture_output=True, **self._options)

    def start(self):
        address = ["-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        command = [self.programs / "postgres", "-D", "data", *address, "-c", "fsync=off"]
        self.process = Process(command, self.folder / "log", **self._options)
        self.process.wait_until(self._answers, "PostgreSQL")

    def stop(self):
        """Without a checkpoint, so that the next start has to recover as after a crash."""
        self.process.end(signal.SIGQUIT)

    def url(self, database="postgres"):
        return f"postgres://postgres@127.0.0.1:{self.port}/{database}"

    def create(self, database, template="template1"):
        """Return the new database's URL."""
        with psycopg.connect(self.url(), autocommit=True) as server:
            server.execute(f'CREATE DATABASE "{database}" TEMPLATE "{template}"')
            # Or a crash would replay the copying, and set the sequences back with it.
            server.execute("CHECKPOINT")
        return self.url(database)

    def _answers(self):
        with suppress(psycopg.OperationalError), psycopg.connect(self.url()):
            return True


class Redis(_Server):
    def _prepare(self):
        if not shutil.which("redis-server"):
            pytest.skip("redis-server is not installed")
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url)

    def start(self):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = Process(command, self.folder / "log", cwd=self.folder)
        self.process.wait_until(self._answers, "Redis")

    def stop(self):
        self.process.end()

    def freeze(self):
        """It then takes connections and answers nothing."""
        self.process.popen.send_signal(signal.SIGSTOP)

    def _answers(self):
        with suppress(redis.ConnectionError):
            return self.client.ping()
