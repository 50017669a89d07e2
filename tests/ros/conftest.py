import importlib.util
import itertools
import socket

import pytest

DOMAINS = itertools.cycle(range(1, 100))


@pytest.fixture
def ros(bin_dir, cannot_run, tmp_path):
    """A DDS domain of the test's own: an rclpy node in it, and a way to start ours there."""
    if importlib.util.find_spec("rclpy") is None or not (bin_dir / "camera_node").is_file():
        cannot_run("this needs ROS 2 and the nodes; use scripts/test")
    if [
        name
        for _, name in socket.if_nameindex()
        if name.startswith(("e", "w")) and "span" not in name
    ]:
        cannot_run("ROS traffic must stay on this machine; run under scripts/isolate")
    from harness import Ros

    session = Ros(bin_dir, tmp_path, next(DOMAINS))
    yield session
    session.close()
