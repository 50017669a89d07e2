"""`onvif_node` and `dog-iu probe`, against a camera, a digest server and a schema by others."""

import contextlib
import json
import math
import select
import shutil
import socket
import time
from http.server import BaseHTTPRequestHandler
from pathlib import Path

import pytest
import yaml
from dog_iu.msg import Heading, Rig
from harness import best_effort, children, is_healthy
from lxml import etree
from onvif_parts import PASSWORD, USER, Camera, Server, behind_digest, skew_clocks, validate
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from stepped import detections
from vision_msgs.msg import Detection3DArray


@pytest.fixture
def decoy(ros):
    """The port of a listener to which proxy settings, replies and redirects all point."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        ros.env = {k: v for k, v in ros.env.items() if not k.lower().endswith("_proxy")}
        for name in "http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY":
            ros.env[name] = f"http://127.0.0.1:{port}"
        ros.env["DOG_IU_ONVIF_PASSWORD"] = PASSWORD
        yield port
        assert not select.select([listener], [], [], 0)[0], "another address was contacted"


@pytest.fixture
def cameras(decoy, cannot_run):
    """Starts cameras, and in the end holds every request made of them to the schema."""
    if not shutil.which("lighttpd"):
        cannot_run("this needs lighttpd")
    started = []

    def start(wants_token=True):
        started.append(Camera(decoy, wants_token))
        return started[-1]

    yield start
    for camera in started:
        camera.close()
    for request in {request for camera in started for request in camera.requests}:
        validate(request)
        assert b"staple" not in request


def probe(ros, address, *arguments):
    """The exit status, the output and the errors."""
    process = ros.spawn(ros.bin / "dog-iu", "probe", address, *arguments)
    return ros.finish(process), process.out.read_text(), process.err.read_text()


def head_at(address):
    ranges = {"pan_deg": [180, -180], "tilt_deg": [90, -10], "zoom": [1, 5]}
    joints = {"tilt_joint": "tilt", "zoom_joint": "zoom", "slew_rate_deg": 5000}
    return {"kind": "onvif", **joints, "onvif": {"address": address, "user": USER, **ranges}}


def test_a_whole_rig_drives_cameras_with_either_login_and_a_skewed_clock(ros, cameras, monkeypatch):
    skew_clocks(monkeypatch, 400)
    mocks = {"token": cameras(), "digest": cameras(wants_token=False)}
    addresses = {"token": mocks["token"].address, "digest": behind_digest(ros, mocks["digest"])}
    rig = ros.rig(
        round={"period": 0.6},
        policy={"kind": "random"},
        targets={"kind": "external"},
        camera={"headings_deg": [-90, 45], "height": 4, "tilt_deg": 15, "zooms": [2]},
        cameras=[{"name": n, "position": [0, 0], "head": head_at(a)} for n, a in addresses.items()],
    )
    headings = {name: ros.collect(Heading, f"/{name}/heading") for name in mocks}
    frames = {n: ros.publisher(Detection3DArray, f"/{n}/detections", best_effort()) for n in mocks}
    rigs = ros.collect(
        Rig, "/rig", QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    )
    statuses, visited = ros.diagnostics(), {name: set() for name in mocks}

    def look():
        for name, mock in mocks.items():
            visited[name].add(mock.position)
            frames[name].publish(detections(time.time(), []))

    def held(name):
        return {round(math.degrees(heading.yaw)) for heading in headings[name] if heading.observed}

    ros.every(0.03, look)
    ros.env["RUST_LOG"] = "trace"
    up = ros.up(rig, "--record", ros.folder / "bag")
    for name in mocks:
        ros.wait(lambda name=name: {(0.5, 0.5, 0.25), (-0.25, 0.5, 0.25)} <= visited[name], "moves")
        ros.wait(lambda name=name: {-90, 45} <= held(name), "frames at both headings")
        ros.wait(lambda name=name: is_healthy(statuses, f"/{name}_onvif"), "a healthy driver")
        assert all(status["message"] == "OK" for status in statuses[f"/{name}_onvif"])
    ros.wait(lambda: rigs, "the rig")
    lines = [Path(f"/proc/{pid}/cmdline").read_text() for pid in children(up).values()]
    assert len(lines) == 5
    up.terminate()
    assert ros.finish(up) == 0

    assert "staple" not in str([lines, rigs, statuses, up.out.read_text(), up.err.read_text()])
    assert "POST./onvif" not in up.err.read_text(), "requests were dumped, with their hashes"
    assert mocks["token"].refused == 0
    assert not any(b"UsernameToken" in request for request in mocks["digest"].requests)
    assert {validate(request) for request in mocks["token"].requests} == {
        "GetSystemDateAndTime",
        "GetCapabilities",
        "GetProfiles",
        "GetNodes",
        "GetStatus",
        "AbsoluteMove",
    }
    move = next(request for request in mocks["token"].requests if b"AbsoluteMove" in request)
    with pytest.raises(etree.DocumentInvalid):
        validate(move.replace(b' y="', b' z="'))


def test_the_node_reads_back_names_a_camera_that_is_down_or_deaf_and_recovers(
    ros, cameras, monkeypatch
):
    camera = cameras()
    rig = ros.rig(cameras=[{"name": "a", "position": [0, 0], "head": head_at(camera.address)}])
    states, statuses = ros.collect(JointState, "/a/joint_states"), ros.diagnostics()
    commands = ros.publisher(JointState, "/a/pan_command")
    wanted = {"zoom": 4.0, "tilt": math.radians(65), "pan": math.radians(-36)}
    command = JointState(name=list(wanted), position=list(wanted.values()))
    ros.every(0.2, lambda: commands.publish(command))
    node = ros.start("onvif_node", rig, camera="a")

    def is_there():
        read = dict(zip(states[-1].name, states[-1].position, strict=True)) if states else {}
        return read == pytest.approx(wanted) and camera.position == (0.2, -0.5, 0.75)

    ros.wait(is_there, "the position to be read back")
    camera.close()
    ros.wait_for_fault(statuses, "/onvif_node", "onvif_unreachable", camera.address)

    skew_clocks(monkeypatch, -86400)
    with monkeypatch.context() as patch:
        patch.setattr(type(camera.ptz), "absolute_move", lambda *_: None)
        camera.start()
        ros.wait_for_fault(statuses, "/onvif_node", "onvif_not_moving", "pan and tilt and zoom")
    ros.wait(lambda: is_there() and is_healthy(statuses, "/onvif_node"), "it to be sent back")
    node.terminate()
    assert ros.finish(node) == 0


def test_a_dry_run_needs_no_password_and_contacts_no_camera(ros, decoy):
    del ros.env["DOG_IU_ONVIF_PASSWORD"]
    pair = [{"name": name, "position": [50, 50]} for name in "ab"]
    rig = ros.rig(camera={"head": head_at(f"127.0.0.1:{decoy}"), "range": 80}, cameras=pair)
    up = ros.up(rig, "--rounds=10", "--json")
    assert ros.finish(up) == 0
    assert json.loads(up.out.read_text())["mean_reward"] > 0

    real = ros.up(rig, "--set=targets.kind=external")
    assert ros.finish(real) == 2
    assert "DOG_IU_ONVIF_A_PASSWORD" in real.err.read_text()

    ros.env["DOG_IU_ONVIF_B_PASSWORD"] = PASSWORD
    plan = ros.spawn(ros.bin / "dog-iu", "plan", rig, "--set=targets.kind=external", "--cameras=b")
    assert ros.finish(plan) == 0
    assert {p["name"] for p in json.loads(plan.out.read_text())["processes"]} == {"b", "b_onvif"}


@pytest.mark.parametrize(
    ("wants_token", "digest", "method"),
    [
        (True, None, "WS-UsernameToken"),
        (False, "MD5", "HTTP digest"),
        (False, "SHA-256", "HTTP digest"),
    ],
)
def test_probe_logs_in_and_prints_a_head_that_loads(
    ros, cameras, monkeypatch, wants_token, digest, method
):
    skew_clocks(monkeypatch, -400)
    camera = cameras(wants_token)
    address = behind_digest(ros, camera, digest) if digest else camera.address
    status, out, _ = probe(ros, address, "--user", USER)
    assert status == 0
    assert f"# Login:     {method}\n" in out
    assert float(out.split("# Clock:")[1].split()[0]) == pytest.approx(-400, abs=30)
    rig = ros.rig(cameras=[{"name": "a", "position": [0, 0], **yaml.safe_load(out)}])
    assert ros.finish(ros.spawn(ros.bin / "dog-iu", "check", rig)) == 0
    assert camera.position == (0, 0, 0)

    ros.env["DOG_IU_ONVIF_PASSWORD"] = "wrong staple"
    for arguments, saying in [
        ([address, "--user", USER], "refused the login"),
        ([address], "wants a login"),
        ([f"{USER}:staple@{address}"], "must hold no login"),
        ([f"https://{address}"], "HTTPS is not supported"),
    ]:
        status, out, err = probe(ros, *arguments)
        assert status == 2
        assert saying in err
        assert "staple" not in out + err


def test_a_camera_that_lists_no_nodes_is_asked_for_its_options(ros, cameras):
    camera = cameras()
    camera.onvif.ptz_get_nodes = lambda: camera.onvif.fault("Action not supported")
    probe(ros, camera.address, "--user", USER)
    assert validate(camera.requests[-1]) == "GetConfigurationOptions"


def endless(head, piece, pause=0):
    yield head
    while True:
        time.sleep(pause)
        yield piece


OK = b"HTTP/1.1 200 OK\r\n"


@pytest.mark.parametrize(
    ("reply", "timeout", "saying"),
    [
        (lambda _: endless(OK + b"\r\n<a>", b"x" * 65536), 60, "too large"),
        (lambda _: endless(OK + b"Server: ", b"x" * 4096), 60, "too large"),
        (lambda _: endless(OK + b"\r\n<a>", b"x", 0.05), 0.5, "no whole reply in 0.5 s"),
        (lambda _: endless(OK + b"Server: ", b"x", 0.05), 0.5, "no whole reply in 0.5 s"),
        (lambda _: [b"RTSP/1.0 400 Bad Request\r\n\r\n"], 60, "malformed"),
        (lambda _: [OK + b"\r\n<html><br></html>"], 60, "malformed"),
        (
            lambda port: [b"HTTP/1.1 302 Found\r\nLocation: http://127.0.0.1:%d/\r\n\r\n" % port],
            60,
            "never followed",
        ),
    ],
    ids=["huge", "huge-header", "slow", "slow-header", "not-http", "not-xml", "redirect"],
)
def test_a_bad_reply_is_refused(ros, decoy, reply, timeout, saying):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            with contextlib.suppress(ConnectionError):
                for piece in reply(decoy):
                    self.wfile.write(piece)

    with contextlib.closing(Server(Handler)) as server:
        status, _, err = probe(ros, server.address, f"--timeout={timeout}")
    assert status == 1
    assert saying in err
