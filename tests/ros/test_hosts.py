"""One rig over three network namespaces, joined by a bad network."""

import json
import os
import sys
from pathlib import Path

import pytest
from harness import CONFIG
from switch import Switch, inside

NAMES, PERIOD, MAX_DELAY, DELAY = ["a", "b", "c"], 0.25, 4, 0.06
# Longer than the 20 s lease of Fast DDS, so that the hosts must discover each other again.
PARTITION_ROUNDS = 100


@pytest.fixture
def hosts(ros, cannot_run):
    if not os.access("/dev/net/tun", os.W_OK):
        cannot_run("this needs /dev/net/tun")
    holders = [ros.spawn(CONFIG.parent / "scripts/isolate", "sleep", "infinity") for _ in NAMES]
    ros.wait(lambda: all(Path(f"/proc/{h.pid}/comm").read_text() == "sleep\n" for h in holders))
    switch = Switch([holder.pid for holder in holders], loss=0.3, delay=DELAY)
    yield [inside(holder.pid) for holder in holders], switch
    switch.close()


def test_cameras_keep_their_rounds_through_loss_and_a_partition_and_coordinate_again(ros, hosts):
    prefixes, switch = hosts
    rig = ros.rig(
        round={"period": PERIOD},
        cameras=[{"name": name, "position": [10 * x, 0]} for x, name in enumerate(NAMES)],
        links={
            "topology": "listed",
            "list": [{"from": j, "to": i} for j, i in ["ab", "bc", "ca"]],
            "max_delay": MAX_DELAY,
        },
        targets={"kind": "external"},
    )
    drivers = []
    for prefix, name in zip(prefixes, NAMES, strict=True):
        ros.spawn(*prefix, ros.bin / "dog-iu", "up", rig, "--cameras", name)
        drivers.append(
            ros.spawn(*prefix, sys.executable, Path(__file__).with_name("host.py"), name)
        )

    def reports(host, since=0):
        lines = drivers[host].out.read_text().split("\n")[:-1]
        return [report for report in map(json.loads, lines) if report["round"] >= since]

    def first(host, since, holds):
        """The round of the first report of which something holds."""
        return ros.wait(lambda: list(filter(holds, reports(host, since))), timeout=300)[0]["round"]

    def play(until):
        ros.wait(lambda: all(reports(host, until) for host in range(3)), f"round {until}")

    start = max(first(host, 0, lambda r: r["resolved"]) for host in range(3))
    play(start + 60)
    switch.cut_off = {2}
    cut = max(reports(host)[-1]["round"] for host in range(3))
    play(cut + PARTITION_ROUNDS)
    switch.cut_off = set()
    healed = cut + PARTITION_ROUNDS

    # The ring a -> b -> c -> a: only a and c lose their neighbour.
    for host in range(3):
        during = [r for r in reports(host, cut + 20) if r["round"] < healed - 1]
        assert any(any(r["received"]) for r in during) == (host == 1)
        # DDS has reconnected when it hands the node a heading, whatever the node makes of it. That
        # count is published once a second, so it may have moved as much earlier.
        before = during[-1]["taken_from_dds"]
        counted = first(host, healed, lambda r, before=before: r["taken_from_dds"] > before)
        reconnected = max(healed, counted - 1 / PERIOD)
        assert first(host, healed, lambda r: r["resolved"]) - reconnected <= MAX_DELAY + 10

    lossy = [r for host in range(3) for r in reports(host, start) if r["round"] < cut]
    assert 0.5 < sum(sum(r["received"]) for r in lossy) / len(lossy) < 0.9
    assert min(delay for r in lossy for delay in r["delays"]) >= DELAY
    for host in range(3):
        played = reports(host, start)
        # A busy machine may cost a round now and then; waiting for the network would cost 100.
        assert sum(r["observed"] for r in played) > 0.9 * (played[-1]["round"] - start)
