"""What the tests of installing share."""

import json
import os
import subprocess
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
ISOLATE = CHECKOUT / "scripts/isolate"
WORKSPACE = CHECKOUT / ".runtime/dog_iu"
SEARCH_PATHS = ["AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH", "LD_LIBRARY_PATH", "PYTHONPATH"]


def run(command, status=0, **options):
    """Runs a command that has to end with the given status."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=1800, **options)
    assert done.returncode == status, f"{command}\n{done.stdout}\n{done.stderr}"
    return done


def summary(command, **options):
    """The one JSON object that a command prints."""
    return json.loads(run([*command, "--json"], **options).stdout)


def without_folder(folder):
    """The environment, with nothing under the folder on any search path."""
    env = {name: value for name, value in os.environ.items() if not name.startswith("DOG_IU")}
    for name in env.keys() & {"PATH", *SEARCH_PATHS}:
        entries = env[name].split(":")
        env[name] = ":".join(entry for entry in entries if not Path(entry).is_relative_to(folder))
    return env


def without_ros():
    """The environment of a machine that has no ROS."""
    env = without_folder(CHECKOUT / ".runtime")
    return {k: v for k, v in env.items() if k not in SEARCH_PATHS and not k.startswith("ROS_")}


def reuse_dependencies(built, target):
    """Starts a cargo target folder from another, less this package, to save compiling."""
    if built.is_dir():
        target.parent.mkdir(parents=True, exist_ok=True)
        run(["cp", "-a", "--reflink=auto", built, target])
        for profile in ["dev", "release"]:
            clean = ["cargo", "clean", "--package", "dog_iu", "--profile", profile]
            run([*clean, "--target-dir", target], cwd=CHECKOUT)
