"""The simulator against an independent NumPy implementation, over a trace read by `rosbags`."""

import json
from collections import defaultdict

import numpy as np
import pytest
import reference
import yaml
from rosbags.highlevel import AnyReader

ROUNDS = 150
# By sender. They differ, so that a round's neighbours arrive in several batches.
DELAYS = {"cam00": 0, "cam01": 4, "cam02": 1, "cam03": 6, "cam04": 2, "cam05": 0}
SCENE = [
    "grid={rows: 2, columns: 3, spacing: 15}",
    "targets.area=[[0, 0], [45, 30]]",
    "targets.count=24",
    "links.max_delay=6",
    f"round.horizon={ROUNDS}",
    "policy.learning_rate_scale=2",
    "links.overrides="
    + json.dumps(
        [{"from": j, "latency": {"kind": "fixed", "value": d}} for j, d in DELAYS.items()]
    ),
]


@pytest.fixture(
    scope="module",
    params=[
        ("coverage",),
        ("information",),
        (
            "information",
            "objective={kind: information, scale: 12, gain_floor: 0.05, range_exponent: 1.5}",
            "objective.memory=3",
        ),
    ],
    ids=["coverage", "information", "information-floor"],
)
def trace(request, dog_iu, tmp_path_factory):
    """The rig, who hears whom, each topic's messages, and the simulator's own findings."""
    name, *own = request.param
    arguments = [name, *(f"--set={setting}" for setting in SCENE + own)]
    bag = tmp_path_factory.mktemp("trace") / "bag"
    findings = dog_iu("simulate", *arguments, "--theory", "--record", bag)["theory"][0]
    hears = {
        camera["name"]: camera["neighbours"] for camera in dog_iu("check", *arguments)["cameras"]
    }
    topics = defaultdict(list)
    with AnyReader([bag]) as reader:
        for connection, _, data in reader.messages():
            topics[connection.topic].append(reader.deserialize(data, connection.msgtype))
    return yaml.safe_load(topics["/rig"][0].yaml), hears, topics, findings


def exact_frames(trace):
    """Each round, with the objective, each camera's true frame, and a way to make others."""
    rig, _, topics, _ = trace
    cameras, objective = (
        reference.cameras_of(rig),
        reference.OBJECTIVES[rig["objective"]["kind"]](rig),
    )
    for now in range(ROUNDS):
        states = np.array([[t.x, t.y, t.vx, t.vy] for t in topics["/ground_truth"][now].targets])
        motion = states[:, :2], states[:, 2:] * rig["round"]["period"]

        def frame(name, yaw, phase, motion=motion):
            return reference.measure(objective, cameras[name], yaw, phase, *motion)

        reports = {name: topics[f"/{name}/report"][now] for name in cameras}
        frames = {name: frame(name, report.yaw, report.phase) for name, report in reports.items()}
        yield now, objective, frames, frame
        for played in frames.values():
            objective.fuse(now, played)


def test_both_rewards_agree(trace):
    rig, _, topics, _ = trace
    common = rig["clock"]["skew"] / 2 if rig["objective"]["kind"] == "coverage" else 0
    for now, objective, frames, frame in exact_frames(trace):
        score = topics["/score"][now]
        synchronous = [frame(name, played.yaw, common) for name, played in frames.items()]
        assert score.reward == pytest.approx(objective.value(now, frames.values()), abs=1e-9)
        assert score.synchronous_reward == pytest.approx(
            objective.value(now, synchronous), abs=1e-9
        )
    assert score.mean_reward > 5


def test_static_regret_agrees(trace):
    _, hears, _, findings = trace
    gains = defaultdict(lambda: np.zeros(9))
    for now, objective, frames, frame in exact_frames(trace):
        for name, played in frames.items():
            options = [frame(name, action * np.pi / 4, played.phase) for action in range(8)]
            context = [frames[j] for j in hears[name]]
            gains[name] += [
                objective.value(now, [option, *context]) for option in [*options, played]
            ]
    for camera in findings["cameras"]:
        *fixed, played = gains[camera["name"]]
        assert camera["regret_async"] == pytest.approx(max(fixed) - played, abs=1e-7)


def test_the_weights_agree_in_every_round(trace):
    rig, hears, topics, _ = trace
    cameras = reference.cameras_of(rig)

    def frame(message):
        rows = np.array([[s.id - 1, s.x, s.y, s.variance] for s in message.sightings]).reshape(
            -1, 4
        )
        weights = 1 / np.maximum(rows[:, 3], 1e-300)
        return reference.Frame(
            message.yaw, message.phase, rows[:, 0].astype(int), rows[:, 1:3], weights
        )

    for name, camera in cameras.items():
        agent = reference.Agent(rig, camera, {j: cameras[j] for j in hears[name]})
        for now, report in enumerate(topics[f"/{name}/report"][:ROUNDS]):
            expected = agent.log_weights - agent.log_weights.max()
            np.testing.assert_allclose(report.log_weights, expected, rtol=0, atol=1e-9)
            np.testing.assert_allclose(
                report.probabilities, agent.distribution(), rtol=0, atol=1e-9
            )
            due = [(j, now - DELAYS[j]) for j in hears[name] if now >= DELAYS[j]]
            arrivals = [(j, s, frame(topics[f"/{j}/heading"][s])) for j, s in due]
            agent.step(now, report.action, frame(report), arrivals)
        assert expected.min() < -0.5
