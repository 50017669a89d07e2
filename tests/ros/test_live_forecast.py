"""The forecast policy on real nodes."""

import json

import pytest
from dog_iu.msg import Heading
from harness import analysed_rounds


def share_of_clairvoyant(dog_iu, bag):
    """Over the whole rounds. The reward itself depends too much on who is in the scene."""
    out = bag.with_suffix(".out")
    dog_iu("analyze", bag, "--out", out)
    rows = [r for r in analysed_rounds(out) if r["clairvoyant_reward"] and not r["missing"]]
    earned, possible = (
        sum(float(r[key]) for r in rows) for key in ["reward", "clairvoyant_reward"]
    )
    return earned / possible


@pytest.mark.parametrize(
    ("rig", "camera", "period", "rounds"),
    [("coverage", "cam05", 0.1, 200), ("plaza", "south", 0.4, 150)],
)
def test_a_live_rig_gets_the_simulators_figure(ros, dog_iu, rig, camera, period, rounds):
    settings = [
        "--set=policy.kind=forecast",
        "--set=links.max_sightings=12",
        f"--set=round.period={period}",
        f"--set=round.horizon={rounds}",
    ]
    headings = ros.collect(Heading, f"/{camera}/heading")
    live, simulated = ros.folder / "live", ros.folder / "simulated"
    up = ros.up(rig, *settings, "--rounds", rounds, "--record", live, "--json")
    assert ros.finish(up, timeout=300) == 0
    assert json.loads(up.out.read_text())["rounds"] == rounds
    assert 0 < max(len(heading.sightings) for heading in headings) <= 12

    # Live scoring starts some rounds into the targets' paths, when DDS has connected the rig. Over
    # seeds and starts the plaza's share is 0.90 with a deviation of 0.02, and random's is 0.70.
    dog_iu("simulate", rig, *settings, "--record", simulated)
    assert share_of_clairvoyant(dog_iu, live) == pytest.approx(
        share_of_clairvoyant(dog_iu, simulated), rel=0.15
    )
