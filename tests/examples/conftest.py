"""Runs the Rust examples as a user does."""

import json
import subprocess
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def programs():
    command = ["cargo", "build", "--examples", "--message-format=json"]
    built = subprocess.run(
        command, cwd=Path(__file__).parents[2], stdout=subprocess.PIPE, check=True
    )
    messages = map(json.loads, built.stdout.splitlines())
    return {m["target"]["name"]: m["executable"] for m in messages if m.get("executable")}


@pytest.fixture
def example(programs, tmp_path):
    def run(name, *arguments, code=0):
        done = subprocess.run(
            [programs[name], *map(str, arguments)], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == code, done.stderr
        return done

    return run
