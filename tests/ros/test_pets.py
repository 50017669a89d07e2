"""PETS 2009's boxes through a fixed camera's node, against Tsai's model of that camera."""

from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
from footage import Footage
from optics import X, Y, Z, camera_info, fixed_camera, rotation


class Tsai:
    """Lengths are millimetres, as in the calibration file."""

    def __init__(self, path):
        parts = ElementTree.parse(path).getroot()
        values = {name: float(value) for part in parts for name, value in part.attrib.items()}
        self.file = file = SimpleNamespace(**values)
        self.to_camera = rotation(Z, file.rz) @ rotation(Y, file.ry) @ rotation(X, file.rx)
        self.translation = np.array([file.tx, file.ty, file.tz])
        self.pixel_size = np.array([file.dpx / file.sx, file.dpy])

    def ground(self, pixel, kappa):
        """Where the pixel's ray meets the ground, in metres."""
        distorted = (np.array(pixel) - [self.file.cx, self.file.cy]) * self.pixel_size
        ray = np.append(distorted * (1 + kappa * distorted @ distorted), self.file.focal)
        # The point (x, y, 0) is some multiple of the ray in the camera's frame.
        system = np.column_stack([self.to_camera[:, :2], -ray])
        return np.linalg.solve(system, -self.translation)[:2] / 1000

    def camera_info(self):
        """Tsai's radial term undistorts and OpenCV's distorts, so this is the inverse's series."""
        file = self.file
        k = file.kappa1 * file.focal**2
        size, centre = (int(file.width), int(file.height)), (file.cx, file.cy)
        radial = [-k, 3 * k**2, 0.0, 0.0, -12 * k**3]
        return camera_info(size, file.focal / self.pixel_size, centre, radial)


def whole_boxes(frame, info):
    """Those clear of the picture's edge, whose lower edge is therefore at the feet."""
    for box in frame.iter("box"):
        x, y, width, height = (float(box.get(name)) for name in ("xc", "yc", "w", "h"))
        left, top, right, bottom = x - width / 2, y - height / 2, x + width / 2, y + height / 2
        if min(left, top, info.width - right, info.height - bottom) > 10:
            yield left, top, right, bottom


def test_boxes_land_where_tsais_model_puts_them(ros, public_data):
    tsai = Tsai(public_data / "pets2009" / "View_001.xml")
    info = tsai.camera_info()
    camera = fixed_camera("view", tsai.to_camera, tsai.translation / 1000, info)
    shared = {"range": 60, "detector": {"kind": "detection-2d"}}
    footage = Footage(ros, {"view": info}, 1, camera=shared, cameras=[camera])

    feet, sightings = [], []
    for frame in ElementTree.parse(public_data / "pets2009" / "PETS2009-S2L1.xml").getroot()[::7]:
        boxes = list(whole_boxes(frame, info))
        feet += [((left + right) / 2, bottom) for left, _, right, bottom in boxes]
        sightings += footage.play({"view": boxes}).sightings["view"]
    assert len(sightings) == len(feet) > 500

    def greatest_error(kappa):
        expected = [tsai.ground(pixel, kappa) for pixel in feet]
        return np.linalg.norm(np.subtract(sightings, expected), axis=1).max()

    error, without_distortion = greatest_error(tsai.file.kappa1), greatest_error(0)
    print(f"{len(feet)} boxes: within {error:.5f} m; {without_distortion:.3f} m with no distortion")
    assert error < 0.005
    assert without_distortion > 0.2
