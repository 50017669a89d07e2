"""Diagnostics in real time. That a healthy rig has none is in test_rig.py."""

import signal
import time

import pytest
from dog_iu.msg import Report
from geometry_msgs.msg import PoseArray
from harness import fault, figure
from stepped import PAIR, Stepped


def pair(ros, name="rig.yaml", **sections):
    return ros.rig(name, **{"round": {"period": 0.1}, "cameras": PAIR, **sections})


def test_a_camera_with_nothing_around_it_names_all_that_is_missing(ros):
    diagnostics = ros.diagnostics()
    rig = pair(ros, camera={"head": {"feedback_topic": "joint_states"}})
    alone = ros.camera(rig, "a")
    ros.camera(rig, "b", "__ns:=/elsewhere", use_sim_time=True)
    ros.publisher(PoseArray, "/a/detections")
    for node, name, fix in [
        (
            "/a",
            "type_mismatch",
            "test publishes geometry_msgs/msg/PoseArray on /a/detections, and this node reads "
            "vision_msgs/msg/Detection3DArray",
        ),
        ("/a", "no_frames", "start the detector"),
        ("/a", "no_head", "start the head's driver"),
        ("/a", "no_feedback", "head.feedback_topic"),
        ("/a", "silent_neighbour", "ROS_DOMAIN_ID"),
        ("/elsewhere/b", "no_clock", "turn use_sim_time off"),
    ]:
        ros.wait_for_fault(diagnostics, node, name, fix)
    assert diagnostics["/a"][-1]["level"] == 1
    published = sum("fault.type_mismatch" in status for status in diagnostics["/a"])
    assert 1 <= alone.err.read_text().count("PoseArray on") <= 1 + published // 25


def test_a_skewed_and_drifting_clock_and_a_slow_link_are_measured_and_named(ros):
    skewed = [PAIR[0], PAIR[1] | {"clock": {"source": "tai", "offset": 0.25, "drift_ppm": 100}}]
    latency = {"kind": "fixed", "value": 0.8, "unit": "seconds"}
    tai = time.clock_gettime(time.CLOCK_TAI) - time.time()
    skewed[1]["clock"]["offset"] -= round(tai)
    diagnostics, reports = ros.diagnostics(), ros.collect(Report, "/a/report")
    from_b = ros.collect(Report, "/b/report")
    ros.up(pair(ros, cameras=skewed, links={"max_delay": 3, "latency": latency}))
    ros.wait_for_fault(diagnostics, "/a", "late_neighbour", "past links.max_delay (3)")
    ros.wait_for_fault(diagnostics, "/a", "clock_skew", "the clock of b is +0.2")
    ros.wait(lambda: reports and from_b, "reports")
    expected = pytest.approx((0.8, 0.25), abs=0.02)
    ros.wait(lambda: (reports[-1].links[0].delay, reports[-1].links[0].clock_offset) == expected)

    # b sends on its own clock, and keeps the sensor's stamp, which is ROS time.
    def lead(report):
        sent, measured = report.header.stamp, report.measured
        return sent.sec - measured.sec + (sent.nanosec - measured.nanosec) * 1e-9

    ros.wait(lambda: from_b[-1].observed and 0.25 < lead(from_b[-1]) < 0.3)


def test_another_rig_file_and_a_second_node_with_one_name_are_detected(ros):
    diagnostics, rig = ros.diagnostics(), pair(ros)
    ros.start("scorer_node", rig)
    ros.camera(rig, "a")
    ros.camera(pair(ros, "other.yaml", camera={"range": 21}), "b")
    for node in ["/a", "/scorer_node"]:
        ros.wait_for_fault(diagnostics, node, "different_rig", "b runs a different rig")
        assert not fault(diagnostics, node, "duplicate_name")
    ros.start("camera_node", rig, camera="b")
    for node in ["/a", "/scorer_node"]:
        ros.wait_for_fault(diagnostics, node, "duplicate_name", "two nodes publish as b")


def test_missed_rounds_are_counted_and_named(ros):
    camera = Stepped(ros)
    for _ in range(10):
        camera.round += 1
        camera.next_round()
    camera.wait_for_fault("rounds_missed", "lengthen round.period")
    ros.wait(lambda: figure(camera.diagnostics, "/a", "rounds_missed") == 10)


@pytest.mark.parametrize(
    ("parameters", "reason"),
    [
        ({}, "say which camera this is"),
        ({"camera": "z"}, "no camera `z`"),
        ({"camera": "a", "use_sim_time": 1}, "`use_sim_time` must be true or false"),
        ({"camera": "a", "set": ["round.period=0"]}, "round.period: must be from"),
    ],
)
def test_a_node_alone_refuses_bad_parameters(ros, parameters, reason):
    node = ros.start("camera_node", pair(ros), **parameters)
    assert ros.finish(node) == 2
    assert reason in node.err.read_text()


def test_a_node_alone_ends_cleanly_on_a_signal(ros):
    reports, node = ros.collect(Report, "/a/report"), ros.camera(pair(ros), "a")
    ros.wait(lambda: reports)
    node.send_signal(signal.SIGINT)
    assert ros.finish(node) == 0
