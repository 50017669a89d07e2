"""Drives a real gzserver with Gazebo's own `gz` tool."""

import math
import re
import shutil
import subprocess
from pathlib import Path

from harness import TIMEOUT

MASTER_PORT = 11345
QUIET = {"GAZEBO_IP": "127.0.0.1", "IGN_IP": "127.0.0.1", "GAZEBO_MODEL_DATABASE_URI": ""}


class Classic:
    def __init__(self, ros, cannot_run):
        if not (shutil.which("gzserver") and shutil.which("gz")):
            cannot_run("this needs Gazebo Classic; scripts/test sets it up")
        self.ros = ros
        self.env = ros.env | QUIET | {"ALSOFT_DRIVERS": "null"}

    def serve(self, world):
        return self.ros.spawn("gzserver", world, env=self.env)

    def clients_of_master(self):
        """The number of connections that the master has accepted, and not yet closed."""
        established, closed_by_peer = "01", "08"
        rows = (line.split() for line in Path("/proc/net/tcp").read_text().splitlines()[1:])
        return sum(
            local.endswith(f":{MASTER_PORT:04X}") and state in (established, closed_by_peer)
            for _, local, _, state, *_ in rows
        )

    def gz(self, *arguments):
        command = ["gz", *map(str, arguments)]
        options = {"env": self.env, "timeout": TIMEOUT, "text": True}
        return subprocess.run(command, stdout=subprocess.PIPE, check=True, **options).stdout

    def echo(self, topic):
        """One message of a topic, as a line of text."""
        echo = self.ros.spawn("gz", "topic", "--echo", topic, "--unformatted", env=self.env)
        self.ros.wait(lambda: "\n" in echo.out.read_text(), f"a message on {topic}")
        echo.kill()
        return echo.out.read_text().partition("\n")[0]

    def paused_at(self, world):
        """The world's time in seconds, or None if it is running."""
        stats = self.echo(f"/gazebo/{world}/world_stats")
        sec, nsec = map(int, re.search(r"sim_time { sec: (\d+) nsec: (\d+)", stats).groups())
        return sec + nsec * 1e-9 if "paused: true" in stats else None

    def logical_image(self, topic):
        """The sensor's yaw, and the (x, y) in its own frame of each model that it reports."""
        image = self.echo(topic)
        z, w = map(float, re.search(r"orientation {.*? z: (\S+) w: (\S+)", image).groups())
        models = re.findall(r'name: "(.*?)" pose { position { x: (\S+) y: (\S+)', image)
        return 2 * math.atan2(z, w), {name: (float(x), float(y)) for name, x, y in models}


def same_angle(a, b):
    return abs(math.remainder(a - b, math.tau)) < 1e-3


def box(name, x, y):
    shape = "<geometry><box><size>0.4 0.4 1</size></box></geometry>"
    link = f'<link name="body"><collision name="body">{shape}</collision></link>'
    return f'<model name="{name}"><static>true</static><pose>{x} {y} 0 0 0 0</pose>{link}</model>'


def logical_camera(name, x, y, fov, far):
    return f"""<model name="{name}"><static>true</static><pose>{x} {y} 0 0 0 0</pose>
      <link name="head"><sensor name="eye" type="logical_camera">
        <always_on>true</always_on><update_rate>10</update_rate>
        <logical_camera><near>0.01</near><far>{far}</far>
          <horizontal_fov>{fov}</horizontal_fov><aspect_ratio>1</aspect_ratio></logical_camera>
      </sensor></link></model>"""


def write_world(path, *models):
    """With Gazebo's default physics: a thousand steps a second."""
    path.write_text(f'<sdf version="1.6"><world name="farm">{"".join(models)}</world></sdf>')
    return path
