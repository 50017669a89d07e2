//! Reads one sqlite3 storage file, and salvages what it can of a damaged one.

use std::collections::HashMap;
use std::io;
use std::ops::ControlFlow::{self, Break, Continue};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags};

use super::contents::Sink;
use super::sqlite_pages::Pages;

/// Passes a database's messages to `sink`. `is_scratch` says that `path` is our own copy, which
/// SQLite may write to.
pub fn read(path: &Path, is_scratch: bool, sink: &mut Sink) -> io::Result<ControlFlow<()>> {
    let opened = open(path, is_scratch).and_then(|database| Table::new(database, sink));
    match opened {
        Ok(table) => table.read(path, sink),
        Err(error) => {
            sink.note_loss(format_args!("cannot be read as a bag's database ({error})"));
            Ok(Continue(()))
        }
    }
}

fn open(path: &Path, is_scratch: bool) -> rusqlite::Result<Connection> {
    let database = if is_scratch {
        Connection::open(path)?
    } else {
        // Unless it is told that the file is immutable, SQLite makes lock files beside the bag, and
        // fails in a read-only folder.
        let escaped: String =
            path.as_os_str().as_bytes().iter().map(|byte| format!("%{byte:02X}")).collect();
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
        Connection::open_with_flags(format!("file:{escaped}?immutable=1"), flags)?
    };
    // A view could compute rows for ever.
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW, false)?;
    // A side effect of this setting is that a file shorter than its header claims is read, not
    // refused.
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
    /// The number of the last row that was read. Rows are numbered from 1 in the order of
    /// recording.
    last_row: i64,
    /// The number of messages whose topic is unknown.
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
             FROM messages ORDER BY rowid",
            wanted.join(",")
        );
        database.prepare(&query)?;
        Ok(Self { database, query, topics, last_row: 0, orphans: 0 })
    }

    fn read(mut self, path: &Path, sink: &mut Sink) -> io::Result<ControlFlow<()>> {
        let flow = match self.select(sink) {
            Ok(flow) => flow,
            Err(_) => self.salvage(&Pages::open(path)?, sink),
        };
        if self.orphans > 0 {
            sink.note_loss(format_args!("has {} messages whose topic is unknown", self.orphans));
        }
        Ok(flow)
    }

    /// Takes the rows that SQLite can reach. It fails at the first sign of damage.
    fn select(&mut self, sink: &mut Sink) -> rusqlite::Result<ControlFlow<()>> {
        let count =
            self.database.query_row("SELECT max(rowid) FROM messages", [], |row| row.get(0));
        let count: Option<i64> = count.unwrap_or_default();
        let mut statement = self.database.prepare(&self.query)?;
        let mut rows = statement.query([])?;
        while let Some(row) = rows.next()? {
            let number: i64 = row.get(0)?;
            // Damaged pages can form a loop, or hold any number.
            if number <= self.last_row || count.is_some_and(|count| number > count) {
                return Err(rusqlite::Error::IntegralValueOutOfRange(0, number));
            }
            let data = row.get_ref(2)?.as_blob().unwrap_or_default();
            self.last_row = number;
            let position = count.map_or(0.0, |count| number as f64 / count as f64);
            match row.get(1).ok().and_then(|id| self.topics.get(&id)) {
                Some(&topic) if sink.message(topic, data, position).is_break() => {
                    return Ok(Break(()));
                }
                Some(_) => {}
                None => self.orphans += 1,
            }
        }
        Ok(Continue(()))
    }

    /// Takes the rows after the last one that SQLite could reach.
    fn salvage(&mut self, pages: &Pages, sink: &mut Sink) -> ControlFlow<()> {
        let (reached, mut salvaged) = (self.last_row, 0);
        for page in 1..=pages.count {
            for row in pages.rows(page).filter(|row| row.number > reached) {
                salvaged += 1;
                match self.topics.get(&row.topic_id) {
                    Some(&topic) => {
                        sink.message(topic, &row.data, page as f64 / pages.count as f64)?
                    }
                    None => self.orphans += 1,
                }
            }
        }
        sink.note_loss(format_args!(
            "is cut short or damaged after message {reached}; {salvaged} later ones were salvaged"
        ));
        Continue(())
    }
}
