"""Runs a script with the published clients, which `scripts/test` installs apart from Kvart."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

_PYTHON = Path(sys.prefix) / "clients/bin/python"


def run_client(script, *arguments, timeout_s=300, **variables):
    """Return the JSON that the script prints."""
    if not _PYTHON.exists():
        pytest.skip("The clients are not installed; scripts/test does that")
    done = subprocess.run(
        [_PYTHON, script, *map(str, arguments)],
        env={"PATH": os.environ["PATH"]} | variables,
        capture_output=True,
        text=True,
        timeout=timeout_s,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
