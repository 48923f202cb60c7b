"""The examples in docs/api.md, run as a reader would run them."""

import os
import re
import shutil
import subprocess

import pytest

from tests.demo_process import ROOT, complete_demo

_EXAMPLE = re.compile(r"(?ms)^```bash\n(.*?)^```\n.*?^```json\n(.*?)^```")


@pytest.mark.skipif(not all(map(shutil.which, ("curl", "jq"))), reason="Needs curl and jq")
def test_each_example_ends_by_printing_what_the_manual_shows(tmp_path, tmp_path_factory):
    examples = _EXAMPLE.findall((ROOT / "docs/api.md").read_text("utf-8"))
    script = "echo ===\n".join(commands for commands, _shown in examples)
    with complete_demo(tmp_path_factory) as demo:
        (tmp_path / ".demo").symlink_to(demo.folder)
        done = subprocess.run(
            ["bash", "-e", "-o", "pipefail", "-c", script],
            cwd=tmp_path,
            env={"PATH": os.environ["PATH"]},
            capture_output=True,
            text=True,
            timeout=600,
        )

    assert (done.returncode, done.stderr, len(examples)) == (0, "", 2)
    for printed, (_commands, shown) in zip(done.stdout.split("===\n"), examples, strict=True):
        assert printed.endswith(shown)
    assert (tmp_path / "basis.zip").read_bytes().startswith(b"PK")
