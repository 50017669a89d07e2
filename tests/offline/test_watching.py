"""The forecast against its rivals on other people's tracks, with fewer runs than the docs have."""

import json
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PEOPLE = {"ucy_students03.txt": [0, 0], "ucy_zara01_obsmat.txt": [8, -6]}
TWO_NARROW = [
    "camera.fov_deg=25",
    "cameras=[{name: south, position: [7.75, 0], head: {offset_deg: 90}},"
    " {name: north, position: [7.75, 14], head: {offset_deg: -90}}]",
]
WORSE_THAN_STATED = "camera.simulated={mount_error_deg: 2, speed_factor: 0.8, miss_rate: 0.2}"


@pytest.fixture(params=PEOPLE)
def plaza(request, dog_iu, public_data):
    file = public_data / "tracks" / request.param
    people = [f"targets.file={file}", f"targets.offset={PEOPLE[request.param]}"]

    def simulate(policy, *more):
        settings = ["seed=1000", f"policy.kind={policy}", *people, *more]
        return dog_iu("simulate", "plaza", "--runs", 4, *(f"--set={one}" for one in settings))

    return simulate


def test_it_watches_nearly_as_many_as_the_best_bolted_cameras_with_few_moves(plaza):
    forecast, bolted, foresight, tour = map(plaza, ["forecast", "best-fixed", "foresight", "tour"])
    assert tour["watched"] < 0.97 * bolted["watched"] < forecast["watched"] < foresight["watched"]
    assert 0 == bolted["moves_per_hour"] < forecast["moves_per_hour"] <= 500
    assert forecast["share_seen"] > 0.95


def test_two_narrow_cameras_keep_up_with_bolted_ones(plaza):
    forecast, bolted = (plaza(policy, *TWO_NARROW) for policy in ["forecast", "best-fixed"])
    assert forecast["watched"] > 0.98 * bolted["watched"]


def test_it_holds_up_when_the_hardware_is_worse_than_stated(plaza):
    policies = ["forecast", "best-fixed", "tour", "follow"]
    forecast, bolted, *baselines = (plaza(one, WORSE_THAN_STATED)["watched"] for one in policies)
    assert forecast > max(0.95 * bolted, *baselines)


@pytest.mark.parametrize("episode", ["4v8-0_1", "4v8-9_1"])
def test_it_covers_more_than_mates_own_greedy_cameras(bin_dir, public_data, episode):
    covered = runpy.run_path(str(ROOT / "benches/mate.py"))["covered"]
    folder = public_data / "mate"
    greedy = json.loads((folder / "episodes.json").read_text())[episode]["greedy"]
    assert covered(bin_dir / "dog-iu", folder, episode, "forecast") > greedy
