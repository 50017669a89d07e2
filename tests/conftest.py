import json
import os
import subprocess
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def cannot_run():
    """Skips loudly, or fails in CI, where everything must run."""

    def give_up(reason):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"CANNOT RUN: {reason}")

    return give_up


@pytest.fixture(scope="session")
def public_data(cannot_run):
    """Other people's tracks and bags, which are kept beside the checkout and not in it."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        if os.environ.get("GITHUB_ACTIONS"):
            pytest.skip("CANNOT RUN: the workflow has no copy of the public data")
        cannot_run(f"{folder} is absent")
    return folder


@pytest.fixture(scope="session")
def bin_dir(cannot_run):
    if not Path(os.environ.get("DOG_IU_BIN", ""), "dog-iu").is_file():
        cannot_run("DOG_IU_BIN must name the folder of the executables; scripts/test sets it")
    return Path(os.environ["DOG_IU_BIN"]).resolve()


@pytest.fixture(scope="session")
def dog_iu(bin_dir):
    """Runs `dog-iu ARGUMENTS --json`, and returns its object."""

    def run(*arguments):
        command = [bin_dir / "dog-iu", *map(str, arguments), "--json"]
        return json.loads(
            subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=900).stdout
        )

    return run
