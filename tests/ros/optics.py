"""Camera geometry for the tests, written from its definitions and sharing nothing with ours."""

import math

import numpy as np
from harness import stamp
from sensor_msgs.msg import CameraInfo
from vision_msgs.msg import Detection2D, Detection2DArray

# Turns forward, left and up into OpenCV's right, down and forward.
TO_OPTICAL = np.array([[0, -1, 0], [0, 0, -1], [1, 0, 0]])
X, Y, Z = np.eye(3)


def rotation(axis, angle):
    """Rodrigues' formula, for a unit axis."""
    cross = np.cross(np.eye(3), axis)
    return np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross


def camera_info(size, focal, centre, distortion=()):
    (width, height), (fx, fy), (cx, cy) = size, focal, centre
    info = CameraInfo(width=width, height=height, distortion_model="plumb_bob")
    info.k = [float(entry) for entry in (fx, 0, cx, 0, fy, cy, 0, 0, 1)]
    info.d = [*distortion, *[0.0] * (5 - len(distortion))]
    return info


def fixed_camera(name, to_camera, translation, info):
    """The rig's entry for a camera in whose optical frame a map point p is to_camera p + t."""
    x, y, height = (-to_camera.T @ translation).tolist()
    forward, left, up = TO_OPTICAL.T @ to_camera
    return {
        "name": name,
        "position": [x, y],
        "height": height,
        "tilt_deg": math.degrees(math.asin(-forward[2])),
        "roll_deg": math.degrees(math.atan2(left[2], up[2])),
        "fov_deg": math.degrees(2 * math.atan(info.width / 2 / info.k[0])),
        "vertical_fov_deg": math.degrees(2 * math.atan(info.height / 2 / info.k[4])),
        "head": {"kind": "none", "offset_deg": math.degrees(math.atan2(forward[1], forward[0]))},
    }


def boxes_message(seconds, boxes):
    """Each box is its left, top, right and bottom, in pixels."""
    array = Detection2DArray()
    array.header.stamp = stamp(seconds)
    for left, top, right, bottom in boxes:
        detection = Detection2D()
        box = detection.bbox
        box.center.position.x, box.center.position.y = (left + right) / 2, (top + bottom) / 2
        box.size_x, box.size_y = float(right - left), float(bottom - top)
        array.detections.append(detection)
    return array
