"""Measures positions and tracks against ground truth."""

from dataclasses import dataclass, field

import numpy as np
from lap import lapjv


def distances(first, second):
    first, second = np.reshape(first, (-1, 1, 2)), np.reshape(second, (1, -1, 2))
    return np.linalg.norm(first - second, axis=2)


def assign(costs, gate):
    """The most pairs of a row and a column that cost at most `gate`, at the least total cost."""
    if costs.size == 0:
        return []
    forbidden = gate * (min(costs.shape) + 1)
    _, columns, _ = lapjv(np.where(costs <= gate, costs, forbidden), extend_cost=True)
    return [(r, c) for r, c in enumerate(columns) if c >= 0 and costs[r, c] <= gate]


def position_errors(true, measured):
    """One for each true position, matched one to one. It is infinite for one with no match."""
    costs, errors = distances(true, measured), np.full(len(true), np.inf)
    # Squares, because with plain distances two errors along one line may be swapped at no cost.
    for row, column in assign(costs**2, 100**2):
        errors[row] = costs[row, column]
    return errors


@dataclass
class ClearMot:
    """The CLEAR MOT metrics of Bernardin and Stiefelhagen. Call `add` for each frame in turn."""

    gate: float
    errors: list = field(default_factory=list)
    misses: int = 0
    false_positives: int = 0
    switches: int = 0
    last_track: dict = field(default_factory=dict)

    def add(self, people, tracks):
        """Both are positions by id. A person keeps their last track while it is within the gate."""
        person_ids, track_ids = list(people), list(tracks)
        costs, matched = distances(list(people.values()), list(tracks.values())), 0
        for row, person in enumerate(person_ids):
            if self.last_track.get(person) in tracks:
                column = track_ids.index(self.last_track[person])
                if costs[row, column] <= self.gate:
                    self.errors.append(costs[row, column])
                    costs[row, :] = costs[:, column] = np.inf
                    matched += 1
        for row, column in assign(costs, self.gate):
            person, track = person_ids[row], track_ids[column]
            self.switches += self.last_track.get(person, track) != track
            self.last_track[person] = track
            self.errors.append(costs[row, column])
            matched += 1
        self.misses += len(people) - matched
        self.false_positives += len(tracks) - matched

    @property
    def accuracy(self):
        """MOTA."""
        mistakes = self.misses + self.false_positives + self.switches
        return 1 - mistakes / (len(self.errors) + self.misses)
