"""The live rig: a camera node against bare r2r and rclpy nodes, and whole rigs at their limits."""

import contextlib
import importlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from product import DOG_IU, dog_iu, scaled, sets, show
from rosbags.highlevel import AnyReader

sys.path.append(str(Path(__file__).parents[1] / "tests" / "ros"))
routed = importlib.import_module("routed")

PERIOD, WARM_UP, WINDOW, RUN_TIME = 0.02, 12, 20, 60
# Nothing injected, so that a link's delay is the network's and the nodes' own.
UNDELAYED = sets(f"round.period={PERIOD}", "links.latency.kind=none", "clock.skew=0")

Process = subprocess.Popen[bytes]


@dataclass
class Usage:
    """Of one camera node, on average."""

    cpu: float  # % of a core
    memory: float  # peak resident MB
    latency: tuple[float, float] = (0, 0)  # ms from a heading's stamp to its neighbour: median, p99


@contextlib.contextmanager
def running(arguments: list[str], camera: list[str] | None) -> Iterator[list[Process]]:
    """Starts the coverage rig, with `camera` in place of `camera_node` if it is given."""
    plan, processes, cameras = dog_iu("plan", "coverage", *arguments), [], []
    settings = [argument for argument in arguments if argument.startswith("--set")]
    hears = {c["name"]: c["neighbours"] for c in dog_iu("check", "coverage", *settings)["cameras"]}
    try:
        for process in plan["processes"]:
            name, command = process["name"], [process["program"], *process["arguments"]]
            if camera and name in hears:
                command = [*camera, str(PERIOD), name, *hears[name]]
            environment = os.environ | plan["environment"]
            quiet = subprocess.DEVNULL
            processes.append(subprocess.Popen(command, env=environment, stdout=quiet, stderr=quiet))
            cameras += processes[-1:] if name in hears else []
        time.sleep(WARM_UP)
        yield cameras
        if any(started.poll() is not None for started in processes):
            raise RuntimeError("a node ended during the measurement")
    finally:
        for started in processes:
            started.terminate()
        for started in processes:
            started.wait()


