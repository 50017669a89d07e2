"""One camera node on simulated time, with rclpy as its clock, its drivers and its neighbour.

Time moves only when the test moves it, so nothing here depends on how busy the machine is.
"""

import math

from dog_iu.msg import Heading, Report
from harness import figure, stamp
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from vision_msgs.msg import Detection3D, Detection3DArray

PAIR = [{"name": "a", "position": [0, 0]}, {"name": "b", "position": [10, 0]}]

# Reliable and latched, so that nothing sent while DDS connects is lost.
SURE = {"reliability": "reliable", "durability": "transient-local", "depth": 1000}
LATCHED = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def detections(seconds, points):
    array = Detection3DArray()
    array.header.stamp = stamp(seconds)
    for x, y in points:
        detection = Detection3D()
        detection.bbox.center.position.x, detection.bbox.center.position.y = float(x), float(y)
        array.detections.append(detection)
    return array


def heading(round_, yaw=math.pi, **fields):
    """From b, facing a unless told otherwise."""
    message = Heading(**{"camera": "b", "round": round_, "yaw": yaw, "observed": True, **fields})
    message.header.stamp = stamp(round_ % 2**31)
    return message


class Stepped:
    """Camera `a` of a real rig with rounds of 1 s. After `__init__`, `round` is being played."""

    def __init__(self, ros, *remaps, command=(JointState, "/a/pan_command"), **sections):
        self.ros = ros
        defaults = {"round": {"period": 1}, "cameras": PAIR, "targets": {"kind": "external"}}
        self.process = ros.camera(ros.rig(**defaults | sections), "a", *remaps, use_sim_time=True)
        self.reports = ros.collect(Report, "/a/report")
        self.headings = ros.collect(Heading, "/a/heading")
        self.commands = ros.collect(*command)
        self.diagnostics = ros.diagnostics()
        self.now = None
        clock = ros.publisher(Clock, "/clock", 1)
        self.tick = lambda: self.now is None or clock.publish(Clock(clock=stamp(self.now)))
        ros.every(0.02, self.tick)
        self.round = 100

        # Until each of the node's publishers has found us.
        self.start_round()
        while not (self.reports and self.headings and self.commands):
            self.round += 1
            self.start_round()
        # One more, in which the commands that were queued behind the first have time to come.
        self.round += 1
        self.start_round()
        self.next_round()

    def start_round(self):
        self.set_time(self.round)
        self.ros.wait(lambda: self.figure("rounds") == self.round - 99, "a round")

    def set_time(self, seconds):
        self.now = seconds
        self.tick()

    def figure(self, name):
        return figure(self.diagnostics, "/a", name)

    def next_round(self):
        """Starts the next round, and returns its command."""
        self.round, count = self.round + 1, len(self.commands)
        self.set_time(self.round)
        self.ros.wait(lambda: len(self.commands) > count, "a pan command")
        return self.commands[-1]

    def connect(self, message_type, topic, qos=1000):
        publisher = self.ros.publisher(message_type, topic, qos)
        self.ros.wait(publisher.get_subscription_count, f"the node to subscribe to {topic}")
        return publisher

    def report(self, publish):
        """Calls `publish`, as often as a detector would, until this round has its report."""

        def found():
            publish()
            return next((r for r in reversed(self.reports) if r.round == self.round), None)

        return self.ros.wait(found, "the round's report")

    def wait_for_fault(self, name, saying="", publish=lambda: None):
        """Time creeps meanwhile, because a node whose clock has stopped reports nothing else."""

        def creep():
            self.now += 1e-6
            publish()

        timer = self.ros.every(0.02, creep)
        self.ros.wait_for_fault(self.diagnostics, "/a", name, saying)
        timer.cancel()

    def deliver(self, publisher, *messages):
        """Publishes headings, and waits until the node has taken or dropped as many."""
        names = ["headings", "malformed", "unknown_sender"]
        expected = sum(map(self.figure, names)) + len(messages)
        for message in messages:
            publisher.publish(message)
        self.ros.wait(lambda: sum(map(self.figure, names)) >= expected, "the node to count them")
