"""What the benchmarks share: running `dog-iu`, and printing a figure beside its target."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

DOG_IU = Path(os.environ["DOG_IU_BIN"], "dog-iu")


def dog_iu(*arguments: str, threads: int = 0) -> dict[str, Any]:
    """The JSON that a command prints. With 0 threads it uses every core."""
    command, env = (
        [str(DOG_IU), *arguments, "--json"],
        os.environ | {"RAYON_NUM_THREADS": str(threads)},
    )
    done = subprocess.run(command, env=env, stdout=subprocess.PIPE, check=True)
    result: dict[str, Any] = json.loads(done.stdout)
    return result


def sets(*settings: str) -> list[str]:
    return [f"--set={setting}" for setting in settings]


def scaled(side: int, per_camera: float = 5) -> list[str]:
    """The paper's scene with `side` cameras each way, at the same density."""
    count = round(side * side * per_camera)
    return sets(
        f"grid={{rows: {side}, columns: {side}, spacing: 25}}",
        f"targets.area=[[0, 0], [{25 * side}, {25 * side}]]",
        f"targets.count={count}",
        f"targets.clusters={side * side // 2}",
    )


def show(what: str, figure: str, target: str = "", met: bool | None = None) -> None:
    verdict = "" if met is None else f"{target}: {'met' if met else 'MISSED'}"
    print(f"{what:<62}{figure:<46}{verdict}".rstrip(), flush=True)
