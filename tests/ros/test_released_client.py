"""A program that knows only the first release's messages, as a camera's reader and neighbour.

rclpy carries its bytes untouched, and `rosbags` codes them from the frozen `.msg` files.
"""

import math
from pathlib import Path

import pytest
from dog_iu import msg
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from stepped import LATCHED, SURE, Stepped, detections
from vision_msgs.msg import Detection3DArray

RELEASED = get_typestore(Stores.ROS2_JAZZY)
for path in (Path(__file__).parents[1] / "fixtures" / "v1" / "msg").iterdir():
    RELEASED.register(get_types_from_msg(path.read_text(), f"dog_iu/msg/{path.stem}"))


NEW_KEYS = {
    "height": 2,
    "roll_deg": 2,
    "vertical_fov_deg": 60,
    "tilts_deg": [10, 15],
    "head": {"tilt_joint": "tilt"},
}


def read(ros, name, topic):
    """A list that grows with the topic's messages, each of which must be a released one exactly."""
    messages = []

    def decode(data):
        message = RELEASED.deserialize_cdr(data, f"dog_iu/msg/{name}")
        # DDS pads a message to a multiple of four bytes.
        assert 0 <= len(data) - len(RELEASED.serialize_cdr(message, message.__msgtype__)) < 4
        messages.append(message)

    ros.node.create_subscription(getattr(msg, name), topic, decode, 1000, raw=True)
    return messages


def heading_of_b(round_):
    """Facing camera a."""
    time = RELEASED.types["builtin_interfaces/msg/Time"](sec=round_, nanosec=0)
    heading = RELEASED.types["dog_iu/msg/Heading"](
        header=RELEASED.types["std_msgs/msg/Header"](stamp=time, frame_id="map"),
        camera="b",
        round=round_,
        action=4,
        yaw=math.pi,
        observed=True,
        phase=0.0,
        sightings=[],
        rig_digest=0,
        instance=1,
        echo_camera="",
        echo_transit=0.0,
    )
    return bytes(RELEASED.serialize_cdr(heading, heading.__msgtype__))


@pytest.mark.parametrize("keys", [{}, NEW_KEYS], ids=["released-keys", "new-keys"])
def test_a_released_client_reads_a_camera_and_plays_its_neighbour(ros, keys):
    headings, reports = read(ros, "Heading", "/a/heading"), read(ros, "Report", "/a/report")
    camera = Stepped(ros, camera=keys, links={"max_delay": 5, "qos": SURE})
    frames = camera.connect(Detection3DArray, "/a/detections")
    neighbour = camera.connect(msg.Heading, "/b/heading", LATCHED)

    def play(points):
        camera.report(lambda: frames.publish(detections(camera.round, points)))
        ros.wait(lambda: all(m and m[-1].round == camera.round for m in (headings, reports)))
        return headings[-1], reports[-1]

    # Four targets, three of them where b will say that it was looking.
    points = [(5, 0), (6, 0), (7, 0), (0, 15)]
    heading, report = play(points)
    assert (heading.camera, heading.observed, heading.action) == ("a", True, report.action)
    assert heading.yaw == report.yaw
    commanded = camera.commands[-1].position[0]
    assert math.remainder(heading.yaw - commanded, math.tau) == pytest.approx(0, abs=1e-9)
    assert [(sighting.x, sighting.y) for sighting in report.sightings] == points
    assert (report.estimates[-1].round, report.estimates[-1].gain) == (report.round, 4)

    camera.deliver(neighbour, heading_of_b(report.round))
    camera.next_round()
    _, later = play([])
    corrected = next(estimate for estimate in later.estimates if estimate.round == report.round)
    assert (corrected.state, corrected.gain) == (corrected.RESOLVED, 1)
    assert camera.figure("malformed") == 0
