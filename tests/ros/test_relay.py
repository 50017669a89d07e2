"""`relay_node`. ultralytics_ros's one message is built, and goes over DDS. Those of yolo_ros and
ZED nest many types, so plain objects with their fields stand in for them."""

import importlib.util
import math
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from geometry_msgs.msg import Point, Pose, Vector3
from harness import stamp
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header
from vision_msgs.msg import Detection2DArray

HEADER = Header(stamp=stamp(12.5), frame_id="picture")

ULTRALYTICS_ROS = {
    "msg/YoloResult.msg": """std_msgs/Header header
vision_msgs/Detection2DArray detections
sensor_msgs/Image[] masks
""",
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.16)
project(ultralytics_ros)
foreach(name ament_cmake rosidl_default_generators sensor_msgs vision_msgs)
  find_package(${name} REQUIRED)
endforeach()
rosidl_generate_interfaces(ultralytics_ros msg/YoloResult.msg DEPENDENCIES sensor_msgs vision_msgs)
ament_package()
""",
    "package.xml": (Path(__file__).parents[2] / "scripts/interfaces/package.xml.in")
    .read_text()
    .replace("@NAME@", "ultralytics_ros"),
}

DETECTOR = """
import rclpy
from ultralytics_ros.msg import YoloResult
from vision_msgs.msg import Detection2D

rclpy.init()
node, result = rclpy.create_node("tracker_node"), YoloResult()
result.header.stamp.sec, result.header.frame_id = 12, "picture"
result.detections.detections.append(Detection2D())
result.detections.detections[0].bbox.size_y = 90.0
publisher = node.create_publisher(YoloResult, "yolo_result", 1)
node.create_timer(0.1, lambda: publisher.publish(result))
rclpy.spin(node)
"""


@pytest.fixture(scope="module")
def convert():
    """Converts as the relay does, and returns what a subscriber would read."""
    path = Path(__file__).parents[2] / "relay/relay_node.py"
    spec = importlib.util.spec_from_file_location("relay_node", path)
    relay = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(relay)

    def run(kind, **fields):
        kind = relay.KINDS[kind]
        converted = kind.convert(Fields(header=HEADER, **fields))
        return deserialize_message(serialize_message(converted), kind.output_type)

    return run


def yolo_detection(frame=""):
    centre = Fields(position=Fields(x=320.0, y=200.0), theta=0.0)
    pose, size = Pose(position=Point(x=4.0, y=-1.0, z=0.5)), Vector3(z=1.7)
    return Fields(
        class_id=0,
        class_name="person",
        score=0.75,
        id="7",
        bbox=Fields(center=centre, size=Fields(x=40.0, y=90.0)),
        bbox3d=Fields(center=pose, size=size, frame_id=frame),
    )


def labels(detection):
    (result,) = detection.results
    return detection.id, result.hypothesis.class_id, result.hypothesis.score


def test_yolo_ros_boxes_keep_their_pixels(convert):
    array = convert("yolo-ros", detections=[yolo_detection()])
    (found,) = array.detections
    centre = found.bbox.center.position
    assert (array.header, labels(found)) == (HEADER, ("7", "person", 0.75))
    assert (centre.x, centre.y, found.bbox.size_x, found.bbox.size_y) == (320, 200, 40, 90)
    assert convert("yolo-ros", detections=[]) == Detection2DArray(header=HEADER)


def test_yolo_ros_positions_are_in_the_frame_of_their_boxes(convert):
    array = convert("yolo-ros-3d", detections=[yolo_detection(), yolo_detection("base_link")])
    (found,) = array.detections
    assert array.header == Header(stamp=HEADER.stamp, frame_id="base_link")
    assert found.bbox.center.position == Point(x=4.0, y=-1.0, z=0.5)
    assert labels(found) == ("7", "person", 0.75)
    with pytest.raises(Exception, match="no 3D box"):
        convert("yolo-ros-3d", detections=[yolo_detection()])


def test_zed_objects_count_only_while_they_are_seen(convert):
    def zed(state, x, tracking=True):
        position = np.array([x, -1, 0.5], dtype=np.float32)
        tracked = {"tracking_available": tracking, "tracking_state": state}
        return Fields(label="Person", label_id=9, confidence=75.0, position=position, **tracked)

    objects = [zed(1, 4), zed(2, 5), zed(3, 6), zed(1, math.nan), zed(0, 7, tracking=False)]
    array = convert("zed", objects=objects)
    assert array.header == HEADER
    assert [(found.bbox.center.position, labels(found)) for found in array.detections] == [
        (Point(x=4.0, y=-1.0, z=0.5), ("9", "Person", 0.75)),
        (Point(x=7.0, y=-1.0, z=0.5), ("", "Person", 0.75)),
    ]


def test_the_installed_relay_gives_ultralytics_ros_its_header(ros):
    for name, text in ULTRALYTICS_ROS.items():
        path = ros.folder / "src" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    build = ["colcon", "build", "--paths", "src", "--cmake-args", "-DBUILD_TESTING=OFF"]
    subprocess.run([*build, f"-DPython3_EXECUTABLE={sys.executable}"], cwd=ros.folder, check=True)
    sourced = ["bash", "-c", 'source "$0" && exec "$@"', ros.folder / "install/local_setup.bash"]
    arguments = "-p kind:=ultralytics_ros -r input:=/yolo_result -r detections:=/a/detections"
    arrays = ros.collect(Detection2DArray, "/a/detections")
    relay = ros.spawn(*sourced, ros.bin / "relay_node", "--ros-args", *arguments.split())
    ros.spawn(*sourced, sys.executable, "-c", DETECTOR)
    array = ros.wait(lambda: arrays, "a relayed message")[0]
    assert array.header == Header(stamp=stamp(12), frame_id="picture")
    assert [found.bbox.size_y for found in array.detections] == [90]
    relay.terminate()
    assert ros.finish(relay) == 0


@pytest.mark.parametrize(
    ("arguments", "saying"),
    [([], "one of yolo-ros,"), (["-p", "kind:=zed"], "zed_msgs/ObjectsStamped is not installed")],
)
def test_a_relay_that_cannot_work_says_why(ros, arguments, saying):
    relay = ros.spawn(ros.bin / "relay_node", "--ros-args", *arguments)
    assert ros.finish(relay) == 2
    assert saying in relay.err.read_text()
