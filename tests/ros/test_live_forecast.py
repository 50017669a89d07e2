"""The forecast policy on real nodes."""

import json

import pytest
from dog_iu.msg import Heading, Score


@pytest.mark.parametrize(
    ("rig", "camera", "period"), [("coverage", "cam05", 0.1), ("plaza", "south", 0.4)]
)
def test_a_live_rig_gets_the_simulators_figure(ros, dog_iu, rig, camera, period):
    rounds = round(20 / period)
    settings = [
        "--set=policy.kind=forecast",
        "--set=links.max_sightings=12",
        f"--set=round.period={period}",
        f"--set=round.horizon={rounds}",
    ]
    scores, headings = ros.collect(Score, "/score"), ros.collect(Heading, f"/{camera}/heading")
    up = ros.up(rig, *settings, "--rounds", rounds, "--json")
    assert ros.finish(up, timeout=300) == 0
    assert json.loads(up.out.read_text())["rounds"] == rounds
    assert 0 < max(len(heading.sightings) for heading in headings) <= 12

    # The targets are the same. The margin is for the draws, and for when each node began.
    simulated = dog_iu("simulate", rig, *settings)["mean_reward"]
    complete = [score.reward for score in scores if score.complete]
    assert sum(complete) / len(complete) == pytest.approx(simulated, rel=0.15)
