"""Recording and reading bags, against independent readers and writers."""

import os
import random
import re
import shutil
import sqlite3
import subprocess
import sys
from collections import Counter
from contextlib import closing

import pytest
import yaml
from mcap.reader import make_reader
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from mcap_ros2.decoder import DecoderFactory
from rewriting import figures, rewrite, run
from rosbags.highlevel import AnyReader

SMALL = ["--set", "grid.rows=2", "--set", "grid.columns=2", "--set", "round.horizon=400"]


@pytest.fixture(scope="module")
def bag(dog_iu, tmp_path_factory):
    path = tmp_path_factory.mktemp("bags") / "run"
    dog_iu("simulate", "coverage", *SMALL, "--set", "links.loss=0.1", "--record", path)
    return path


@pytest.fixture(scope="module")
def expected(dog_iu, bag):
    return figures(dog_iu("analyze", bag))


@pytest.fixture(scope="module")
def mounts(cannot_run):
    """The start of a command that may mount file systems, which only it sees."""
    prefix = ["unshare", "--mount", *([] if os.geteuid() == 0 else ["--map-root-user"])]
    if subprocess.run([*prefix, "true"], check=False).returncode != 0:
        cannot_run("this needs a mount namespace")
    return prefix


def convert(source, target, *options):
    command = [sys.executable, "-m", "rosbags.convert", "--src", source, "--dst", target, *options]
    subprocess.run(command, check=True, timeout=300)
    return target


@pytest.mark.parametrize("rig", ["coverage", "information"])
def test_a_simulated_bag_gives_the_simulators_figures(dog_iu, tmp_path, rig):
    settings = ["--set", "round.horizon=200"]
    simulated = dog_iu("simulate", rig, *settings, "--theory", "--record", tmp_path / "run")
    analysed = dog_iu("analyze", tmp_path / "run")
    for field in ["rounds", "mean_reward", "mean_synchronous_reward", "clip_rate", "unit"]:
        assert analysed[field] == simulated[field]
    assert [analysed["theory"]] == simulated["theory"]


def test_rosbags_decodes_every_message_from_the_embedded_definitions(bag, expected):
    counts, last = Counter(), {}
    with AnyReader([bag]) as reader:
        for connection, _, data in reader.messages():
            message = reader.deserialize(data, connection.msgtype)
            assert reader.typestore.serialize_cdr(message, connection.msgtype) == data
            counts[connection.topic] += 1
            last[connection.topic] = message
        assert counts == {c.topic: c.msgcount for c in reader.connections}
        qos = {c.topic: c.ext.offered_qos_profiles[0].durability.name for c in reader.connections}
    assert len(counts) == 3 + 2 * 4
    assert last["/score"].mean_reward == expected["mean_reward"]
    assert last["/cam03/report"].camera == "cam03"
    assert yaml.safe_load(last["/rig"].yaml)["links"]["loss"] == 0.1
    assert (qos["/rig"], qos["/score"]) == ("TRANSIENT_LOCAL", "VOLATILE")


