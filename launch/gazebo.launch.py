"""Starts a rig with Gazebo behind it. Every argument of rig.launch.py works here too."""

import json
import shlex
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource

SHARE = Path(get_package_share_directory("dog_iu"))

# Each of these launch arguments replaces the key of the same name under targets.gazebo.
KEYS = {
    "version": "classic (gzserver), or harmonic (gz sim and ros_gz_bridge).",
    "world": "An SDF file of your own, in place of the generated world.",
}


def start_rig(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    settings = ["targets.kind=gazebo"]
    # A value is read as YAML, and JSON is YAML that keeps text as text.
    settings += [f"targets.gazebo.{key}={json.dumps(given[key])}" for key in KEYS if given[key]]
    return [
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(str(SHARE / "launch" / "rig.launch.py")),
            launch_arguments=[("set", f"{shlex.join(settings)} {given.get('set', '')}")],
        )
    ]


def generate_launch_description() -> LaunchDescription:
    default_rig = SHARE / "config" / "gazebo.yaml"
    return LaunchDescription(
        [
            DeclareLaunchArgument("rig", default_value=str(default_rig), description="Rig file."),
            *(
                DeclareLaunchArgument(key, default_value="", description=description)
                for key, description in KEYS.items()
            ),
            OpaqueFunction(function=start_rig),
        ]
    )
