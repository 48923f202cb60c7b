"""An installation's running processes, with a clock that stands until the test moves it."""

import fcntl
import os
import time
from contextlib import contextmanager

import psycopg
import requests

from tests.faults.state import read_state
from tests.faults.story import BEGINNING
from tests.installation import Installation, new_key, procfile
from tests.services import PATIENCE_S, Process, free_port, wait_until

PROGRAMS = ("web", "worker", "beat")
_KEY = new_key()
_TICK_AGAIN_S = 3
_UNFINISHED = """
    SELECT EXISTS (SELECT FROM runs_run WHERE state = 'running')
        OR EXISTS (SELECT FROM auctions_clearing WHERE state = 'running')
        OR EXISTS (SELECT FROM monitoring_failingwork)
"""


class Site(Installation):
    def __init__(self, folder, database_url, redis, tokens=None, **variables):
        self.port, self.database_url, self.tokens = free_port(), database_url, tokens
        self.processes = {}
        super().__init__(
            folder,
            DJANGO_SETTINGS_MODULE="tests.faults.settings",
            DATABASE_URL=database_url,
            REDIS_URL=redis.url,
            PORT=self.port,
            WEB_CONCURRENCY=1,
            KVART_WORKERS=2,
            KVART_SECRET_KEY=_KEY,
            KVART_RESEND_SECONDS=2,
            **variables,
        )
        (self.folder / "tasks").touch()
        self.ask_for_a_tick()
        self.set_clock(BEGINNING)

    def start(self, *names):
        for name in names:
            command, log = ["bash", "-c", f"exec {procfile()[name]}"], self.folder / f"{name}.log"
            self.processes[name] = Process(command, log, cwd=self.folder, env=self.variables)
        if "web" in names:
            self.processes["web"].wait_until(self._serves, "the web server")

    def kill(self, *names):
        for name in names:
            self.processes.pop(name).end()

    def restart(self, name):
        self.kill(name)
        self.start(name)

    def _serves(self):
        try:
            return self._request("GET", "runs/", "staff").status_code == 200
        except requests.ConnectionError:
            return False

    def _request(self, method, path, name, body=None):
        with requests.Session() as session:
            session.trust_env = False
            return session.request(
                method,
                f"http://127.0.0.1:{self.port}/api/v1/{path}",
                json=body,
                headers={"Authorization": f"Bearer {self.tokens[name]}"},
                timeout=PATIENCE_S,
            )

    def post(self, name, path, **body):
        answer = self._request("POST", path, name, body)
        if not answer.ok:
            raise requests.HTTPError(f"{answer.status_code}: {answer.text}")
        return answer.json()

    def connect(self):
        return psycopg.connect(self.database_url)

    def rows(self, sql, *values):
        with self.connect() as database:
            return database.execute(sql, values).fetchall()

    def value(self, sql, *values):
        [[value]] = self.rows(sql, *values)
        return value

    def tasks(self):
        """Return the name and id of each task that has begun."""
        return [tuple(line.split()) for line in (self.folder / "tasks").read_text().splitlines()]

    @contextmanager
    def _between_tasks(self):
        with (self.folder / "tasks").open() as journal:

            def is_locked():
                try:
                    fcntl.flock(journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    return False
                return True

            wait_until(is_locked, "the workers to finish")
            yield

    def set_clock(self, now):
        with self._between_tasks():
            (self.folder / "clock").write_text(now.isoformat())

    def ask_for_a_tick(self):
        (self.folder / "tick").touch()
        os.utime(self.folder / "tick", (time.time(),) * 2)  # The kernel's own stamp lags.

    def tick_until(self, condition, what):
        """A tick can be lost with the broker, so another is asked for now and then."""
        asked_s = [-_TICK_AGAIN_S]

        def holds():
            for process in self.processes.values():
                assert process.popen.poll() is None, process.log.read_text()
            if not (answer := condition()) and time.monotonic() - asked_s[0] >= _TICK_AGAIN_S:
                asked_s[0] = time.monotonic()
                self.ask_for_a_tick()
            return answer

        return wait_until(holds, what)

    def _look(self):
        with self._between_tasks(), self.connect() as database:
            [is_unfinished] = database.execute(_UNFINISHED).fetchone()
            return None if is_unfinished else read_state(database), self._last_tick()

    def _last_tick(self):
        return self.value("SELECT max(ended_at) FROM monitoring_tick")

    def come_to_rest(self):
        """Return the state once no work is left or failing, and a whole tick changes nothing."""
        state, last_tick = self._look()

        def is_at_rest():
            nonlocal state, last_tick
            self.tick_until(lambda: self._last_tick() != last_tick, "a tick")
            before, (state, last_tick) = state, self._look()
            return state and state == before

        wait_until(is_at_rest, "the market to come to rest")
        return state

    @contextmanager
    def barring_writes(self, table):
        """Give a function that says if so many transactions are now held up in mid-work."""
        held_up = (
            "SELECT count(DISTINCT pid) FROM pg_locks WHERE NOT granted"
            " AND EXISTS (SELECT FROM pg_locks WHERE NOT granted AND relation = %s::regclass)"
        )
        database = self.connect()
        try:
            database.execute(f"LOCK TABLE {table} IN SHARE MODE")
            yield lambda count=1: self.value(held_up, table) >= count
        finally:
            database.close()

    def held_up_process(self):
        """Return the id of the worker's process whose write is barred."""
        waiting = "SELECT application_name FROM pg_stat_activity WHERE wait_event = 'relation'"
        return int(self.value(waiting))
