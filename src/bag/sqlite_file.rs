//! Reads one sqlite3 storage file, and steps over the pages that are damaged.

use std::collections::HashMap;
use std::ops::ControlFlow::{self, Break, Continue};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags};

use super::contents::Sink;

/// `is_scratch` says that `path` is our own copy, which SQLite may write to.
pub fn read(path: &Path, is_scratch: bool, sink: &mut Sink) -> ControlFlow<()> {
    let opened = open(path, is_scratch).and_then(|database| Table::new(database, sink));
    match opened {
        Ok(table) => table.read(sink),
        Err(error) => {
            sink.lose(format_args!("cannot be read as a bag's database ({error})"));
            Continue(())
        }
    }
}

fn open(path: &Path, is_scratch: bool) -> rusqlite::Result<Connection> {
    let database = if is_scratch {
        Connection::open(path)?
    } else {
        // Otherwise SQLite makes lock files beside the bag, and fails in a read-only folder.
        let escaped: String =
            path.as_os_str().as_bytes().iter().map(|byte| format!("%{byte:02X}")).collect();
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
        Connection::open_with_flags(format!("file:{escaped}?immutable=1"), flags)?
    };
    // A view could compute rows for ever.
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW, false)?;
    // Its side effect is that a file shorter than its header claims is read, not refused.
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_WRITABLE_SCHEMA, true)?;
    database.pragma_update(None, "cell_size_check", true)?;
    Ok(database)
}

/// The `messages` table, and how far it has been read.
struct Table {
    database: Connection,
    query: String,
    /// The sink's topic for each topic id.
    topics: HashMap<i64, usize>,
    /// Rows are numbered from 1 in the order of recording.
    last_row: i64,
    /// Unknown if the table's end is damaged.
    rows: Option<i64>,
    orphans: u64,
}

impl Table {
    fn new(database: Connection, sink: &mut Sink) -> rusqlite::Result<Self> {
        let topics: HashMap<i64, usize> = database
            .prepare("SELECT id, name, type FROM topics")?
            .query_map([], |row| {
                let (name, type_name): (String, String) = (row.get(1)?, row.get(2)?);
                Ok((row.get(0)?, sink.declare(&name, &type_name)))
            })?
            .collect::<Result<_, _>>()?;
        // The payloads of other topics, images perhaps, are never fetched.
        let wanted = topics.iter().filter(|&(_, &topic)| sink.wants(topic));
        let wanted: Vec<_> = wanted.map(|(id, _)| id.to_string()).collect();
        let query = format!(
            "SELECT rowid, topic_id, CASE WHEN topic_id IN ({}) THEN data END \
             FROM messages WHERE rowid > ?1 ORDER BY rowid",
            wanted.join(",")
        );
        database.prepare(&query)?;
        let rows = database.query_row("SELECT max(rowid) FROM messages", [], |row| row.get(0)).ok();
        Ok(Self { database, query, topics, last_row: 0, rows, orphans: 0 })
    }

    fn read(mut self, sink: &mut Sink) -> ControlFlow<()> {
        let mut skip = 0;
        loop {
            let before = self.last_row;
            let result = self.read_after(before.saturating_add(skip), skip > 0, sink);
            match result {
                Ok(Break(())) => return Break(()),
                Ok(Continue(())) if skip == 0 || self.last_row > before => break,
                Err(_) if self.last_row > before => skip = 1,
                // Ever longer jumps find the next sound page in few tries, and come to an end.
                Err(_) if skip < 1 << 40 => skip += skip / 4 + 1,
                _ => {
                    sink.lose(format_args!("is cut short or damaged after message {before}"));
                    break;
                }
            }
        }
        if self.orphans > 0 {
            sink.lose(format_args!("has {} messages whose topic is unknown", self.orphans));
        }
        Continue(())
    }

    fn read_after(
        &mut self,
        start: i64,
        mut after_damage: bool,
        sink: &mut Sink,
    ) -> rusqlite::Result<ControlFlow<()>> {
        let mut statement = self.database.prepare(&self.query)?;
        let mut rows = statement.query([start])?;
        while let Some(row) = rows.next()? {
            let number: i64 = row.get(0)?;
            // Damaged pages can form a loop, or hold any number.
            if number <= self.last_row || self.rows.is_some_and(|rows| number > rows) {
                return Err(rusqlite::Error::IntegralValueOutOfRange(0, number));
            }
            if std::mem::take(&mut after_damage) {
                let last = self.last_row;
                sink.lose(format_args!("is damaged between messages {last} and {number}"));
            }
            self.last_row = number;
            let Some(&topic) = row.get(1).ok().and_then(|id| self.topics.get(&id)) else {
                self.orphans += 1;
                continue;
            };
            let position = self.rows.map_or(0.0, |rows| number as f64 / rows as f64);
            let data = row.get_ref(2)?.as_blob().unwrap_or_default();
            if sink.message(topic, data, position).is_break() {
                return Ok(Break(()));
            }
        }
        Ok(Continue(()))
    }
}
