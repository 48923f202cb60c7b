"""The empty demo under caps on memory and processor time, and a client that keeps refusals."""

import json
import os
import resource
import time
import urllib.error
import urllib.request
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

MEMORY_BYTES = 1_000_000_000
"""For each process. No more than may be unpacked, so an upload must be read in pieces."""
REFUSAL_CPU_S = 5
WORK_CPU_S = 60
DEADLINE_S = 600


class Answer(NamedTuple):
    status: int
    text: str

    @property
    def json(self):
        return json.loads(self.text)


def _send(url, data, headers):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        answer = opener.open(urllib.request.Request(url, data, headers), timeout=DEADLINE_S)
    except urllib.error.HTTPError as refusal:
        answer = refusal
    with answer:
        return Answer(answer.status, answer.read().decode())


def _used_cpu_s(pid):
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) // os.sysconf("SC_CLK_TCK") + 1


def _cap(pid, kind, most):
    resource.prlimit(pid, kind, (most, resource.prlimit(pid, kind)[1]))


class CappedPortal:
    """The system ends a process that passes its time, and refuses it memory past its cap."""

    def __init__(self, demo):
        self.demo, server = demo, demo.process.pid
        children = Path(f"/proc/{server}/task/{server}/children").read_text().split()
        assert len(children) == 2, "a worker and beat"
        self._pids = [server, *map(int, children)]
        for pid in self._pids:
            _cap(pid, resource.RLIMIT_DATA, MEMORY_BYTES)
            _cap(pid, resource.RLIMIT_CORE, 0)

    @contextmanager
    def within(self, cpu_s):
        """Processor time, which a busy machine does not stretch as it does the clock's."""
        for pid in self._pids:
            _cap(pid, resource.RLIMIT_CPU, _used_cpu_s(pid) + cpu_s)
        try:
            yield
        finally:
            assert self.demo.process.poll() is None, self.demo.output
            for pid in self._pids:
                _cap(pid, resource.RLIMIT_CPU, resource.prlimit(pid, resource.RLIMIT_CPU)[1])

    def ask(self, path, data=None, media_type="application/json", *, tso="SE"):
        """Ask as the TSO's staff, or without a TSO as anyone."""
        headers = {"Content-Type": media_type}
        if tso:
            headers["Authorization"] = f"Bearer {self.demo.user(tso, 'staff')['token']}"
        content = json.dumps(data).encode() if isinstance(data, dict) else data
        return _send(f"{self.demo.url}/api/v1/{path}", content, headers)

    def rows(self, path):
        return self.ask(path).json["results"]

    def upload(self, path, field, name, content, **fields):
        body = encode_multipart(BOUNDARY, fields | {field: SimpleUploadedFile(name, content)})
        return self.ask(path, body, MULTIPART_CONTENT)

    def finished(self, answer):
        """Return the import of this answer, once the worker is done with it."""
        assert answer.status == 202, answer.text
        upload, until_s = answer.json, time.monotonic() + DEADLINE_S
        while upload["state"] in ("checking", "applying"):
            assert time.monotonic() < until_s, self.demo.output
            time.sleep(0.25)
            upload = self.ask(f"imports/{upload['id']}/").json
        return upload

    def imported(self, name, content):
        """Upload a file, and confirm it unless it is refused."""
        upload = self.finished(self.upload("imports/", "files", name, content))
        if upload["state"] != "ready":
            return upload
        return self.finished(self.ask(f"imports/{upload['id']}/confirm/", {"accept": True}))