def usage(cameras: list[Process]) -> Usage:
    def cpu_seconds() -> float:
        threads = (path for one in cameras for path in Path(f"/proc/{one.pid}/task").iterdir())
        fields = ((thread / "stat").read_text().rpartition(")")[2].split() for thread in threads)
        return sum(int(each[11]) + int(each[12]) for each in fields) / os.sysconf("SC_CLK_TCK")

    def peak_memory(one: Process) -> float:
        return int(Path(f"/proc/{one.pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3

    before, start = cpu_seconds(), time.monotonic()
    time.sleep(WINDOW)
    cpu = 100 * (cpu_seconds() - before) / (time.monotonic() - start) / len(cameras)
    return Usage(cpu, statistics.mean(map(peak_memory, cameras)))


def measure(camera: list[str] | None) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        with running([*UNDELAYED, f"--record={folder}/bag"], camera) as cameras:
            start, measured = time.time_ns(), usage(cameras)
        with AnyReader([Path(folder, "bag")]) as bag:
            reports = [c for c in bag.connections if c.topic.endswith("/report")]
            decoded = (
                bag.deserialize(data, c.msgtype) for c, _, data in bag.messages(reports, start)
            )
            delays = [
                1e3 * link.delay for r in decoded for link in vars(r)["links"] if link.received
            ]
    percentiles = statistics.quantiles(delays, n=100)
    measured.latency = percentiles[49], percentiles[98]
    return measured


def against_bare_nodes() -> None:
    r2r = measure([os.environ["BARE_NODE"]])
    ours = measure(None)
    rclpy = measure([sys.executable, str(Path(__file__).with_name("bare_node.py"))])
    for name, one in [("bare r2r", r2r), ("camera_node", ours), ("bare rclpy", rclpy)]:
        median, p99 = one.latency
        figure = f"{one.cpu:.2f}% of a core, {one.memory:.1f} MB, {median:.2f} / {p99:.1f} ms"
        show(f"16 at 50 Hz: {name}", figure)
    show("CPU against bare r2r", f"{ours.cpu / r2r.cpu:.2f} x", "1.3 x", ours.cpu <= 1.3 * r2r.cpu)
    ratio = ours.memory / r2r.memory
    show("memory against bare r2r", f"{ratio:.2f} x", "1.2 x", ratio <= 1.2)
    ratios = ours.cpu / rclpy.cpu, ours.memory / rclpy.memory, ours.latency[0] / rclpy.latency[0]
    figure = ", ".join(f"{each:.2f} x" for each in ratios)
    show("CPU, memory and latency against bare rclpy", figure, "below", max(ratios) < 1)


def show_whole_rig(name: str, summary: str, log: str) -> None:
    figures = json.loads(summary)
    share = figures["complete_rounds"] / figures["rounds"]
    show(f"{name}: complete rounds", f"{share:.2%} of {figures['rounds']}", "99%", share >= 0.99)
    # A camera logs this for a neighbour that it has not heard by the end of its start-up.
    silent = log.count("silent_neighbour: nothing")
    show(f"{name}: cameras missing a neighbour", str(silent), "none", silent == 0)


def up_command(side: int, hertz: int) -> list[str]:
    return [str(DOG_IU), "up", "coverage", *scaled(side), *sets(f"round.period={1 / hertz}")]


def whole_rigs() -> None:
    for side, hertz in [(4, 50), (4, 100), (4, 200), (8, 5), (8, 10)]:
        command = [*up_command(side, hertz), f"--rounds={RUN_TIME * hertz}", "--json"]
        done = subprocess.run(command, capture_output=True, check=True, text=True)
        show_whole_rig(f"{side * side} cameras at {hertz} Hz", done.stdout, done.stderr)


def through_a_discovery_server(hosts: int = 4, hertz: int = 2) -> None:
    """Runs 128 cameras on hosts that have subnets of their own."""
    rig = sets("grid={rows: 8, columns: 16, spacing: 25}", "targets.area=[[0, 0], [400, 200]]")
    rig += sets("targets.count=640", "targets.clusters=64", f"round.period={1 / hertz}")
    names = [camera["name"] for camera in dog_iu("check", "coverage", *rig)["cameras"]]
    each = len(names) // hosts
    with (
        routed.routed_hosts(hosts) as prefixes,
        routed.discovery_server() as variables,
        tempfile.TemporaryFile("w+") as log,
    ):

        def start(host: int, *options: str) -> subprocess.Popen[bytes]:
            share = ",".join(names[host * each : (host + 1) * each])
            command = [*prefixes[host], DOG_IU, "up", "coverage", *rig, "--cameras", share]
            environment = os.environ | variables
            return subprocess.Popen(
                [*command, *options], env=environment, stdout=subprocess.PIPE, stderr=log
            )

        began = time.monotonic()
        others = [start(host) for host in range(1, hosts)]
        try:
            summary, _ = start(0, f"--rounds={RUN_TIME * hertz}", "--json").communicate()
            log.seek(0)
            name = f"{len(names)} cameras at {hertz} Hz on {hosts} hosts"
            show_whole_rig(name, summary.decode(), log.read())
            show(f"{name}: time to connect", f"{time.monotonic() - began - RUN_TIME:.0f} s")
        finally:
            for process in others:
                process.terminate()
            for process in others:
                process.wait()


def idle() -> None:
    with running(["--use-sim-time"], None) as cameras:
        cpu = usage(cameras).cpu
    show("an idle camera_node, waiting for /clock", f"{cpu:.2f}% of a core", "1%", cpu < 1)


def stopping() -> None:
    up = subprocess.Popen(
        [DOG_IU, "up", "coverage"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    assert up.stdout
    up.stdout.readline()
    start = time.monotonic()
    up.terminate()
    up.wait()
    seconds = time.monotonic() - start
    show("from SIGTERM to the end of 18 processes", f"{seconds:.2f} s", "2 s", seconds < 2)


if __name__ == "__main__":
    against_bare_nodes()
    whole_rigs()
    through_a_discovery_server()
    idle()
    stopping()
