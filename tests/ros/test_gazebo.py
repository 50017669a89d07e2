"""The rig against a real gzserver."""

import itertools
import json
import math
import os
import random
import shutil
import signal
import socket
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from classic import Classic, box, logical_camera, same_angle, write_world
from dog_iu.msg import GroundTruth, Report, Score
from harness import CONFIG, best_effort, is_healthy, is_running, seconds, stamp
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64
from vision_msgs.msg import Detection3DArray

SMALL = ["--set=grid.rows=1", "--set=grid.columns=2", "--set=targets.count=8"]


@pytest.fixture
def classic(ros, cannot_run):
    return Classic(ros, cannot_run)


def generated(ros, *settings):
    path = ros.folder / "generated.sdf"
    command = [ros.bin / "dog-iu", "world", CONFIG / "gazebo.yaml", *settings]
    path.write_bytes(subprocess.check_output(command))
    return path


def own_rig(ros, **gazebo):
    camera = {"name": "north", "position": [3, -2], "head": {"kind": "float64", "continuous": True}}
    return ros.rig(
        cameras=[camera | {"detector": {"frame": "camera", "identities": "shared"}}],
        targets={"kind": "gazebo", "gazebo": {"pattern": "cow_*", **gazebo}},
    )


def gzserver_of(up):
    pids = Path(f"/proc/{up.pid}/task/{up.pid}/children").read_text().split()
    return next(int(pid) for pid in pids if "gzserver" in Path(f"/proc/{pid}/cmdline").read_text())


def wait_for_more(ros, messages, count):
    goal = len(messages) + count
    ros.wait(lambda: len(messages) >= goal, f"{count} more messages")


