use std::fs;
use std::ops::ControlFlow::Continue;
use std::path::{Path, PathBuf};

use proptest::prelude::*;
use rusqlite::Connection;
use tempfile::{TempDir, tempdir};

use super::writer::CHUNKS_PER_FILE;
use super::*;
use crate::msg::topic;
use crate::msg::wire::{Message, Rig, Score};

fn score(round: u64) -> Vec<u8> {
    Score { round, missing: vec![format!("camera {round}")], ..Score::default() }.encode()
}

/// Writes rounds `0..count`, with a flush after every `per_chunk`.
fn record(dir: &Path, count: u64, per_chunk: u64) -> Writer {
    let mut writer = Writer::create(dir).unwrap();
    for round in 0..count {
        writer.write(&topic::score(), 0, &score(round)).unwrap();
        if (round + 1) % per_chunk == 0 {
            writer.flush().unwrap();
        }
    }
    writer
}

fn read(path: &Path) -> (Vec<u64>, Contents) {
    let mut rounds = Vec::new();
    let contents = Bag::open(path).unwrap().read(|entry| {
        rounds.extend(Score::decode(&entry.cdr()).map(|score| score.round));
        Continue(())
    });
    (rounds, contents.unwrap())
}

fn upto(count: u64) -> Vec<u64> {
    (0..count).collect()
}

#[test]
fn a_resumed_bag_goes_on_in_a_new_file_and_nothing_else_is_resumed() {
    let dir = tempdir().unwrap();
    std::mem::forget(record(dir.path(), 10, 5));
    for round in [10, 11] {
        let mut writer = Writer::resume(dir.path()).unwrap();
        writer.write(&topic::score(), 0, &score(round)).unwrap();
        writer.finish().unwrap();
    }
    assert_eq!(read(dir.path()).0, upto(12));
    assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 3);

    // The metadata of a bag that was closed would hide the new file.
    let closed = tempdir().unwrap();
    record(closed.path(), 10, 5).finish().unwrap();
    Writer::resume(closed.path()).unwrap().write(&topic::score(), 0, &score(10)).unwrap();
    assert_eq!(read(closed.path()).0, upto(11));

    let other = tempdir().unwrap();
    fs::write(other.path().join("notes.txt"), "mine").unwrap();
    assert!(matches!(Writer::resume(other.path()), Err(Error::Occupied(_))));
}

/// A finished bag of 100 rounds in 10 chunks, and its one file.
fn mcap_bag() -> (TempDir, PathBuf) {
    let dir = tempdir().unwrap();
    record(&dir.path().join("run"), 100, 10).finish().unwrap();
    let file = dir.path().join("run/run_0.mcap");
    (dir, file)
}

/// As rosbag2 writes by default: no compression, and no checksum that would catch damage.
fn plain_mcap(chunked: bool) -> Vec<u8> {
    let options = mcap::WriteOptions::new().compression(None).calculate_chunk_crcs(false);
    let options = options.use_chunks(chunked).chunk_size(Some(2000));
    let mut writer = options.create(std::io::Cursor::new(Vec::new())).unwrap();
    let schema = writer.add_schema(Score::TYPE, "ros2msg", b"").unwrap();
    let channel_id = writer.add_channel(schema, "/score", "cdr", &Default::default()).unwrap();
    for round in 0..100 {
        let header =
            mcap::records::MessageHeader { channel_id, sequence: 0, log_time: 0, publish_time: 0 };
        writer.write_to_known_channel(&header, &score(round)).unwrap();
    }
    writer.finish().unwrap();
    writer.into_inner().into_inner()
}

/// A database with Humble's tables.
fn database(path: &Path, journal: &str, payloads: impl Iterator<Item = Vec<u8>>) -> Connection {
    let database = Connection::open(path).unwrap();
    let tables = format!(
        "PRAGMA journal_mode = {journal}; PRAGMA synchronous = OFF;
         CREATE TABLE topics(id INTEGER PRIMARY KEY, name, type);
         CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data);
         INSERT INTO topics VALUES (1, '/score', 'dog_iu/msg/Score'); BEGIN"
    );
    database.execute_batch(&tables).unwrap();
    for data in payloads {
        database.execute("INSERT INTO messages VALUES (NULL, 1, 0, ?1)", [data]).unwrap();
    }
    database.execute_batch("COMMIT").unwrap();
    database
}

fn database_bytes(count: u64) -> Vec<u8> {
    let dir = tempdir().unwrap();
    database(&dir.path().join("a.db3"), "MEMORY", (0..count).map(score));
    fs::read(dir.path().join("a.db3")).unwrap()
}

