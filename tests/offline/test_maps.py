"""Maps as a user meets them: `check --plot`, bags, and what knowing the walls is worth."""

import csv
import io
import math
import statistics
import struct
import subprocess
import zlib
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from rosbags.highlevel import AnyReader

DATA = Path(__file__).parents[1] / "data"
SVG = "{http://www.w3.org/2000/svg}"
THRESHOLDS = {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.25}


def png(width, height, colour_type, rows, **chunks):
    def chunk(kind, data):
        body = kind.encode() + data
        return struct.pack(">I", len(data)) + body + struct.pack(">I", zlib.crc32(body))

    header = struct.pack(">IIBBBBB", width, height, 8, colour_type, 0, 0, 0)
    pixels = zlib.compress(b"".join(b"\0" + row for row in rows))
    parts = {"IHDR": header, **chunks, "IDAT": pixels, "IEND": b""}
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*part) for part in parts.items())


@pytest.fixture
def rooms(tmp_path):
    """Floors of 10 x 10 m and 9 x 10 m with a wall between them, and a camera in the first.

    The image has a palette, and its top row is transparent white, which is unknown and not floor.
    """
    row = bytes([0] * 10 + [1] + [0] * 9)
    palette = {"PLTE": b"\xff" * 3 + bytes(3) + b"\xff" * 3, "tRNS": b"\xff\xff\0"}
    (tmp_path / "map.png").write_bytes(png(20, 11, 3, [bytes([2] * 20)] + [row] * 10, **palette))
    description = {"image": "map.png", "resolution": 1, "origin": [0, 0, 0], **THRESHOLDS}
    (tmp_path / "map.yaml").write_text(yaml.dump(description))
    rig = {
        "version": 1,
        "round": {"horizon": 30},
        "map": {"file": "map.yaml"},
        "targets": {"area": [[0, 0], [20, 10]]},
        "cameras": [{"name": "west", "position": [5, 5], "range": 30}],
    }
    (tmp_path / "rig.yaml").write_text(yaml.dump(rig))
    return tmp_path / "rig.yaml"


@pytest.mark.parametrize(
    ("setting", "area"),
    [
        ("camera.headings=8", 100),
        ("camera.headings=1", 25 * math.tan(math.radians(30))),
        # Straight down, half of a body is in view in a square that is 3.1 m from the lens.
        (
            "camera={headings: 1, height: 4, tilt_deg: 90, fov_deg: 90, vertical_fov_deg: 90}",
            6.2**2,
        ),
    ],
)
def test_the_plot_draws_and_measures_the_ground_in_reach(dog_iu, rooms, setting, area):
    plot = rooms.with_name("site.svg")
    checked = dog_iu("check", rooms, "--plot", plot, "--set", setting)
    assert checked["reach"] == pytest.approx(area / 190, rel=0.01)
    assert checked["cameras"][0]["reach"] == checked["reach"]
    page = ElementTree.parse(plot).getroot()
    words = [text.text for text in page.iter(f"{SVG}text")]
    assert {"west", "no camera", "wall", "2 m"} <= set(words)
    assert f"{100 * checked['reach']:.1f}%" in words[0]
    if area < 100:
        outline = page.find(".//*[@id='reach-west']").get("d").strip("Mz").split()
        corners = [complex(*map(float, corner.split(","))) for corner in outline]
        sides = zip(corners, corners[1:] + corners[:1], strict=True)
        pixels = abs(sum((a.conjugate() * b).imag for a, b in sides)) / 2
        assert pixels / (872 / 20) ** 2 == pytest.approx(area, rel=0.02)


def test_what_cannot_be_done_is_refused_with_status_2(bin_dir, rooms):
    def refusal(*arguments):
        command = [bin_dir / "dog-iu", "check", rooms, *arguments]
        done = subprocess.run(command, capture_output=True, text=True, cwd=rooms.parent, timeout=60)
        assert done.returncode == 2
        return done.stderr

    assert "end its name with .svg" in refusal("--plot", "site.png")
    assert "cannot write absent/site.svg" in refusal("--plot", "absent/site.svg")
    assert "no free ground" in refusal("--set=targets.area=[[10.1, 1], [10.2, 2]]")
    rooms.with_name("map.png").write_bytes(png(50_000, 50_000, 0, [bytes(50_000)] * 100))
    assert "50000 pixels, and the limit is" in refusal()


def test_a_bag_is_analysed_with_the_map_gone_and_names_stay_text(dog_iu, rooms):
    bag, out = rooms.with_name("bag"), rooms.with_name("out")
    presets = "camera.presets=[{name: '=<b>', heading_deg: 0, zoom: 2}, {name: w, heading_deg: 90}]"
    simulated = dog_iu("simulate", rooms, "--record", bag, "--set", presets)
    for name in ["map.png", "map.yaml"]:
        rooms.with_name(name).unlink()
    assert dog_iu("analyze", bag, "--out", out)["mean_reward"] == simulated["mean_reward"] > 0

    with AnyReader([bag]) as reader:
        last = {c.topic: reader.deserialize(data, c.msgtype) for c, _, data in reader.messages()}
    assert (last["/rig"].format_version, last["/site_map"].resolution) == (2, 1)
    assert struct.unpack(">II", last["/site_map"].png[16:24].tobytes()) == (20, 11)
    first = next(csv.DictReader(io.StringIO((out / "headings.csv").read_text())))
    assert (first["yaw_deg"], first["zoom"], first["preset"]) == ("0.0", "2.0", "'=<b>")
    page = (out / "report.html").read_text()
    assert 'class="walls"' in page
    assert "=&lt;b&gt;</text>" in page
    assert "<b>" not in page


@pytest.mark.parametrize("site", ["thor", "warehouse"])
def test_forecast_does_better_knowing_the_map(dog_iu, public_data, tmp_path, site):
    settings = ["--set=round.horizon=100"]
    if site == "thor":
        tracks = (public_data / "thor/exp-1-run-2.csv").read_text()
        (tmp_path / "tracks.csv").write_text("time,id,x,y,speed,heading\n" + tracks)
        settings = [f"--set=targets.file={tmp_path / 'tracks.csv'}"]
    known, unknown = (
        dog_iu("simulate", DATA / f"{site}.yaml", "--runs=6", f"--set=map.known={told}", *settings)
        for told in ["true", "false"]
    )
    gains = [a - b for a, b in zip(known["rewards"], unknown["rewards"], strict=True)]
    assert statistics.mean(gains) > 2 * statistics.stdev(gains) / math.sqrt(len(gains))
