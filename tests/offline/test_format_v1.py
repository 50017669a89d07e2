"""Files of format version 1, which every release must open. They are never regenerated."""

from pathlib import Path

import pytest
from rosbags.highlevel import AnyReader

V1 = Path(__file__).parents[1] / "fixtures" / "v1"


def test_the_bag_of_format_version_1_still_opens(dog_iu):
    with AnyReader([V1 / "bag"]) as reader:
        *_, (connection, _, data) = reader.messages(reader.topics["/score"].connections)
        recorded = reader.deserialize(data, connection.msgtype)
    analysis = dog_iu("analyze", V1 / "bag")
    assert analysis["rounds"] == recorded.rounds == 40
    assert analysis["mean_reward"] == pytest.approx(recorded.mean_reward)
    assert recorded.mean_reward > 0
    assert analysis["losses"] == analysis["notes"] == []


def test_the_rig_file_of_format_version_1_still_runs(dog_iu):
    assert dog_iu("simulate", V1 / "rig.yaml")["rounds"] == 40
