"""Real gunicorn and Celery processes for a scratch installation. Their figures need Linux."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from celery.signals import worker_ready
from installation import ROOT
from timings import Timing

_READY_FILE = "BENCHMARK_READY_FILE"
_PATIENCE_S = 900


@worker_ready.connect
def _say_ready(**details: Any) -> None:
    """Runs in the workers, which include this module. They take no remote control, so no ping."""
    Path(os.environ[_READY_FILE]).touch()


class Processes(NamedTuple):
    leaders: Sequence[subprocess.Popen[bytes]]

    def _folders(self) -> Iterator[Path]:
        for leader in self.leaders:
            children = Path(f"/proc/{leader.pid}/task/{leader.pid}/children").read_text().split()
            yield from (Path(f"/proc/{pid}") for pid in (leader.pid, *children))

    def cpu_s(self) -> float:
        stats = ((own / "stat").read_text().rpartition(")")[2].split() for own in self._folders())
        return sum(int(stat[11]) + int(stat[12]) for stat in stats) / os.sysconf("SC_CLK_TCK")

    def peak_mb(self) -> float:
        """That of the largest process."""
        lines = (
            line for own in self._folders() for line in (own / "status").read_text().split("\n")
        )
        return max(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1_024 / 1e6

    def timed(self, task: Callable[[], object]) -> Timing:
        wall_s, cpu_s = time.perf_counter(), self.cpu_s()
        task()
        return Timing(time.perf_counter() - wall_s, self.cpu_s() - cpu_s, self.peak_mb())

    def wait_until(self, is_done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _PATIENCE_S
        while not is_done():
            if any(leader.poll() is not None for leader in self.leaders):
                sys.exit("A process ended before its work was done.")
            if time.monotonic() > deadline:
                sys.exit(f"The work was not done after {_PATIENCE_S} s.")
            time.sleep(0.05)


@contextmanager
def _running(
    arguments: Sequence[str], variables: dict[str, str], pass_fds: Sequence[int] = ()
) -> Iterator[subprocess.Popen[bytes]]:
    paths = os.pathsep.join(map(str, (ROOT, ROOT / "benchmarks")))
    process = subprocess.Popen(
        [sys.executable, "-m", *arguments],
        env=os.environ | {"PYTHONPATH": paths} | variables,
        stdout=subprocess.DEVNULL,
        pass_fds=pass_fds,
        start_new_session=True,
    )
    try:
        yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(15)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextmanager
def celery_workers(count: int) -> Iterator[Processes]:
    """Start that many workers of one process each, and wait until all take tasks."""
    with TemporaryDirectory() as folder, ExitStack() as stack:
        files = [Path(folder, f"worker{number}") for number in range(count)]
        command = ["celery", "-A", "portal.site.celery", "worker", "--concurrency", "1"]
        command += ["--include", "processes", "--without-mingle", "--without-gossip"]
        started = (_running([*command, "-n", f.name], {_READY_FILE: str(f)}) for f in files)
        workers = Processes([stack.enter_context(one) for one in started])
        workers.wait_until(lambda: all(file.exists() for file in files))
        yield workers


@contextmanager
def gunicorn(workers: int) -> Iterator[tuple[Processes, int]]:
    """Serve on a free port of loopback. Requests wait in its queue until a worker is up."""
    with socket.create_server(("127.0.0.1", 0), backlog=2_048) as listener:
        port, descriptor = listener.getsockname()[1], listener.fileno()
        command = ["gunicorn", "portal.site.wsgi:application", "--bind", f"fd://{descriptor}"]
        command += ["--workers", str(workers), "--timeout", "120", "--log-level", "warning"]
        command += ["--no-control-socket"]
        with _running(command, {"KVART_URL": f"http://127.0.0.1:{port}"}, [descriptor]) as server:
            listener.close()  # So that callers are refused, not kept waiting, if the server ends.
            yield Processes([server]), port
