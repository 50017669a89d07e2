"""The simulator: against NumPy, as the rig grows, and the bytes that its links carry."""

import resource
import tempfile
import time
from pathlib import Path

import numpy_coverage
from mcap.reader import NonSeekingReader
from product import dog_iu, scaled, sets, show

REPEATS = 3


def cost(rig: str, cameras: int, rounds: int, *arguments: str) -> float:
    """CPU microseconds for a camera-round, with the world and the scorer: the least of a few.

    It runs on one thread, as NumPy does, because two busy cores slow each other down.
    """

    def once() -> float:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        dog_iu("simulate", rig, *arguments, *sets(f"round.horizon={rounds}"), threads=1)
        return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)

    return min(once() for _ in range(REPEATS)) / (cameras * rounds) * 1e6


def against_numpy() -> None:
    """The two take turns, so that a machine whose speed drifts favours neither."""
    rounds, rival, ours, covered = numpy_coverage.ROUNDS, [], [], []
    for seed in range(2 * REPEATS):
        before = time.process_time()
        covered.append(numpy_coverage.run(seed))
        rival.append((time.process_time() - before) / (numpy_coverage.CAMERAS * rounds) * 1e6)
        ours.append(cost("coverage", 16, rounds, "--runs=4") / 4)
    ratio = min(rival) / min(ours)
    mean = dog_iu("simulate", "coverage", f"--runs={len(covered)}")["mean_reward"]
    show("targets covered: NumPy, dog-iu", f"{sum(covered) / len(covered):.1f}, {mean:.1f}")
    show("coverage: NumPy, vectorised", f"{min(rival):.1f} µs a camera-round")
    show("coverage: dog-iu", f"{min(ours):.2f} µs, {ratio:.1f} x NumPy", "20 x", ratio >= 20)


def other_studies() -> None:
    """These have no fair rival, so they are times and not ratios."""
    for rig, policy in [
        ("coverage", "forecast"),
        ("information", "dog-iu"),
        ("information", "forecast"),
    ]:
        show(f"{rig}: {policy}", f"{cost(rig, 16, 2000, *sets(f'policy.kind={policy}')):.1f} µs")


def whole_study() -> None:
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        vary = ["--vary=links.max_delay=1,5,10,15,20,30", "--vary=policy.kind=dog,dog-iu"]
        dog_iu("sweep", "coverage", *vary, "--runs=20", f"--out={out}")
        seconds = time.perf_counter() - start
    show(
        "the coverage study, 240 runs on all cores", f"{seconds:.1f} s", "about 10 s", seconds < 12
    )


def growth() -> None:
    for rig, density in [("coverage", 5), ("information", 4.5)]:
        for policy in ["dog-iu", "forecast"]:
            base = sets(f"policy.kind={policy}", "links.max_delay=3")
            small = cost(rig, 16, 6000, *base)
            for what, other in [
                ("1,024 cameras", cost(rig, 1024, 300, *base, *scaled(32, density))),
                ("max_delay 30", cost(rig, 16, 6000, *base, *sets("links.max_delay=30"))),
            ]:
                figure = f"{small:.2f} to {other:.2f} µs, {other / small:.2f} x"
                show(f"growth, {rig}, {policy}: {what}", figure, "1.5 x", other <= 1.5 * small)


def walls() -> None:
    root = Path(__file__).parents[1]
    if not (root.parent / "shared/data/maps/warehouse.yaml").is_file():
        show("walls", "CANNOT RUN: ../shared/data/maps is absent")
        return
    rig = str(root / "tests/data/warehouse.yaml")
    for policy in ["dog-iu", "forecast"]:
        walled, bare = (
            cost(rig, 8, 1000, *sets(f"policy.kind={policy}", *more))
            for more in [[], ["map.file="]]
        )
        figure = f"{walled:.0f} µs, {walled / bare:.1f} x open ground"
        show(f"a camera-round in the warehouse, {policy}", figure, "1 ms", walled < 1000)


def message_sizes(rig: str, *arguments: str) -> dict[str, float]:
    """The mean size of a heading and of a report."""
    with tempfile.TemporaryDirectory() as folder:
        dog_iu("simulate", rig, *arguments, f"--record={folder}/bag")
        sizes: dict[str, list[int]] = {"heading": [], "report": []}
        (file,) = Path(folder, "bag").glob("*.mcap")
        with file.open("rb") as stream:
            for _, channel, message in NonSeekingReader(stream).iter_messages(log_time_order=False):
                sizes.get(channel.topic.rpartition("/")[2], []).append(len(message.data))
    return {kind: sum(each) / len(each) for kind, each in sizes.items()}


def bandwidth() -> None:
    for rig, density in [("coverage", 5), ("information", 4.5)]:
        for policy in ["dog-iu", "dog", "random", "follow", "forecast"]:
            small, large = (
                message_sizes(
                    rig,
                    *scaled(side, density),
                    *sets(f"policy.kind={policy}", f"round.horizon={rounds}"),
                )
                for side, rounds in [(4, 1000), (32, 60)]
            )
            figure = (
                f"{10 * small['heading']:.0f} B/s; {10 * large['heading']:.0f} at 1,024 cameras"
            )
            show(
                f"a link at 10 Hz, {rig}, {policy}",
                figure,
                "flat",
                large["heading"] < 1.25 * small["heading"],
            )
        show(f"a report, {rig}, forecast", f"{large['report']:.0f} B at 1,024 cameras")


if __name__ == "__main__":
    against_numpy()
    other_studies()
    whole_study()
    growth()
    walls()
    bandwidth()