def test_mcaps_own_reader_finds_the_checksums_and_the_index_sound(bag):
    with (bag / "run_0.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        assert reader.get_header().profile == "ros2"
        scores = [m.decoded_message.round for m in reader.iter_decoded_messages(topics=["/score"])]
    assert scores == list(range(400))


@pytest.mark.parametrize(
    "options",
    [
        "--dst-storage sqlite3",
        "--dst-storage sqlite3 --dst-version 8",
        "--dst-storage sqlite3 --compress zstd --compress-mode file",
        "--dst-storage sqlite3 --compress zstd --compress-mode message",
        "--dst-storage mcap",
        "--dst-storage mcap --compress zstd --compress-mode file",
        "--dst-storage mcap --compress zstd --compress-mode message",
        "--dst-storage mcap --compress zstd --compress-mode storage",
    ],
)
def test_a_rewritten_bag_gives_the_same_figures(dog_iu, bag, expected, tmp_path, options):
    copy = convert(bag, tmp_path / "copy", *options.split())
    assert figures(dog_iu("analyze", copy)) == expected
    (storage,) = copy.glob("copy*")
    assert figures(dog_iu("analyze", storage)) == expected


@pytest.mark.parametrize("options", [{"compression": CompressionType.LZ4}, {"use_chunking": False}])
def test_lz4_and_unchunked_mcap_give_the_same_figures(dog_iu, bag, expected, tmp_path, options):
    with (bag / "run_0.mcap").open("rb") as source, (tmp_path / "a.mcap").open("wb") as target:
        writer, channels = McapWriter(target, **options), {}
        writer.start("ros2")
        for schema, channel, message in make_reader(source).iter_messages():
            if channel.id not in channels:
                schema_id = writer.register_schema(schema.name, schema.encoding, schema.data)
                channels[channel.id] = writer.register_channel(channel.topic, "cdr", schema_id)
            writer.add_message(channels[channel.id], message.log_time, message.data, 0)
        writer.finish()
    assert figures(dog_iu("analyze", tmp_path / "a.mcap")) == expected


def test_humbles_tables_with_no_definitions_give_the_same_figures(dog_iu, bag, expected, tmp_path):
    (path,) = rewrite(bag, tmp_path / "copy", storage="sqlite3").glob("*.db3")
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            "DROP TABLE message_definitions; DROP TABLE metadata; DROP TABLE schema;"
            "ALTER TABLE topics DROP COLUMN type_description_hash"
        )
    assert figures(dog_iu("analyze", path)) == expected


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_split_bag_under_a_namespace_among_other_topics(dog_iu, bag, expected, tmp_path, storage):
    split = tmp_path / "split"
    split.mkdir()
    for part in range(11):
        folder = rewrite(
            bag,
            tmp_path / f"split_{part}",
            storage=storage,
            rename=lambda topic: f"/site/yard{topic}",
            keep=lambda index, _, part=part: min(index // 350, 10) == part,
            other_topics=["/chatter", "/site/yard/cam00/log"],
        )
        shutil.move(next(folder.glob("split_*")), split)
    analysis = dog_iu("analyze", split)
    assert analysis["namespace"] == "/site/yard"
    assert analysis["losses"] == ["metadata.yaml is missing, as when a recorder is killed"]
    assert figures(analysis) | {"losses": []} == expected


@pytest.mark.parametrize("name", ["mcap/talker", "mcap/wbag", "sqlite3/talker", "sqlite3/wbag"])
def test_rosbag2s_own_bags_are_read_whole_and_refused_for_their_topics(bin_dir, public_data, name):
    folder = public_data / "rosbag2" / name
    metadata = yaml.safe_load((folder / "metadata.yaml").read_text())
    result = run(bin_dir, "analyze", folder, "--json")
    assert (result.returncode, result.stdout) == (2, "")
    needed, found = result.stderr.split("It has:\n")
    assert "`rig` (dog_iu/msg/Rig)" in needed
    assert "`<camera>/report` (dog_iu/msg/Report)" in needed
    assert found.splitlines() == sorted(
        "  {name} ({type}), {0} messages".format(topic["message_count"], **topic["topic_metadata"])
        for topic in metadata["rosbag2_bagfile_information"]["topics_with_message_count"]
    )


@pytest.mark.parametrize("storage", ["ours", "mcap", "sqlite3"])
def test_a_bag_cut_short_gives_its_first_rounds_and_says_so(dog_iu, bag, tmp_path, storage):
    copy = tmp_path / "copy"
    if storage == "ours":
        shutil.copytree(bag, copy)
    else:
        rewrite(bag, copy, storage=storage)
    (path,) = (path for path in copy.iterdir() if path.name != "metadata.yaml")
    os.truncate(path, path.stat().st_size * 3 // 5)
    analysis = dog_iu("analyze", copy, "--out", tmp_path / "cut")
    assert 150 < analysis["rounds"] < 300
    assert "cut short" in analysis["losses"][0]
    assert re.fullmatch(r"\d+ of the \d+ recorded messages are lost", analysis["losses"][-1])
    dog_iu("analyze", bag, "--out", tmp_path / "whole")
    cut, whole = ((tmp_path / out / "rounds.csv").read_text() for out in ["cut", "whole"])
    assert whole.startswith(cut)


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_damage_that_no_checksum_catches_never_panics_or_hangs(bin_dir, bag, tmp_path, storage):
    copy = rewrite(bag, tmp_path / "copy", storage=storage, keep=lambda index, _: index < 1000)
    (path,) = copy.glob("copy*")
    whole, statuses = path.read_bytes(), Counter()
    for seed in range(60):
        dice, damaged = random.Random(seed), bytearray(whole)
        for _ in range(dice.choice([1, 10, 100, 1000])):
            at, length = dice.randrange(len(whole)), dice.choice([1, 1, 8])
            damaged[at : at + length] = dice.choice([dice.randbytes(length), b"\xff" * length])
        path.write_bytes(damaged)
        result = run(bin_dir, "analyze", copy, "--out", tmp_path / "out")
        assert result.returncode in {0, 2}, f"seed {seed}: {result.stderr}"
        statuses[result.returncode] += 1
    assert statuses[0] > statuses[2]


def test_an_existing_bag_is_never_overwritten(bin_dir, bag):
    before = {path: path.read_bytes() for path in bag.iterdir()}
    result = run(bin_dir, "simulate", "coverage", "--record", bag)
    assert result.returncode == 2
    assert "never overwrites" in result.stderr
    assert {path: path.read_bytes() for path in bag.iterdir()} == before


def test_a_full_disk_gives_a_clear_error_and_a_whole_bag(bin_dir, dog_iu, mounts, tmp_path):
    disk, kept = tmp_path / "disk", tmp_path / "kept"
    disk.mkdir()
    script = 'mount -t tmpfs -o size=5m tmpfs "$0"; to=$1; shift; "$@"; s=$?; cp -r "$0/run" "$to"'
    prefix = [*mounts, "sh", "-c", script + "; exit $s", disk, kept]
    result = run(bin_dir, "simulate", "coverage", "--record", disk / "run", prefix=prefix)
    assert result.returncode == 1
    assert "the disk is full" in result.stderr
    analysis = dog_iu("analyze", kept)
    assert 100 < analysis["rounds"] < 2000
    assert analysis["losses"] == []
    with AnyReader([kept]) as reader:
        assert sum(1 for _ in reader.messages()) == reader.message_count


def test_a_database_in_wal_mode_is_read_from_a_read_only_folder(bin_dir, bag, mounts, tmp_path):
    copy = rewrite(bag, tmp_path / "copy", storage="sqlite3")
    with closing(sqlite3.connect(next(copy.glob("*.db3")))) as database:
        database.execute("PRAGMA journal_mode = WAL")
    prefix = [*mounts, "sh", "-ec", 'mount --bind -o ro "$0" "$0"; exec "$@"', copy]
    result = run(bin_dir, "analyze", copy, prefix=prefix)
    assert (result.returncode, result.stderr) == (0, "")
    assert "400 rounds" in result.stdout


@pytest.mark.parametrize("where", [0.05, 0.5], ids=["first-chunk", "middle"])
def test_a_damaged_chunk_costs_its_rounds_and_blames_no_camera(dog_iu, tmp_path, where):
    whole = dog_iu("simulate", "coverage", "--set=round.horizon=300", "--record", tmp_path / "bag")
    (file,) = (tmp_path / "bag").glob("*.mcap")
    data = bytearray(file.read_bytes())
    data[int(where * len(data))] ^= 0xFF
    file.write_bytes(data)
    analysis = dog_iu("analyze", tmp_path / "bag")
    assert analysis["losses"]
    assert 240 < analysis["rounds"] < 290
    assert analysis["complete_rounds"] >= analysis["rounds"] - 2
    assert analysis["mean_reward"] == pytest.approx(whole["mean_reward"], abs=1.5)
