"""Starts a rig. `dog-iu plan` checks it and lists the processes, as it does for `dog-iu up`."""

import atexit
import functools
import json
import shlex
import shutil
import signal
import subprocess
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_prefix, get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)
from launch.events.process import ProcessExited
from launch.substitutions import TextSubstitution
from launch_ros.actions import Node

BAD_INPUT = 2
# A node that ends with one of these had finished, or was asked to stop.
STOPPED = (0, -signal.SIGINT, -signal.SIGTERM, -signal.SIGHUP)
# The processes with these roles are our own nodes, and are started again after a crash.
SUPERVISED_ROLES = ("scorer", "node")

# Each of these launch arguments is handed to `dog-iu plan` as the option of the same name.
OPTIONS = {
    "cameras": "This host's share, as a,b. The first camera's host also runs the scorer.",
    "record": "A new rosbag2 folder to record to.",
    "rounds": "Stop after this many scored rounds.",
    "state": "A folder in which the cameras keep what they learn.",
    "log_level": "The least severity that the nodes log: debug, info, warn, error or fatal.",
    "namespace": "The ROS namespace of the nodes and their topics.",
}
FLAGS = {
    "rviz": "Open RViz.",
    "use_sim_time": "Take the time from /clock.",
}


def read_plan(arguments: dict[str, str]) -> dict[str, Any]:
    """Runs `dog-iu plan` with the launch arguments, and returns the JSON that it prints."""
    command = [str(Path(get_package_prefix("dog_iu"), "lib", "dog_iu", "dog-iu")), "plan"]
    command += [
        f"--{name.replace('_', '-')}={arguments[name]}" for name in OPTIONS if arguments[name]
    ]
    command += [
        f"--{name.replace('_', '-')}" for name in FLAGS if arguments[name].lower() == "true"
    ]
    command += [f"--set={setting}" for setting in shlex.split(arguments["set"])]
    # Warnings and the reason for a refusal go straight to the terminal.
    planned = subprocess.run(
        [*command, "--", arguments["rig"]], stdout=subprocess.PIPE, check=False
    )
    if planned.returncode != 0:
        raise RuntimeError("dog-iu refused to start the rig, for the reason above")
    plan: dict[str, Any] = json.loads(planned.stdout)
    if plan["scratch"]:
        atexit.register(shutil.rmtree, plan["scratch"], ignore_errors=True)
    return plan


def literal(words: list[str]) -> list[TextSubstitution]:
    """Wraps each word so that launch passes it on as it is."""
    return [TextSubstitution(text=word) for word in words]


class Supervisor:
    """Starts a crashed node again, by the rule of `dog-iu up`.

    launch's own `respawn` has no back-off, and would start a node again after bad input too.
    """

    def __init__(self, plan: dict[str, Any]) -> None:
        self.plan = plan
        # These three are keyed by the node's name. Only a running node has a start time.
        self.start_times: dict[str, float] = {}
        self.crashes_in_a_row: Counter[str] = Counter()
        self.crashes: Counter[str] = Counter()
        self.failures: list[str] = []

    def start(self, process: dict[str, Any]) -> Action:
        name, program, arguments = process["name"], process["program"], process["arguments"]
        common = {"output": "screen", "additional_env": self.plan["environment"]}
        if process["role"] == "tool":
            return ExecuteProcess(cmd=literal([program, *arguments]), name=name, **common)
        if process["role"] in SUPERVISED_ROLES:
            common["on_exit"] = self.watch(process)
        # As a Node it takes the namespace and remappings of a launch file that includes this one.
        return Node(executable=program, exec_name=name, arguments=literal(arguments), **common)

    def watch(self, process: dict[str, Any]) -> Callable[..., list[Action]]:
        self.start_times[process["name"]] = time.monotonic()
        return functools.partial(self.handle_exit, process)

    def handle_exit(
        self, process: dict[str, Any], event: ProcessExited, context: LaunchContext
    ) -> list[Action]:
        name, status = process["name"], event.returncode
        uptime = time.monotonic() - self.start_times.pop(name)
        is_scorer = process["role"] == "scorer"
        if status not in STOPPED and (is_scorer or not context.is_shutdown):
            self.failures.append(f"{name} ended with status {status}")
        if context.is_shutdown:
            return self.fail_if_any_failed() if not self.start_times else []
        # A node that refuses its input only after a crash had its files changed under it.
        refuses_rig = status == BAD_INPUT and not self.crashes[name]
        if refuses_rig or (is_scorer and self.plan["ends_with_scorer"]):
            last = self.fail_if_any_failed() if not self.start_times else []
            return [Shutdown(reason=f"{name} has ended"), *last]
        if status in (*STOPPED, BAD_INPUT):
            return []
        return self.back_off(process, event, uptime)

    def back_off(
        self, process: dict[str, Any], event: ProcessExited, uptime: float
    ) -> list[Action]:
        name, backoff = process["name"], self.plan["backoff"]
        self.crashes[name] += 1
        if uptime >= backoff["recovery"]:
            self.crashes_in_a_row[name] = 0
        self.crashes_in_a_row[name] += 1
        delays = backoff["delays"]
        delay = delays[min(self.crashes_in_a_row[name], len(delays)) - 1]

        def restart(_: LaunchContext) -> list[Action]:
            # The command has the namespace and remappings in it, whose scope has ended by now.
            same = {"cmd": literal(event.cmd), "cwd": event.cwd, "env": event.env}
            return [ExecuteProcess(**same, name=name, output="screen", on_exit=self.watch(process))]

        return [
            LogInfo(msg=f"{name} starts again in {delay:g} s"),
            TimerAction(period=float(delay), actions=[OpaqueFunction(function=restart)]),
        ]

    def fail_if_any_failed(self) -> list[Action]:
        """Raises the failures, since only an exception makes `ros2 launch` exit with an error."""

        def fail(_: LaunchContext) -> None:
            raise RuntimeError("; ".join(dict.fromkeys(self.failures)))

        return [OpaqueFunction(function=fail)] if self.failures else []


def start_rig(context: LaunchContext) -> list[Action]:
    plan = read_plan(context.launch_configurations)
    supervisor = Supervisor(plan)
    return [supervisor.start(process) for process in plan["processes"]]


def generate_launch_description() -> LaunchDescription:
    default_rig = Path(get_package_share_directory("dog_iu"), "config", "coverage.yaml")
    return LaunchDescription(
        [
            DeclareLaunchArgument("rig", default_value=str(default_rig), description="Rig file."),
            DeclareLaunchArgument(
                "set", default_value="", description="Keys to change, as 'KEY=VALUE KEY=VALUE'."
            ),
            *(
                DeclareLaunchArgument(name, default_value="", description=description)
                for name, description in OPTIONS.items()
            ),
            *(
                DeclareLaunchArgument(
                    name,
                    default_value="false",
                    choices=["true", "false", "True", "False"],
                    description=description,
                )
                for name, description in FLAGS.items()
            ),
            OpaqueFunction(function=start_rig),
        ]
    )
