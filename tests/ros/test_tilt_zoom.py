"""A camera node on a pan-tilt-zoom unit, which rclpy plays joint by joint."""

import itertools
import math

import numpy as np
import pytest
from harness import stamp
from optics import TO_OPTICAL, X, Y, Z, boxes_message, camera_info, rotation
from sensor_msgs.msg import CameraInfo, JointState
from stepped import Stepped
from vision_msgs.msg import Detection2DArray

LENS = np.array([2.0, 1.0, 6.0])
SIZE, CENTRE, FOCAL = (1280, 960), np.array([630.0, 490.0]), 900.0
OFFSET_DEG = 100
HEADINGS, TILTS, ZOOMS = [70, 120], [18, 26], [1, 2]
JOINTS = ["pan", "tilt", "zoom"]
# How far the tilt joint stops from where it is sent. It is within the head's tolerance.
TILT_ERROR = math.radians(1.5)


class Unit:
    """The mechanism. `base` turns its own frame, in which it stands upright, into the map's."""

    def __init__(self, base, pan, tilt, zoom):
        self.to_map, self.zoom = base @ rotation(Z, pan) @ rotation(Y, tilt), zoom

    def pixel(self, point):
        right, down, forward = TO_OPTICAL @ self.to_map.T @ (point - LENS)
        return CENTRE + FOCAL * self.zoom * np.array([right, down]) / forward

    def aimed_at(self):
        """Where the optical axis meets the ground."""
        forward = self.to_map @ X
        return (LENS - forward * LENS[2] / forward[2])[:2]

    def box(self, position):
        """Around a person who stands there, whichever way up the picture is."""
        feet, head = (self.pixel(np.append(position, height)) for height in (0, 1.8))
        top, bottom = sorted([feet[1], head[1]])
        return feet[0] - 20, top, feet[0] + 20, bottom


UPRIGHT = rotation(Z, math.radians(OFFSET_DEG))
# The top of the pan axis tips 4° towards +y, which is a turn about -x.
LEANING = rotation(-X, math.radians(4)) @ UPRIGHT
HUNG = UPRIGHT @ rotation(X, math.pi)


@pytest.mark.parametrize(
    ("mount", "base", "info_follows_zoom"),
    [
        ({}, UPRIGHT, False),
        ({}, UPRIGHT, True),
        ({"upside_down": True}, HUNG, False),
        ({"lean_deg": 4, "lean_towards_deg": 90}, LEANING, False),
    ],
    ids=["info-stays-at-zoom-1", "info-follows-the-zoom", "upside-down", "leaning"],
)
def test_every_axis_is_commanded_and_people_are_placed_by_what_it_reads(
    ros, mount, base, info_follows_zoom
):
    head = {"tilt_joint": "tilt", "zoom_joint": "zoom", "feedback_topic": "a/joints"}
    config = {
        "height": LENS[2].item(),
        "fov_deg": math.degrees(2 * math.atan(SIZE[0] / 2 / FOCAL)),
        "vertical_fov_deg": math.degrees(2 * math.atan(SIZE[1] / 2 / FOCAL)),
        "range": 40,
        "headings_deg": HEADINGS,
        "tilts_deg": TILTS,
        "zooms": ZOOMS,
        "head": head | mount | {"offset_deg": OFFSET_DEG},
        "detector": {"kind": "detection-2d"},
    }
    alone = [{"name": "a", "position": LENS[:2].tolist()}]
    camera = Stepped(ros, cameras=alone, camera=config, policy={"kind": "random"})
    feedback = camera.connect(JointState, "/a/joints")
    infos = camera.connect(CameraInfo, "/a/camera_info")
    frames = camera.connect(Detection2DArray, "/a/detections")

    def play(command):
        """Returns the unit as it was commanded, the people in its picture, and the report."""
        joints = dict(zip(command.name, command.position, strict=True))
        pan, tilt, zoom = (joints[name] for name in JOINTS)
        unit = Unit(base, pan, tilt + TILT_ERROR, zoom)
        people = unit.aimed_at() + np.array([[-1.5, 0.5], [1.0, -1.0]])
        state = JointState(name=JOINTS, position=[pan, tilt + TILT_ERROR, zoom])
        state.header.stamp = stamp(camera.round + 0.25)
        info = camera_info(SIZE, [FOCAL * (zoom if info_follows_zoom else 1)] * 2, CENTRE)
        boxes = boxes_message(camera.round + 0.5, map(unit.box, people))
        info.header.stamp = boxes.header.stamp
        camera.set_time(camera.round + 0.5)
        report = camera.report(
            lambda: (feedback.publish(state), infos.publish(info), frames.publish(boxes))
        )
        return Unit(base, pan, tilt, zoom), people, report

    # Once the node has heard the driver, it uses no frame until feedback confirms the arrival.
    play(camera.commands[-1])
    play(camera.next_round())
    aims = {}
    while len(aims) < 8:
        commanded, people, report = play(camera.next_round())
        np.testing.assert_allclose([(s.x, s.y) for s in report.sightings], people, atol=1e-3)
        # The commanded tilt would have put them elsewhere.
        assert np.linalg.norm(commanded.aimed_at() - (people[0] - [-1.5, 0.5])) > 0.5
        # A rig's headings and tilts are those of its pan axis, lean and all.
        x, y, z = (UPRIGHT @ base.T if "lean_deg" in mount else np.eye(3)) @ commanded.to_map @ X
        heading, tilt = math.degrees(math.atan2(y, x)), math.degrees(math.asin(-z))
        aims[report.action] = (round(heading, 6), round(tilt, 6), commanded.zoom)
    assert sorted(aims.values()) == list(itertools.product(HEADINGS, TILTS, ZOOMS))
