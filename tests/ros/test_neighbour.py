"""A camera node, with rclpy playing its neighbour."""

import math
import signal

import pytest
from dog_iu.msg import Estimate, Heading, Sighting
from harness import best_effort
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from stepped import LATCHED, PAIR, SURE, Stepped, detections, heading
from vision_msgs.msg import Detection3DArray


@pytest.mark.parametrize("policy", ["dog-iu", "dog"])
def test_the_weights_change_as_they_should_when_the_neighbour_is_late(ros, policy):
    camera = Stepped(ros, policy={"kind": policy}, links={"max_delay": 5, "qos": SURE})
    frames = camera.connect(Detection3DArray, "/a/detections")
    neighbour = camera.connect(Heading, "/b/heading", LATCHED)
    eta = 14 * math.sqrt(math.log(8) / ((8 + 5) * 2000))

    def play(points):
        return camera.report(lambda: frames.publish(detections(camera.round, points)))

    # Four targets, three where b would see them. The next rounds earn 1, and change nothing.
    first = play([(5, 0), (6, 0), (7, 0), (0, 15)])
    assert (first.probability, list(first.log_weights)) == (1 / 8, [0] * 8)
    far = [(0, 15)] * 5
    camera.next_round()
    before = play(far)
    camera.next_round()
    play(far)
    camera.deliver(neighbour, heading(first.round), heading(first.round))
    camera.next_round()
    after = play(far)

    def weights(reward):
        return pytest.approx([-eta * (1 - reward) * 8 * (a == first.action) for a in range(8)])

    assert list(before.log_weights) == weights(4 / 5 if policy == "dog-iu" else 1)
    assert list(after.log_weights) == weights(1 / 5)
    resolved = Estimate(round=first.round, reward=0.2, gain=1.0, state=Estimate.RESOLVED)
    assert after.estimates[0] == resolved
    ros.wait(lambda: camera.figure("duplicates") == 1)


def test_with_no_frame_the_neighbours_are_told_that_nothing_was_seen(ros):
    camera = Stepped(ros)
    assert not camera.headings[0].observed
    assert (camera.reports[0].estimates, list(camera.reports[0].log_weights)) == ([], [0] * 8)


def test_a_burst_of_1000_queued_messages_loses_none(ros):
    camera = Stepped(ros, links={"qos": SURE})
    neighbour = camera.connect(Heading, "/b/heading", LATCHED)
    camera.process.send_signal(signal.SIGSTOP)
    for index in range(1000):
        neighbour.publish(heading(camera.round - index % 50))
    camera.process.send_signal(signal.SIGCONT)
    ros.wait(lambda: camera.figure("headings") == 1000, "all 1000")
    assert camera.figure("overflow") + camera.figure("wild_round") == 0


def test_bad_messages_are_dropped_counted_and_diagnosed(ros):
    camera = Stepped(ros, links={"qos": SURE})
    neighbour, now = camera.connect(Heading, "/b/heading", LATCHED), camera.round
    neighbour.publish(heading(2**63))
    camera.deliver(
        neighbour,
        heading(now, camera="stranger"),
        heading(now, action=8),
        heading(now, yaw=math.nan),
        heading(now, sightings=[Sighting(x=math.nan)]),
        heading(now + 10**6),
    )
    camera.next_round()
    counts = "3 malformed, 1 from an unknown sender, 2 with a wild round number"
    camera.wait_for_fault("messages_dropped", counts)
    assert camera.process.err.read_text().count("messages_dropped") == 1


def test_a_looping_bag_is_survived_and_reported(ros):
    camera = Stepped(ros)
    camera.round = 9
    camera.next_round()
    camera.wait_for_fault("clock_step", "jumped by -")
    frames = camera.connect(Detection3DArray, "/a/detections")
    assert camera.report(lambda: frames.publish(detections(10, []))).observed


def test_each_link_has_its_own_qos(ros):
    strict = {"reliability": "reliable", "durability": "transient-local", "deadline": 2.5}
    links = {
        "qos": {"reliability": "best-effort", "lifespan": 4},
        "overrides": [{"from": "b", "to": "a", "qos": strict}],
    }
    ros.camera(ros.rig(cameras=[*PAIR, {"name": "c", "position": [5, 5]}], links=links), "a")

    def qos(endpoints, topic):
        return ros.wait(lambda: endpoints(topic), topic)[0].qos_profile

    from_b, from_c = (qos(ros.node.get_subscriptions_info_by_topic, f"/{j}/heading") for j in "bc")
    offered = qos(ros.node.get_publishers_info_by_topic, "/a/heading")
    assert (from_b.reliability, from_b.durability, from_b.deadline) == (
        ReliabilityPolicy.RELIABLE,
        DurabilityPolicy.TRANSIENT_LOCAL,
        Duration(seconds=2.5),
    )
    assert (from_c.reliability, from_c.durability) == (
        ReliabilityPolicy.BEST_EFFORT,
        DurabilityPolicy.VOLATILE,
    )
    assert (offered.reliability, offered.lifespan) == (
        ReliabilityPolicy.BEST_EFFORT,
        Duration(seconds=4),
    )


@pytest.mark.parametrize(
    ("wanted", "offered", "policy"),
    [
        ({"reliability": "reliable"}, best_effort(), "reliability"),
        (SURE, 10, "durability"),
        ({"deadline": 1}, 10, "deadline"),
    ],
)
def test_a_qos_mismatch_is_named(ros, wanted, offered, policy):
    diagnostics = ros.diagnostics()
    ros.camera(ros.rig(cameras=PAIR, links={"qos": wanted}), "a")
    ros.publisher(Heading, "/b/heading", offered)
    ros.wait_for_fault(diagnostics, "/a", "qos_mismatch", f"make the {policy} agree")