fn read_bytes(name: &str, bytes: &[u8]) -> (Vec<u64>, Contents) {
    let dir = tempdir().unwrap();
    fs::write(dir.path().join(name), bytes).unwrap();
    let (rounds, mut contents) = read(dir.path());
    assert!(contents.losses.remove(0).starts_with("metadata.yaml is missing"));
    (rounds, contents)
}

#[test]
fn a_bag_reads_back_from_its_folder_its_metadata_or_its_file() {
    let (dir, file) = mcap_bag();
    for path in [dir.path().join("run"), dir.path().join("run/metadata.yaml"), file] {
        let (rounds, contents) = read(&path);
        assert_eq!(rounds, upto(100));
        assert_eq!(contents.losses, [""; 0]);
        let topic =
            TopicInfo { name: "/score".into(), type_name: Score::TYPE.into(), messages: 100 };
        assert_eq!(contents.topics, [topic]);
    }
}

#[test]
fn nothing_is_overwritten() {
    let (dir, file) = mcap_bag();
    let before = fs::read(&file).unwrap();
    for taken in [dir.path().join("run"), file.clone()] {
        assert!(matches!(Writer::create(&taken), Err(Error::Occupied(_))));
    }
    assert!(matches!(check_vacant(&file.join("below")), Err(Error::Unwritable { .. })));
    assert_eq!(fs::read(&file).unwrap(), before);
    check_vacant(tempdir().unwrap().path()).unwrap();
}

#[test]
fn a_killed_recorder_loses_only_what_followed_the_last_flush() {
    let dir = tempdir().unwrap();
    std::mem::forget(record(dir.path(), 25, 10));
    let (rounds, contents) = read(dir.path());
    assert_eq!(rounds, upto(20));
    assert!(contents.losses[1].contains("never closed"), "{contents:?}");
}

#[test]
fn a_long_recording_is_split_and_a_missing_part_is_named() {
    let dir = tempdir().unwrap();
    let (bag, count) = (dir.path().join("run"), CHUNKS_PER_FILE + 5);
    record(&bag, count, 1).finish().unwrap();
    assert_eq!(read(&bag).0, upto(count));
    fs::remove_file(bag.join("run_0.mcap")).unwrap();
    let (rounds, contents) = read(&bag);
    assert_eq!(rounds.len(), 5);
    let expected = [
        "run_0.mcap is listed in metadata.yaml, but is missing",
        "3600 of the 3605 recorded messages are lost",
    ];
    assert_eq!(contents.losses, expected);
}

#[test]
fn each_file_of_a_split_recording_has_the_rig() {
    let dir = tempdir().unwrap();
    let mut writer = record(&dir.path().join("run"), CHUNKS_PER_FILE - 1, 1);
    writer.write(&topic::rig(), 0, &Rig::default().encode()).unwrap();
    writer.flush().unwrap();
    writer.write(&topic::score(), 0, &score(0)).unwrap();
    writer.finish().unwrap();
    let topics = read(&dir.path().join("run/run_1.mcap")).1.topics;
    let counts: Vec<_> = topics.iter().map(|topic| (&*topic.name, topic.messages)).collect();
    assert_eq!(counts, [("/rig", 1), ("/score", 1)]);
}

#[test]
fn parts_with_no_metadata_are_read_in_numeric_order() {
    let dir = tempdir().unwrap();
    for part in 0..12 {
        database(&dir.path().join(format!("a_{part}.db3")), "MEMORY", [score(part)].into_iter());
    }
    fs::write(dir.path().join("a_11.db3.zstd"), "half packed").unwrap();
    assert_eq!(read(dir.path()).0, upto(12));
}

#[test]
fn an_mcap_cut_anywhere_gives_its_start_and_says_so() {
    for whole in [fs::read(mcap_bag().1).unwrap(), plain_mcap(true), plain_mcap(false)] {
        let mut most = 0;
        for length in (0..whole.len()).step_by(13) {
            let (rounds, contents) = read_bytes("a.mcap", &whole[..length]);
            assert_eq!(rounds, upto(rounds.len() as u64));
            assert!(rounds.len() >= most && !contents.losses.is_empty(), "at {length}");
            most = rounds.len();
        }
        assert_eq!(most, 100);
    }
}

#[test]
fn one_damaged_byte_costs_at_most_its_chunk_and_is_never_silent() {
    let whole = fs::read(mcap_bag().1).unwrap();
    for at in (0..whole.len()).step_by(3) {
        let mut bytes = whole.clone();
        bytes[at] ^= 0x55;
        let (rounds, contents) = read_bytes("a.mcap", &bytes);
        assert!(rounds.len() >= 90 && rounds.is_sorted_by(|a, b| a < b), "at {at}: {rounds:?}");
        assert!(rounds.len() == 100 || !contents.losses.is_empty(), "at {at}");
    }
}

