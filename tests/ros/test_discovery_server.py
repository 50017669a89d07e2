"""A rig over hosts that can find each other only through Fast DDS's discovery server."""

import json
import shutil
import sys

from routed import PROFILE, discovery_server, routed_hosts
from std_msgs.msg import Empty

RIG = ["coverage", "--set=grid={rows: 1, columns: 4, spacing: 25}", "--set=round.period=0.2"]
SHARES = ["cam00,cam02", "cam01,cam03"]
PRINT_NAMES_AFTER_BEACONS = """
import rclpy
from std_msgs.msg import Empty
rclpy.init()
node, beacons = rclpy.create_node("large"), []
node.create_subscription(Empty, "/beacon", beacons.append, 10)
while len(beacons) < 20:
    rclpy.spin_once(node)
print(node.get_node_names())
"""


def test_cameras_on_other_subnets_hear_each_other_only_with_the_server(ros, cannot_run, dog_iu):
    if not shutil.which("fast-discovery-server"):
        cannot_run("this needs fast-discovery-server")

    def start(host, share, env, *options):
        command = [*host, ros.bin / "dog-iu", "up", *RIG, "--cameras", share, *options]
        return ros.spawn(*command, env=ros.env | env)

    with routed_hosts(2) as (first, second):
        apart = [start(first, SHARES[0], {}), start(second, SHARES[1], {})]
        ros.wait(lambda: "silent_neighbour" in apart[0].err.read_text(), "a silent neighbour")
        for process in apart:
            process.terminate()
            ros.finish(process)

        with discovery_server() as env:
            other = start(second, SHARES[1], env)
            bag = ros.folder / "bag"
            scorer = start(first, SHARES[0], env, "--rounds=40", "--json", f"--record={bag}")
            assert ros.finish(scorer) == 0
            other.terminate()
            ros.finish(other)

    assert json.loads(scorer.out.read_text())["complete_rounds"] > 20
    # Each of the six links joins the two hosts.
    received = [link["received"] for link in dog_iu("analyze", bag)["links"]]
    assert len(received) == 6
    assert min(received) > 10


def test_with_the_large_rigs_profile_a_node_gives_its_name_and_hears_no_other(ros):
    beacon = ros.publisher(Empty, "/beacon")
    env = ros.env | {"FASTRTPS_DEFAULT_PROFILES_FILE": str(PROFILE)}
    large = ros.spawn(sys.executable, "-c", PRINT_NAMES_AFTER_BEACONS, env=env)
    ros.wait(lambda: "large" in ros.node.get_node_names(), "the node's name")
    ros.every(0.05, lambda: beacon.publish(Empty()))
    assert ros.finish(large) == 0
    assert large.out.read_text() == "['large']\n"
