import json
import subprocess
import sys
from pathlib import Path

import phyflow
import pytest


@pytest.fixture
def project():
    return Path(__file__).resolve().parents[2]


@pytest.fixture
def wifi():
    return phyflow.Phy("wifi-ofdm", rate=24)


@pytest.fixture
def command(tmp_path):
    """Runs the wheel's own command, and gives its lines of JSON."""

    def run(arguments):
        words = [sys.executable, "-m", "phyflow", *arguments.split(), "--json"]
        printed = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
        return [json.loads(line) for line in printed.splitlines()]

    return run
