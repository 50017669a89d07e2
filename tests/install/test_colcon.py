"""Plain `colcon build` in a user's workspace."""

import os
import shutil
import sys

import pytest
from installing import ISOLATE, WORKSPACE, reuse_dependencies, run, summary, without_folder

# What is tested is what gets built, not how fast it runs. Cargo reads this from above the package.
UNOPTIMISED = """
[profile.release.package]
dog_iu.opt-level = 0
r2r.opt-level = 0
r2r_msg_gen.opt-level = 0
"""


@pytest.fixture(scope="module")
def workspace(repository, tmp_path_factory, cannot_run):
    if not (shutil.which("colcon") and "ROS_DISTRO" in os.environ):
        cannot_run("this needs ROS 2 and colcon; use scripts/test")
    folder = tmp_path_factory.mktemp("workspace")
    run(["git", "clone", repository.as_uri(), folder / "src/dog_iu"])
    (folder / ".cargo").mkdir()
    (folder / ".cargo/config.toml").write_text(UNOPTIMISED)
    reuse_dependencies(WORKSPACE / "build/dog_iu/target", folder / "build/dog_iu/target")
    run(["colcon", "build"], cwd=folder, env=without_folder(WORKSPACE))
    yield folder
    shutil.rmtree(folder)


def sourced(workspace, *command):
    script = 'source "$0/install/local_setup.bash" && exec "$@"'
    return [ISOLATE, "bash", "-c", script, workspace, *command]


def test_build_leaves_the_source_tree_clean(workspace):
    status = run(["git", "status", "--porcelain", "--ignored"], cwd=workspace / "src/dog_iu")
    assert status.stdout == ""


def test_launch_files_rigs_and_views_are_installed(workspace):
    for folder in "config", "launch", "msg", "rviz":
        for source in (workspace / "src/dog_iu" / folder).iterdir():
            installed = workspace / "install/dog_iu/share/dog_iu" / folder / source.name
            assert installed.read_bytes() == source.read_bytes()


def test_rig_runs_with_only_the_install_folder_left(workspace, tmp_path):
    rig = workspace / "install/dog_iu/share/dog_iu/config/coverage.yaml"
    up = sourced(workspace, "dog-iu", "up", rig, "--rounds", "30", "--set", "round.period=0.2")
    removed = {workspace / name: tmp_path / name for name in ["src", "build"]}
    for folder, elsewhere in removed.items():
        folder.rename(elsewhere)
    try:
        result = summary(up, cwd="/", env=without_folder(WORKSPACE))
    finally:
        for folder, elsewhere in removed.items():
            elsewhere.rename(folder)
    assert result["rounds"] == 30
    assert 0 < result["mean_reward"] <= 80


def test_rebuild_follows_changes_to_messages_and_source(workspace):
    package, env = workspace / "src/dog_iu", without_folder(WORKSPACE)

    def rebuild_with_node_that_prints(expression):
        main = f'fn main() {{ println!("{{}}", {expression}); }}'
        (package / "src/bin/target_node.rs").write_text(main)
        run(sourced(workspace, "colcon", "build"), cwd=workspace, env=env)
        node = workspace / "install/dog_iu/lib/dog_iu/target_node"
        return run(sourced(workspace, node), env=env).stdout

    with (package / "msg/Rig.msg").open("a") as definition:
        definition.write("uint32 ADDED=7\n")
    assert rebuild_with_node_that_prints("r2r::dog_iu::msg::Rig::ADDED as u32") == "7\n"
    assert rebuild_with_node_that_prints('"edited"') == "edited\n"

    python = "from dog_iu.msg import Rig; print(Rig.ADDED)"
    assert run(sourced(workspace, sys.executable, "-c", python), env=env).stdout == "7\n"