#[test]
fn compressed_files_and_messages_need_no_metadata() {
    let pack = |bytes: &[u8]| zstd::encode_all(bytes, 1).unwrap();
    assert_eq!(read_bytes("a.mcap.zstd", &pack(&plain_mcap(true))).0, upto(100));
    assert_eq!(read_bytes("a.db3.zstd", &pack(&database_bytes(100))).0, upto(100));
    let dir = tempdir().unwrap();
    let path = dir.path().join("odd ?#% name.db3");
    database(&path, "MEMORY", (0..100).map(|round| pack(&score(round))));
    assert_eq!(read(&path).0, upto(100));
}

#[test]
fn a_database_cut_short_gives_its_start_and_says_so() {
    let whole = database_bytes(2000);
    let (rounds, contents) = read_bytes("a.db3", &whole[..whole.len() / 2]);
    assert!(rounds.len() > 800 && rounds == upto(rounds.len() as u64), "{}", rounds.len());
    assert!(contents.losses[0].contains("cut short"), "{contents:?}");
}

#[test]
fn messages_of_any_size_are_salvaged_when_the_tree_above_them_is_cut_off() {
    let payload = |round: u64| {
        Score { round, missing: vec!["x".repeat(round as usize * 17)], ..Score::default() }.encode()
    };
    let dir = tempdir().unwrap();
    let path = dir.path().join("a.db3");
    database(&path, "MEMORY", (0..1000).map(payload));
    fs::File::options().write(true).open(&path).unwrap().set_len(2_600_000).unwrap();
    let mut count = 0;
    let contents = Bag::open(&path).unwrap().read(|entry| {
        assert!(*entry.cdr() == payload(count), "message {count}");
        count += 1;
        Continue(())
    });
    assert!(count > 450, "{count}");
    assert!(contents.unwrap().losses[0].contains("after message 0;"));
}

#[test]
fn a_damaged_page_of_a_database_is_stepped_over() {
    let mut bytes = database_bytes(2000);
    bytes[10 * 4096..11 * 4096].fill(0xFF);
    let (rounds, contents) = read_bytes("a.db3", &bytes);
    assert!((1900..2000).contains(&rounds.len()) && rounds.ends_with(&[1999]));
    assert!(contents.losses[0].contains("later ones were salvaged"), "{contents:?}");
}

#[test]
fn a_write_ahead_log_is_replayed_and_the_bag_is_left_untouched() {
    let dir = tempdir().unwrap();
    let recorder = database(&dir.path().join("a.db3"), "WAL", (0..50).map(score));
    let snapshot = || {
        let files = fs::read_dir(dir.path()).unwrap();
        files.map(|file| fs::read(file.unwrap().path()).unwrap()).collect::<Vec<_>>()
    };
    let before = snapshot();
    assert_eq!(read(dir.path()).0, upto(50));
    assert!(snapshot() == before);
    drop(recorder);
    assert_eq!(read(dir.path()).0, upto(50));
    assert_eq!(snapshot().len(), 1);
}

#[test]
fn a_view_that_never_ends_is_refused() {
    let dir = tempdir().unwrap();
    let endless = "DROP TABLE messages; CREATE VIEW messages AS WITH RECURSIVE n(i) AS
        (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i rowid, 1 topic_id, x'00' data FROM n";
    let path = dir.path().join("a.db3");
    database(&path, "MEMORY", [].into_iter()).execute_batch(endless).unwrap();
    assert!(read(&path).1.losses[0].contains("cannot be read as a bag's database"));
}

#[test]
fn what_is_no_bag_is_bad_input() {
    let dir = tempdir().unwrap();
    fs::write(dir.path().join("notes.txt"), "hello").unwrap();
    for name in ["", "notes.txt", "absent"] {
        assert!(Bag::open(&dir.path().join(name)).is_err_and(|error| error.is_bad_input()));
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(500))]

    #[test]
    fn random_damage_never_panics_or_hangs(
        kind in 0..4,
        edits in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..30),
    ) {
        let (name, mut bytes) = match kind {
            0 => ("a.mcap", plain_mcap(true)),
            1 => ("a.mcap", plain_mcap(false)),
            2 => ("a.db3", database_bytes(100)),
            _ => ("a.mcap.zstd", zstd::encode_all(&plain_mcap(true)[..], 1).unwrap()),
        };
        for (at, value) in edits {
            *at.get_mut(&mut bytes) = value;
        }
        prop_assert!(read_bytes(name, &bytes).1.messages() <= 200);
    }
}
