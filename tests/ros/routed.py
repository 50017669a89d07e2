"""Hosts on subnets of their own, with this network namespace as their router.

A router passes no multicast, so DDS cannot find anything on another host by itself.
"""

import contextlib
import shutil
import subprocess
import time
from pathlib import Path

from switch import inside, ip

ISOLATE = Path(__file__).parents[2] / "scripts/isolate"
PROFILE = Path(__file__).parents[2] / "config/fastdds_large_rig.xml"
SERVER_ADDRESS, SERVER_PORT = "10.8.0.1", 11811


@contextlib.contextmanager
def running(*command):
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@contextlib.contextmanager
def routed_hosts(count):
    """Gives, for each host, the start of a command that runs on it."""
    with contextlib.ExitStack() as stack:
        Path("/proc/sys/net/ipv4/ip_forward").write_text("1")
        prefixes = []
        for index in range(count):
            holder = stack.enter_context(running(ISOLATE, "sleep", "infinity"))
            while Path(f"/proc/{holder.pid}/comm").read_text() != "sleep\n":
                assert holder.poll() is None, "scripts/isolate failed"
                time.sleep(0.01)
            ip(
                [],
                f"link add to{index} type veth peer name wire netns {holder.pid}",
                f"address add 10.8.{index}.1/24 dev to{index}",
                f"link set to{index} up",
            )
            stack.callback(ip, [], f"link delete to{index}")
            prefixes.append(inside(holder.pid))
            ip(
                prefixes[-1],
                f"address add 10.8.{index}.2/24 dev wire",
                "link set wire up",
                f"route add default via 10.8.{index}.1",
            )
        yield prefixes


@contextlib.contextmanager
def discovery_server():
    """Runs Fast DDS's own server on the router, and gives the variables that point nodes to it."""
    program = shutil.which("fast-discovery-server")
    address = ["-l", SERVER_ADDRESS, "-p", str(SERVER_PORT)]
    with running(program, "-i", "0", *address, "-x", f"server@{PROFILE}"):
        yield {
            "ROS_DISCOVERY_SERVER": f"{SERVER_ADDRESS}:{SERVER_PORT}",
            "FASTRTPS_DEFAULT_PROFILES_FILE": str(PROFILE),
        }
