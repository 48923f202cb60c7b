import fcntl
import socket
import subprocess
import sys


def refusal(request, *options):
    command = [sys.executable, request.config.rootpath / "manage.py", "demo", *map(str, options)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    return done.stderr


def test_a_port_in_use_is_refused_with_a_way_out(request, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in refusal(request, "--port", taken.getsockname()[1], "--data", tmp_path)


def test_a_second_demo_leaves_the_firsts_folder_alone(request, tmp_path):
    (tmp_path / "demo.json").touch()
    with (tmp_path / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "--data" in refusal(request, "--port", 0, "--data", tmp_path)
    assert (tmp_path / "demo.json").exists()