def test_the_papers_rig_scores_pauses_and_leaves_a_bag_that_analyses(ros, classic, dog_iu):
    scores, truths = ros.collect(Score, "score"), ros.collect(GroundTruth, "ground_truth")
    reports, statuses = ros.collect(Report, "cam05/report"), ros.diagnostics()
    bag = ros.folder / "bag"
    up = ros.up(CONFIG / "gazebo.yaml", "--rounds=300", "--record", bag, "--json")
    wait_for_more(ros, scores, 30)

    classic.gz("world", "--pause", 1)
    ros.wait_for_fault(statuses, "/target_node", "gazebo_stopped", "paused")
    ros.wait_for_fault(statuses, "/cam05", "no_clock")
    frozen = len(scores), len(truths), len(reports)
    wait_for_more(ros, statuses["/target_node"], 2)
    assert (len(scores), len(truths), len(reports)) == frozen
    classic.gz("world", "--pause", 0)

    assert ros.finish(up) == 0
    summary = json.loads(up.out.read_text())
    assert summary["rounds"] == 300
    assert summary["complete_rounds"] > 150
    assert 15 < summary["mean_reward"] < 40
    assert dog_iu("analyze", bag)["mean_reward"] == pytest.approx(summary["mean_reward"])

    # Gazebo moved the 80 targets through the waypoints of the world file.
    routes = [
        {round(float(w.findtext("time")), 3): w.findtext("pose") for w in actor.iter("waypoint")}
        for actor in ElementTree.parse(generated(ros)).iter("actor")
    ]
    misses = []
    for truth in truths[5:]:
        assert len(truth.targets) == 80
        if (time := round(seconds(truth.header.stamp), 3)) in routes[0]:
            for route in routes:
                planned = [float(word) for word in route[time].split()[:2]]
                misses.append(min(math.dist(planned, (t.x, t.y)) for t in truth.targets))
    assert len(misses) > 80 * 40
    assert sorted(misses)[len(misses) * 9 // 10] < 0.2


def test_detections_agree_with_gazebos_logical_camera_cut_to_the_sector(ros, classic):
    draw = random.Random(5).uniform
    cows = [box(f"cow_{n}", draw(-22, 28), draw(-27, 23)) for n in range(150)]
    rocks = [box(f"rock_{n}", draw(-22, 28), draw(-27, 23)) for n in range(30)]
    eye = logical_camera("north", 3, -2, math.radians(60), 20)
    classic.serve(write_world(ros.folder / "farm.world", eye, *cows, *rocks))
    ros.start("target_node", own_rig(ros, start=False))
    frames = ros.collect(Detection3DArray, "north/detections")
    pan = ros.publisher(Float64, "north/pan_command")
    command = Float64()
    ros.every(0.1, lambda: pan.publish(command))

    compared = cut = 0
    for command.data in (0.4, 1.9, -2.8, -1.0):
        wait_for_more(ros, frames, 5)

        def image_at_that_yaw():
            yaw, models = classic.logical_image("/gazebo/farm/north/head/eye/models")
            return same_angle(yaw, command.data) and models

        models = ros.wait(image_at_that_yaw, "Gazebo to turn the camera")
        wait_for_more(ros, frames, 5)
        theirs = [at for name, at in models.items() if name.startswith("cow_")]
        sector = [
            (x, y)
            for x, y in theirs
            if math.hypot(x, y) <= 20 and abs(math.atan2(y, x)) <= math.pi / 6
        ]
        ours = [(d.bbox.center.position.x, d.bbox.center.position.y) for d in frames[-1].detections]
        assert sorted(ours) == [pytest.approx(at, abs=1e-3) for at in sorted(sector)]
        compared, cut = compared + len(sector), cut + len(theirs) - len(sector)
    assert compared > 30
    assert cut > 0


def test_models_of_a_users_world_come_go_and_move(ros, classic):
    world = write_world(ros.folder / "my farm.world", box("cow_a", 1, 2), box("barn", 5, 5))
    truths, statuses = ros.collect(GroundTruth, "ground_truth"), ros.diagnostics()
    ros.up(own_rig(ros, world=world.name))

    def wait_for_targets(*places):
        ros.wait(lambda: truths and sorted((t.x, t.y) for t in truths[-1].targets) == [*places])

    wait_for_targets((1, 2))
    calf = ros.folder / "calf.sdf"
    calf.write_text(f'<sdf version="1.6">{box("cow_b", 0, 0)}</sdf>')
    classic.gz("model", "--spawn-file", calf, "--model-name", "cow_b", "-x", 7, "-y", 8)
    wait_for_targets((1, 2), (7, 8))
    classic.gz("model", "--model-name", "cow_a", "-x", 9, "-y", 4)
    wait_for_targets((7, 8), (9, 4))
    for name in ("cow_a", "cow_b"):
        classic.gz("model", "--model-name", name, "--delete")
    ros.wait_for_fault(statuses, "/target_node", "gazebo_no_targets", "`cow_*`")


def test_the_rig_waits_for_gazebo_and_outlives_its_reset_and_its_death(ros, classic):
    scores, statuses = ros.collect(Score, "score"), ros.diagnostics()
    ros.up(CONFIG / "gazebo.yaml", *SMALL, "--set=targets.gazebo.start=false")

    def wait_for_complete_rounds(since, before):
        def complete():
            return [score for score in scores[since:] if score.complete and score.round < before]

        ros.wait(lambda: len(complete()) >= 5, "rounds from the new beginning")

    missing = "Gazebo Classic is not at 127.0.0.1:11345"
    ros.wait_for_fault(statuses, "/target_node", "gazebo_missing", missing)
    world = generated(ros, *SMALL)
    server = classic.serve(world)
    ros.wait(lambda: scores and scores[-1].round > 80)

    since = len(scores)
    classic.gz("world", "--reset-all")
    wait_for_complete_rounds(since, before=80)

    server.kill()
    ros.wait_for_fault(statuses, "/target_node", "gazebo_missing")
    wait_for_more(ros, statuses["/target_node"], 1)
    since = len(scores)
    classic.serve(world)
    wait_for_complete_rounds(since, before=math.inf)
    ros.wait(lambda: is_healthy(statuses, "/target_node"))


@pytest.mark.parametrize("factor", [0.5, 3])
def test_rounds_keep_gazebos_time_at_any_speed(ros, classic, factor):
    scores, clocks = ros.collect(Score, "score"), ros.collect(Clock, "/clock", best_effort())
    ros.up(CONFIG / "gazebo.yaml", *SMALL, f"--set=targets.gazebo.real_time_factor={factor}")
    ros.wait(lambda: sum(score.complete for score in scores) >= 20)
    classic.gz("world", "--pause", 1)
    time = ros.wait(lambda: classic.paused_at("dog_iu"), "the pause")
    ros.wait(lambda: clocks and seconds(clocks[-1].clock) == pytest.approx(time))
    last_round = int(time / 0.1 + 1e-6)
    ros.wait(lambda: last_round - 25 <= scores[-1].round <= last_round)


def test_clock_is_left_to_another_publisher_for_as_long_as_there_is_one(ros, classic):
    other = ros.publisher(Clock, "/clock")
    clocks, statuses = ros.collect(Clock, "/clock", best_effort()), ros.diagnostics()
    classic.serve(write_world(ros.folder / "farm.world", box("cow_a", 1, 2)))
    ros.start("target_node", own_rig(ros, start=False))
    # It creeps, because a clock that stands still is another fault, which would hide this one.
    times = itertools.count(9000, 1e-6)
    ros.every(0.1, lambda: other and other.publish(Clock(clock=stamp(next(times)))))
    ros.wait_for_fault(statuses, "/target_node", "gazebo_clock", "not Gazebo's time")
    wait_for_more(ros, clocks, 10)
    since = len(clocks)
    wait_for_more(ros, clocks, 10)
    assert {message.clock.sec for message in clocks[since:]} == {9000}
    ros.node.destroy_publisher(other)
    other = None
    ros.wait(lambda: clocks[-1].clock.sec < 9000)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_gzserver_turns_strangers_away_and_ends_with_the_rig(ros, classic, ending):
    ros.env["TMPDIR"] = str(ros.folder)
    scores = ros.collect(Score, "score")
    up = ros.up(CONFIG / "gazebo.yaml", *SMALL)
    ros.wait(lambda: scores)

    def greeting(source):
        with socket.create_connection(("127.0.0.1", 11345), 30, (source, 0)) as master:
            return master.recv(8)

    assert greeting("127.0.0.1")
    assert not greeting("127.0.0.2")

    second = ros.up(CONFIG / "gazebo.yaml", *SMALL)
    assert ros.finish(second) == 1
    assert "targets.gazebo.start=false" in second.err.read_text()

    server = gzserver_of(up)
    os.kill(up.pid, ending)
    ros.wait(lambda: not is_running(server), "gzserver to end")
    if ending == signal.SIGINT:
        assert ros.finish(up) == 0
        assert not list(ros.folder.glob("dog-iu-*"))


def test_a_target_node_that_is_killed_and_started_again_finds_gazebo(ros, classic):
    truths = ros.collect(GroundTruth, "ground_truth")
    classic.serve(write_world(ros.folder / "farm.world", box("cow_a", 1, 2)))
    for _ in range(2):
        node = ros.start("target_node", own_rig(ros, start=False))
        wait_for_more(ros, truths, 20)
        node.kill()
        node.wait()
        # Gazebo's master can hang if one client comes just as another goes.
        ros.wait(lambda: classic.clients_of_master() == 1, "Gazebo to be its own only client")
    assert len({truth.targets[0].id for truth in truths}) == 1


def test_the_launch_file_runs_a_users_world(ros, classic):
    if not shutil.which("ros2"):
        pytest.skip("CANNOT RUN: there is no ros2 on the PATH, and no registry has one")
    world = write_world(ros.folder / "farm #1: it's.world", box("cow_a", 12, 12))
    settings = "grid.rows=1 grid.columns=2 targets.gazebo.pattern=cow_*"
    truths = ros.collect(GroundTruth, "ground_truth")
    arguments = [f"world:={world}", f"set:={settings}", "rounds:=20"]
    launch = ros.spawn("ros2", "launch", "dog_iu", "gazebo.launch.py", *arguments)
    assert ros.finish(launch) == 0
    assert "over 20 rounds" in launch.out.read_text()
    assert [(target.x, target.y) for target in truths[-1].targets] == [(12, 12)]


def test_a_skinned_actor_in_a_users_world_is_a_target_that_moves(ros, classic):
    waypoints = "".join(
        f"<waypoint><time>{x}</time><pose>{x} 4 0 0 0 0</pose></waypoint>" for x in range(0, 999, 3)
    )
    actor = f"""<actor name="cow_boy"><skin><filename>walk.dae</filename></skin>
      <animation name="walk"><filename>walk.dae</filename><interpolate_x>true</interpolate_x>
      </animation><script><trajectory id="0" type="walk">{waypoints}</trajectory></script>
      </actor>"""
    physics = """<physics type="ode"><max_step_size>0.02</max_step_size>
      <real_time_update_rate>50</real_time_update_rate></physics>"""
    truths = ros.collect(GroundTruth, "ground_truth")
    classic.serve(write_world(ros.folder / "walk.sdf", physics, actor))
    ros.start("target_node", own_rig(ros, start=False))

    def walking():
        # Gazebo's spline starts slowly. A list of models also has the actor, but with no velocity.
        later = [truth for truth in truths if seconds(truth.header.stamp) > 3]
        return [(truth, *truth.targets) for truth in later if any(t.vx for t in truth.targets)]

    ros.wait(lambda: len(walking()) >= 10, "ten rounds in which the actor walks")
    for truth, target in walking():
        assert (target.x, target.y) == pytest.approx((seconds(truth.header.stamp), 4), abs=0.2)
        assert target.vx == pytest.approx(1, abs=0.3)
