"""Bags of live runs."""

import json
import os
import re
import signal
import time
from contextlib import suppress

import pytest
from dog_iu.msg import GroundTruth, Report, Rig, Score
from harness import analysed_rounds, children
from mcap.exceptions import EndOfFile
from mcap.records import Channel, Message
from mcap.stream_reader import StreamReader
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import Writer

CAMERAS = ["cam00", "cam01", "cam02", "cam03"]


@pytest.fixture
def rig(ros):
    return ros.rig(
        round={"period": 0.05},
        grid={"rows": 2, "columns": 2, "spacing": 25},
        links={"latency": {"kind": "uniform"}},
        clock={"skew": 0.3},
        targets={"area": [[0, 0], [50, 50]]},
    )


def test_a_live_bag_gives_the_live_scorers_mean_with_a_camera_lost(ros, dog_iu, rig, tmp_path):
    scores = ros.collect(Score, "/yard/score")
    reports = [ros.collect(Report, f"/yard/{camera}/report") for camera in CAMERAS]
    up = ros.up(rig, "--namespace", "yard", "--record", tmp_path / "run", "--json")
    ros.wait(lambda: sum(score.complete for score in scores) > 20, "whole rounds")

    def hears_all(own):
        scored = [report.links for report in own if report.round > scores[10].round]
        return scored and all(
            any(link.received for link in one) for one in zip(*scored, strict=True)
        )

    ros.wait(lambda: all(map(hears_all, reports)), "a heading on every link")
    paused, since = children(up)["cam01"], len(scores)
    os.kill(paused, signal.SIGSTOP)
    try:
        ros.wait(lambda: sum(s.missing == ["cam01"] for s in scores[since:]) > 5, "it to be missed")
    finally:
        os.kill(paused, signal.SIGCONT)
    ros.wait(lambda: scores[-1].complete, "the camera's return")
    up.send_signal(signal.SIGINT)
    assert ros.finish(up) == 0

    live, analysis = json.loads(up.out.read_text()), dog_iu("analyze", tmp_path / "run")
    for field in ["rounds", "mean_reward", "mean_synchronous_reward", "complete_rounds"]:
        assert analysis[field] == live[field]
    assert analysis["mean_reward"] > 0
    assert (analysis["namespace"], analysis["losses"]) == ("/yard", [])
    assert analysis["cameras"][1]["rounds_without_report"] > 0
    assert all(link["received"] > 0 for link in analysis["links"])
    with AnyReader([tmp_path / "run"]) as reader:
        decoded = [reader.deserialize(data, c.msgtype) for c, _, data in reader.messages()]
    assert len(decoded) == sum(topic["messages"] for topic in analysis["topics"])


def survivors(path):
    """The scores in an MCAP file that has no end, and the log time of its last message."""
    topics, scores, last = {}, [], 0
    with path.open("rb") as file, suppress(EndOfFile):
        for record in StreamReader(file).records:
            if isinstance(record, Channel):
                topics[record.id] = record.topic
            elif isinstance(record, Message):
                last = record.log_time * 1e-9
                if topics[record.channel_id] == "/score":
                    scores.append(deserialize_message(record.data, Score))
    return scores, last


def test_kill_9_loses_at_most_the_last_two_seconds(ros, dog_iu, rig, tmp_path):
    scores = ros.collect(Score, "/score")
    up = ros.up(rig, "--record", tmp_path / "run")
    ros.wait(lambda: scores and scores[-1].rounds > 110, "scores")
    scorer, killed_at = children(up)["scorer_node"], time.time()
    os.kill(scorer, signal.SIGKILL)
    up.terminate()
    ros.finish(up)

    kept, last = survivors(tmp_path / "run" / "run_0.mcap")
    assert killed_at - last <= 2
    analysis = dog_iu("analyze", tmp_path / "run", "--out", tmp_path / "out")
    assert re.search("never closed|cut short", analysis["losses"][1])
    # The bag may also hold whole rounds that the scorer was still keeping behind a missing report.
    rewards = [float(row["reward"]) for row in analysed_rounds(tmp_path / "out")]
    assert rewards[: len(kept)] == [score.reward for score in kept] != []


def test_another_recorder_that_starts_late_makes_a_bag_that_stands_alone(
    ros, dog_iu, rig, tmp_path
):
    scores = ros.collect(Score, "/score")
    ros.up(rig)
    ros.wait(lambda: len(scores) > 20, "scores")
    # As `ros2 bag record` does: the bytes as DDS gives them, in their order of arrival.
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    topics = {"/rig": (Rig, latched), "/ground_truth": (GroundTruth, 1000)}
    topics |= {f"/{camera}/report": (Report, 1000) for camera in CAMERAS}
    heard = []
    for topic, (kind, qos) in topics.items():
        ros.node.create_subscription(
            kind, topic, lambda data, topic=topic: heard.append((topic, data)), qos, raw=True
        )
    ros.wait(lambda: {topic for topic, _ in heard} == set(topics), "every topic")
    enough = sum(score.complete for score in scores) + 150
    ros.wait(lambda: sum(score.complete for score in scores) > enough, "whole rounds")
    with Writer(tmp_path / "late", version=9) as writer:
        connections = {
            topic: writer.add_connection(topic, f"dog_iu/msg/{t.__name__}", msgdef="", rihs01="0")
            for topic, (t, _) in topics.items()
        }
        for index, (topic, data) in enumerate(heard):
            writer.write(connections[topic], index, data)

    analysis = dog_iu("analyze", tmp_path / "late", "--out", tmp_path / "out")
    rows = {int(row["round"]): row for row in analysed_rounds(tmp_path / "out")}
    ros.wait(lambda: scores[-1].round >= max(rows), "the same rounds live")
    live = {score.round: score.reward for score in scores if score.complete and score.ground_truth}
    whole = {
        number: float(row["reward"])
        for number, row in rows.items()
        if number in live and (row["ground_truth"], row["missing"]) == ("true", "")
    }
    assert len(whole) > 20
    assert whole.items() <= live.items()
    assert analysis["losses"] == []
