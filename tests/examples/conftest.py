"""Runs the Rust examples as a user does."""

import os
import subprocess
from pathlib import Path

import pytest

# scripts/test builds them, and says where.
PROGRAMS = Path(os.environ.get("EXAMPLES", Path(__file__).parents[2] / "target/debug/examples"))


@pytest.fixture
def example(tmp_path):
    def run(name, *arguments, code=0):
        done = subprocess.run(
            [PROGRAMS / name, *map(str, arguments)], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == code, done.stderr
        return done

    return run
