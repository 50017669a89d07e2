"""`cargo install` gives the ROS-free dog-iu, with the shipped rigs built in. Needs crates.io."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from installing import CHECKOUT, ISOLATE, reuse_dependencies, run, summary, without_ros

PROBE_A_MOCK_CAMERA = """
import subprocess, sys
from onvif_parts import Camera
camera = Camera(advertised=80, wants_token=False)
status = subprocess.run([sys.argv[1], "probe", camera.address]).returncode
camera.close()
sys.exit(status)
"""


@pytest.fixture(scope="module")
def cargo(tmp_path_factory):
    target = tmp_path_factory.mktemp("cargo") / "target"
    reuse_dependencies(CHECKOUT / "target", target)
    env = without_ros() | {"CARGO_TARGET_DIR": str(target), "CARGO_INCREMENTAL": "0"}
    yield lambda *arguments, **options: run(["cargo", *arguments], env=env, **options)
    shutil.rmtree(target)


def install(cargo, root, *source):
    # Only the dependencies, which are compiled already, need optimising for these short runs.
    unoptimised = ["--debug", "--config", "profile.dev.package.dog_iu.opt-level=0"]
    cargo("install", "--locked", "--root", root, *unoptimised, *source)


def assert_works_alone(root):
    assert [file.name for file in (root / "bin").iterdir()] == ["dog-iu"]
    dog_iu, options = root / "bin/dog-iu", {"cwd": root, "env": without_ros()}
    short = ["--set", "round.horizon=200"]
    built_in = summary([dog_iu, "simulate", "coverage", *short], **options)
    assert built_in["rounds"] == 200
    assert 0 < built_in["mean_reward"] <= 80

    run([dog_iu, "init", "coverage"], **options)
    assert (root / "coverage.yaml").read_text() == (CHECKOUT / "config/coverage.yaml").read_text()
    written = summary([dog_iu, "simulate", "coverage.yaml", *short], **options)
    assert written["mean_reward"] == built_in["mean_reward"]

    boxes = ["--set=camera.detector.kind=detection-2d", "--set=camera.vertical_fov_deg=40"]
    walk = ["--set=round.horizon=40", "--set=policy.kind=follow", "--record=walk"]
    knock = "--set=cameras.east.simulated.angle_error_deg=[8,0,0]"
    run([dog_iu, "simulate", "plaza", *boxes, *walk, knock], **options)
    assert summary([dog_iu, "analyze", "walk"], **options)["rounds"] == 40
    calibrated = run([dog_iu, "calibrate", "walk", "--out=better.yaml"], **options)
    assert "offset_deg" in calibrated.stdout.partition("  east\n")[2]
    run([dog_iu, "check", "better.yaml"], **options)

    probe = [ISOLATE, sys.executable, "-B", "-c", PROBE_A_MOCK_CAMERA, dog_iu]
    assert "kind: onvif" in run(probe, cwd=CHECKOUT / "tests/ros").stdout


def test_install_from_git(cargo, repository, tmp_path):
    try:
        install(cargo, tmp_path, "--git", repository.as_uri())
    finally:
        home = Path(os.environ.get("CARGO_HOME", Path.home() / ".cargo"))
        for clone in home.glob(f"git/*/{repository.name}-*"):
            shutil.rmtree(clone)
    assert_works_alone(tmp_path)


def test_install_from_packaged_crate(cargo, repository, tmp_path):
    cargo("package", "--locked", "--no-verify", "--target-dir", tmp_path, cwd=repository)
    (crate,) = tmp_path.glob("package/*.crate")
    run(["tar", "xf", crate], cwd=tmp_path)
    install(cargo, tmp_path / "root", "--path", tmp_path / crate.stem)
    shutil.rmtree(tmp_path / crate.stem)
    assert_works_alone(tmp_path / "root")
