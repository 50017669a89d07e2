//! Finds messages in the pages of a damaged sqlite3 file, without SQLite.
//!
//! SQLite reaches rows through a tree whose upper pages are written after the rows themselves, so
//! in a file that is cut short it may reach none. A bag only ever appends, which keeps the tree's
//! leaves in the order of recording. The layout is that of SQLite's "Database File Format".

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

const TABLE_LEAF: u8 = 0x0D;
const LEAF_HEADER_BYTES: usize = 8;
/// Where the file's header has the page size, two version numbers, and the bytes reserved in a
/// page.
const LAYOUT_OFFSET: u64 = 16;
/// The serial types of NULL, and of the constant 1. Neither takes any bytes.
const SERIAL_NULL: u64 = 0;
const SERIAL_ONE: u64 = 9;

/// A row of the `messages` table.
pub struct Row {
    pub number: i64,
    pub topic_id: i64,
    pub data: Vec<u8>,
}

pub struct Pages {
    file: File,
    /// The bytes in a page.
    size: u64,
    /// The bytes in a page that are not reserved.
    usable: usize,
    /// The number of whole pages.
    pub count: u64,
}

impl Pages {
    pub fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let mut layout = [0; 5];
        file.read_at(&mut layout, LAYOUT_OFFSET)?;
        let [size_high, size_low, _, _, reserved] = layout;
        let size = match u16::from_be_bytes([size_high, size_low]) {
            1 => 1 << 16,
            size => u64::from(size).max(512),
        };
        let (usable, count) =
            (size as usize - usize::from(reserved), file.metadata()?.len() / size);
        Ok(Self { file, size, usable, count })
    }

    /// The length of the file without a partial last page.
    pub fn whole_bytes(&self) -> u64 {
        self.count * self.size
    }

    /// The messages that start in a page and are whole. Pages are numbered from 1.
    pub fn rows(&self, number: u64) -> impl Iterator<Item = Row> {
        let page = self.page(number).filter(|page| page[0] == TABLE_LEAF).unwrap_or_default();
        let cells = page.get(3..5).map_or(0, integer) as usize;
        (0..cells).filter_map(move |cell| {
            let pointer = page.get(LEAF_HEADER_BYTES + 2 * cell..)?.get(..2)?;
            self.row(page.get(integer(pointer) as usize..)?)
        })
    }

    fn page(&self, number: u64) -> Option<Vec<u8>> {
        let mut page = vec![0; self.usable];
        self.file.read_exact_at(&mut page, number.checked_sub(1)? * self.size).ok()?;
        Some(page)
    }

    /// Reads a cell as a message. It gives `None` unless the cell has exactly the columns id,
    /// topic_id, timestamp and data.
    fn row(&self, mut cell: &[u8]) -> Option<Row> {
        let length = varint(&mut cell).filter(|&length| length <= self.whole_bytes())? as usize;
        let number = varint(&mut cell)? as i64;
        let local = cell.split_off(..self.local_bytes(length))?;
        let mut columns = local;
        // A row starts with the length of its header, and then each column's serial type.
        let header = varint(&mut columns)? as usize;
        let [id_type, topic_type, time_type, data_type] = [(); 4].map(|()| varint(&mut columns));
        let (topic_type, data_type) = (topic_type?, data_type?);
        let is_message =
            id_type? == SERIAL_NULL && header == local.len() - columns.len() && data_type % 2 == 0;
        let topic_bytes = columns.get(..integer_bytes(topic_type)?)?;
        let start = header + topic_bytes.len() + integer_bytes(time_type?)?;
        // A blob of n bytes has the serial type 12 + 2n.
        if !is_message || start as u64 + data_type.checked_sub(12)? / 2 != length as u64 {
            return None;
        }
        let mut payload = local.to_vec();
        let mut next = cell.get(..4).map(integer);
        while payload.len() < length {
            let overflow = self.page(next?)?;
            next = Some(integer(&overflow[..4]));
            payload.extend(overflow[4..].iter().take(length - payload.len()));
        }
        let topic_id = if topic_type == SERIAL_ONE { 1 } else { integer(topic_bytes) as i64 };
        Some(Row { number, topic_id, data: payload.split_off(start) })
    }

    /// How much of a row is in its leaf. The rest is in a chain of overflow pages.
    fn local_bytes(&self, length: usize) -> usize {
        let (most, least) = (self.usable - 35, (self.usable - 12) * 32 / 255 - 23);
        if length <= most {
            return length;
        }
        Some(least + (length - least) % (self.usable - 4)).filter(|&n| n <= most).unwrap_or(least)
    }
}

/// The bytes that an integer of this serial type takes, or `None` if the type is no integer's.
fn integer_bytes(serial_type: u64) -> Option<usize> {
    match serial_type {
        1..=4 => Some(serial_type as usize),
        5 => Some(6),
        6 => Some(8),
        8 | 9 => Some(0),
        _ => None,
    }
}

fn integer(big_endian: &[u8]) -> u64 {
    big_endian.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// Takes a variable-length integer off the front of `bytes`. Nothing in a bag needs the nine-byte
/// form.
fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let last = bytes.iter().take(8).position(|&byte| byte < 0x80)?;
    Some(
        bytes
            .split_off(..=last)?
            .iter()
            .fold(0, |value, &byte| value << 7 | u64::from(byte & 0x7F)),
    )
}
