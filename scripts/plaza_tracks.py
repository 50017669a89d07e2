"""Prints config/plaza_tracks.txt: made-up people who cross a plaza, alone and in groups.

python3 scripts/plaza_tracks.py [--seed N] [--seconds S] [--groups-per-minute R] [--scene NAME]
"""

import argparse
import itertools
import math
import random
from collections.abc import Callable, Iterator

WIDTH, DEPTH = 15.5, 14.0
FRAME_RATE, FRAMES_PER_ROW = 25, 10
STEP = FRAMES_PER_ROW / FRAME_RATE
# Places are complex numbers, x + iy.
GATES = [2j, 11j, 5 + DEPTH * 1j, WIDTH + 12j, WIDTH + 4j, 10 + 0j]
# A crowd that changes sides keeps to one of these strips, along the west or the east side.
SIDES = [[1j, 13j, 3 + 0j, 3 + DEPTH * 1j], [WIDTH + 1j, WIDTH + 13j, 12.5 + 0j, 12.5 + DEPTH * 1j]]
SIDE_SECONDS = 200
STREET = [5j, WIDTH + 7j]
# The plaza is in use already when the file begins.
WARM_UP_STEPS = 100


def scatter(rng: random.Random, deviation: float) -> complex:
    return complex(rng.gauss(0, deviation), rng.gauss(0, deviation))


def route(rng: random.Random, gates: list[complex]) -> Iterator[complex]:
    """From one gate to another, by way of a place at which some stop for a while."""
    here, leave_by = (gate + scatter(rng, 0.7) for gate in rng.sample(gates, 2))
    hub = complex(WIDTH, DEPTH) / 2 if gates is GATES else sum(gates) / len(gates)
    middle = (here + leave_by + 2 * hub) / 4 + scatter(rng, 2.0 if gates is GATES else 1.0)
    pause = rng.uniform(4, 25) if rng.random() < 0.25 else 0.0
    speed, velocity = max(0.6, rng.gauss(1.2, 0.25)), 0j
    for goal, wait in [(middle, pause), (leave_by, 0.0)]:
        while abs(goal - here) > 0.7:
            wanted = (goal - here) / abs(goal - here) * speed
            velocity += (wanted - velocity) / 2 + scatter(rng, 0.08)
            here += velocity * STEP
            yield here
        yield from itertools.repeat(here, round(wait / STEP))


# For each scene, the gates that are in use at a time in seconds.
SCENES: dict[str, Callable[[float], list[complex]]] = {
    "plaza": lambda _: GATES,
    "street": lambda _: STREET,
    "sides": lambda time: SIDES[int(max(time, 0) // SIDE_SECONDS) % 2],
}


def rows(
    rng: random.Random,
    steps: int,
    groups_per_step: float,
    gates_at: Callable[[float], list[complex]],
) -> Iterator[tuple[int, int, complex]]:
    people = itertools.count(1)
    arrival = float(-WARM_UP_STEPS)
    while (arrival := arrival + rng.expovariate(groups_per_step)) < steps:
        places = list(route(rng, gates_at(arrival * STEP)))
        for _ in range(rng.choice([1, 1, 1, 2, 2, 3, 4])):
            person, beside = next(people), scatter(rng, 0.45)
            for step, place in enumerate(places, math.floor(arrival)):
                at = place + beside + scatter(rng, 0.03)
                if 0 <= step < steps and 0 <= at.real <= WIDTH and 0 <= at.imag <= DEPTH:
                    yield step * FRAMES_PER_ROW, person, at


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=100)
    parser.add_argument("--groups-per-minute", type=float, default=18)
    parser.add_argument("--scene", choices=SCENES, default="plaza")
    options = parser.parse_args()
    steps, rate = round(options.seconds / STEP), options.groups_per_minute / 60 * STEP
    print("# Made-up people, from scripts/plaza_tracks.py. Metres, at 25 frames/s.")
    print("frame id x y")
    everyone = rows(random.Random(options.seed), steps, rate, SCENES[options.scene])
    for frame, person, at in sorted(everyone):
        print(f"{frame} {person} {at.real:.2f} {at.imag:.2f}")


if __name__ == "__main__":
    main()
