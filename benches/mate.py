"""The MATE benchmark's episodes as rigs: four zooming cameras, eight targets, round obstacles.

python3 benches/mate.py FOLDER [--runs N] prints the share of targets that each policy covers. The
variable DOG_IU_BIN names the folder that holds `dog-iu`.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import Any

TARGETS = 8
HALF_SIDE = 100
CELL = 0.5
# In a step of MATE a camera turns 5° and widens its view by 2.5°, and it sees while it moves. So a
# round here is all frame but for a hundredth of it, in which the head takes that one step.
MOVING_TIME = 0.01
TURN_DEG, WIDEN_DEG = 5.0, 2.5
NARROWEST_DEG = 30.0
VIEWS_DEG = [150.0, 120.0, 90.0]


def zoom_of(view_deg: float) -> float:
    return math.tan(math.radians(NARROWEST_DEG / 2)) / math.tan(math.radians(view_deg / 2))


def write_map(folder: Path, obstacles: list[list[float]]) -> str:
    """The obstacles as a Nav2 map. Ours hide everything; MATE's let one look in ten through."""
    side = round(2 * HALF_SIDE / CELL)
    places = [(index + 0.5) * CELL - HALF_SIDE for index in range(side)]
    cells = bytes(
        0 if any(math.hypot(x - ox, y - oy) <= radius for ox, oy, radius in obstacles) else 254
        for y in reversed(places)
        for x in places
    )
    (folder / "obstacles.pgm").write_bytes(f"P5 {side} {side} 255\n".encode() + cells)
    description = {
        "image": "obstacles.pgm",
        "resolution": CELL,
        "origin": [-HALF_SIDE, -HALF_SIDE, 0],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.25,
    }
    (folder / "obstacles.yaml").write_text(json.dumps(description))
    return "obstacles.yaml"


def write_rig(folder: Path, tracks: Path, episode: dict[str, Any]) -> Path:
    # A lens's magnification changes least with its view at the widest, so this is never faster.
    zoom_step = zoom_of(VIEWS_DEG[0] - WIDEN_DEG) - zoom_of(VIEWS_DEG[0])
    rig = {
        "version": 1,
        "round": {"period": 1, "horizon": episode["steps"]},
        # MATE charges nothing for a move, and asks for no looking around.
        "policy": {"move_cost": 0, "revisit": 1e9},
        "camera": {
            "fov_deg": NARROWEST_DEG,
            "headings": 24,
            "zooms": [zoom_of(view) for view in VIEWS_DEG],
            "zoom_ranges": [150 * math.sqrt(NARROWEST_DEG / view) for view in VIEWS_DEG],
            "head": {
                "continuous": True,
                "slew_rate_deg": TURN_DEG / MOVING_TIME,
                "zoom_rate": zoom_step / MOVING_TIME,
            },
            "detector": {"identities": "shared", "frame_interval": 0.9 - MOVING_TIME},
        },
        "cameras": [
            {"name": f"camera{index}", "position": position}
            for index, position in enumerate(episode["cameras"])
        ],
        "targets": {"kind": "tracks", "file": str(tracks.resolve()), "frame_rate": 1},
    }
    if episode["obstacles"]:
        rig["map"] = {"file": write_map(folder, episode["obstacles"])}
    (folder / "rig.yaml").write_text(json.dumps(rig))
    return folder / "rig.yaml"


def covered(dog_iu: Path, data: Path, name: str, policy: str, runs: int = 1) -> float:
    """The share of the targets that a policy covers in one episode."""
    episode = json.loads((data / "episodes.json").read_text())[name]
    with tempfile.TemporaryDirectory() as folder:
        rig = write_rig(Path(folder), data / f"{name}.txt", episode)
        options = ["--json", f"--runs={runs}", f"--set=policy.kind={policy}", "--set=seed=1000"]
        done = subprocess.run([dog_iu, "simulate", rig, *options], capture_output=True, text=True)
    if done.returncode != 0:
        raise RuntimeError(done.stderr)
    return float(json.loads(done.stdout)["mean_reward"]) / TARGETS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with episodes.json and each episode's tracks")
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--policies", default="forecast,best-fixed,follow")
    options = parser.parse_args()
    dog_iu = Path(os.environ["DOG_IU_BIN"], "dog-iu")
    episodes = json.loads((options.folder / "episodes.json").read_text())
    for has_obstacles in [False, True]:
        names = [name for name in episodes if bool(episodes[name]["obstacles"]) == has_obstacles]
        shares = {"MATE's greedy": statistics.mean(episodes[name]["greedy"] for name in names)}
        for policy in options.policies.split(","):
            shares[policy] = statistics.mean(
                covered(dog_iu, options.folder, name, policy, options.runs) for name in names
            )
        figures = ", ".join(f"{policy} {share:.1%}" for policy, share in shares.items())
        print(f"{'obstacles' if has_obstacles else 'open field'}: {figures}")


if __name__ == "__main__":
    main()
