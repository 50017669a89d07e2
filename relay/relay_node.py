#!/usr/bin/env python3
"""Republishes a detector's own messages, from `input`, as vision_msgs on `detections`.

    ros2 run dog_iu relay_node --ros-args -p kind:=zed \\
        -r input:=/zed/zed_node/obj_det/objects -r detections:=/gate/detections

It is in Python so that dog_iu builds without the detectors' packages, and reads whichever version
of their messages is installed.
"""

import importlib
import math
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Header
from vision_msgs.msg import (
    Detection2D,
    Detection2DArray,
    Detection3D,
    Detection3DArray,
    ObjectHypothesis,
    ObjectHypothesisWithPose,
)

BAD_INPUT = 2
# In this tracking state, an object of ZED's has an id.
ZED_TRACKED = 1
# In these, it is no longer seen, and its position is only a prediction.
ZED_UNSEEN = (2, 3)


class UnusableError(Exception):
    """The relay cannot start, or cannot convert a message. The text says what to do."""


def hypothesis(class_name: str, score: float) -> ObjectHypothesisWithPose:
    return ObjectHypothesisWithPose(
        hypothesis=ObjectHypothesis(class_id=class_name, score=float(score))
    )


def detection_3d(
    track_id: str, result: ObjectHypothesisWithPose, xyz: Iterable[float]
) -> Detection3D:
    detection = Detection3D(id=track_id, results=[result])
    position = detection.bbox.center.position
    position.x, position.y, position.z = map(float, xyz)
    result.pose.pose.position = position
    return detection


def from_yolo_ros(message: Any) -> Detection2DArray:
    array = Detection2DArray(header=message.header)
    for found in message.detections:
        result = hypothesis(found.class_name or str(found.class_id), found.score)
        detection = Detection2D(header=message.header, id=found.id, results=[result])
        box = detection.bbox
        box.center.position.x = found.bbox.center.position.x
        box.center.position.y = found.bbox.center.position.y
        box.center.theta = found.bbox.center.theta
        box.size_x, box.size_y = found.bbox.size.x, found.bbox.size.y
        array.detections.append(detection)
    return array


def from_yolo_ros_3d(message: Any) -> Detection3DArray:
    """Takes the frame from the 3D boxes, since the message's header names the picture's."""
    placed = [found for found in message.detections if found.bbox3d.frame_id]
    if message.detections and not placed:
        raise UnusableError("the detections have no 3D box: relay yolo_ros's detections_3d")
    frame = placed[0].bbox3d.frame_id if placed else ""
    array = Detection3DArray(header=Header(stamp=message.header.stamp, frame_id=frame))
    for found in placed:
        result = hypothesis(found.class_name or str(found.class_id), found.score)
        centre = found.bbox3d.center.position
        detection = detection_3d(found.id, result, (centre.x, centre.y, centre.z))
        detection.header, detection.bbox.size = array.header, found.bbox3d.size
        array.detections.append(detection)
    return array


def from_ultralytics_ros(message: Any) -> Detection2DArray:
    """Takes the outer header, which is the only one that ultralytics_ros fills in."""
    return Detection2DArray(header=message.header, detections=message.detections.detections)


def from_zed(message: Any) -> Detection3DArray:
    """Converts ZED's objects, whose `label_id` is a track's id and `confidence` a percentage."""
    array = Detection3DArray(header=message.header)
    for found in message.objects:
        state = found.tracking_state if found.tracking_available else None
        if state in ZED_UNSEEN or not all(map(math.isfinite, found.position)):
            continue
        track_id = str(found.label_id) if state == ZED_TRACKED else ""
        detection = detection_3d(
            track_id, hypothesis(found.label, found.confidence / 100), found.position
        )
        detection.header = message.header
        array.detections.append(detection)
    return array


class Kind(NamedTuple):
    """A message that the relay can convert."""

    # The package that defines the message, and then any name that it had before.
    packages: tuple[str, ...]
    message: str
    convert: Callable[[Any], Any]
    output_type: Any


KINDS = {
    "yolo-ros": Kind(
        ("yolo_msgs", "yolov8_msgs"), "DetectionArray", from_yolo_ros, Detection2DArray
    ),
    "yolo-ros-3d": Kind(
        ("yolo_msgs", "yolov8_msgs"), "DetectionArray", from_yolo_ros_3d, Detection3DArray
    ),
    "ultralytics-ros": Kind(
        ("ultralytics_ros",), "YoloResult", from_ultralytics_ros, Detection2DArray
    ),
    "zed": Kind(("zed_msgs", "zed_interfaces"), "ObjectsStamped", from_zed, Detection3DArray),
}


def input_type(kind: Kind) -> Any:
    for package in kind.packages:
        with suppress(ImportError, AttributeError):
            return getattr(importlib.import_module(f"{package}.msg"), kind.message)
    raise UnusableError(
        f"{kind.packages[0]}/{kind.message} is not installed: source the detector's workspace"
    )


def start() -> Any:
    node = rclpy.create_node("relay_node")
    descriptor = ParameterDescriptor(
        description="The kind of message to convert.", read_only=True, dynamic_typing=True
    )
    given = node.declare_parameter("kind", "", descriptor).value
    kind = KINDS.get(str(given).lower().replace("_", "-"))
    if kind is None:
        raise UnusableError(f"add --ros-args -p kind:=KIND, with one of {', '.join(KINDS)}")
    publisher = node.create_publisher(kind.output_type, "detections", 10)

    def relay(message: Any) -> None:
        try:
            publisher.publish(kind.convert(message))
        except UnusableError as error:
            node.get_logger().warning(str(error), throttle_duration_sec=30)

    # Best-effort connects to reliable publishers as well.
    source = node.create_subscription(input_type(kind), "input", relay, qos_profile_sensor_data)
    node.get_logger().info(f"relaying {source.topic_name} to {publisher.topic_name}")
    return node


def main() -> int:
    if {"-h", "--help"} & set(sys.argv):
        print(__doc__)
        return 0
    rclpy.init()
    try:
        with suppress(KeyboardInterrupt, ExternalShutdownException):
            rclpy.spin(start())
    except UnusableError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    return 0


if __name__ == "__main__":
    sys.exit(main())
