//! The few MCAP records that reading needs. The `mcap` crate's parser allocates whatever length a
//! field claims, so these are parsed in place.

use mcap::records::op;

/// The size of a record's opcode and length.
pub const HEADER_BYTES: usize = 9;
/// The bytes of a chunk record that it takes to tell it from noise.
pub const CHUNK_PROBE_BYTES: usize = HEADER_BYTES + 44;
/// The size of the footer record, with the magic bytes that end a file.
pub const FOOTER_BYTES: usize = HEADER_BYTES + 20 + mcap::MAGIC.len();

pub enum Record<'a> {
    Schema { id: u16, name: &'a str },
    Channel { id: u16, schema: u16, topic: &'a str },
    Message { channel: u16, data: &'a [u8] },
}

impl<'a> Record<'a> {
    pub fn is_needed(opcode: u8) -> bool {
        matches!(opcode, op::SCHEMA | op::CHANNEL | op::MESSAGE)
    }

    /// Parses a record's body. It gives `None` if the record is damaged, or is not needed.
    pub fn parse(opcode: u8, body: &'a [u8]) -> Option<Self> {
        let mut fields = Fields(body);
        let id = fields.u16()?;
        match opcode {
            op::SCHEMA => Some(Self::Schema { id, name: fields.text()? }),
            op::CHANNEL => Some(Self::Channel { id, schema: fields.u16()?, topic: fields.text()? }),
            op::MESSAGE => {
                let _sequence_and_times = fields.bytes(20)?;
                Some(Self::Message { channel: id, data: fields.0 })
            }
            _ => None,
        }
    }
}

/// What comes before the body of every record.
#[derive(Clone, Copy, Default)]
pub struct Header {
    pub opcode: u8,
    /// The length of the body, in bytes.
    pub length: u64,
}

impl Header {
    /// Parses the start of `bytes`. It gives `None` if no record can start so.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let (&opcode, rest) = bytes.split_first()?;
        let length = Fields(rest).u64()?;
        (opcode != 0 && length < 1 << 40).then_some(Self { opcode, length })
    }
}

/// Whether `bytes` start with a chunk record whose lengths agree with each other.
pub fn starts_chunk(bytes: &[u8]) -> bool {
    let check = || {
        let Header { opcode: op::CHUNK, length } = Header::parse(bytes)? else { return None };
        let mut fields = Fields(&bytes[HEADER_BYTES..]);
        let _times_size_and_crc = fields.bytes(28)?;
        let compression = fields.text()?;
        let header = 40 + compression.len() as u64;
        Some(fields.u64()?.checked_add(header)? == length)
    };
    check() == Some(true)
}

/// Where the summary section starts, from the last [`FOOTER_BYTES`] of a file that was closed.
pub fn summary_start(tail: &[u8]) -> Option<u64> {
    let footer = tail.strip_suffix(mcap::MAGIC)?;
    let Header { opcode: op::FOOTER, .. } = Header::parse(footer)? else { return None };
    Fields(&footer[HEADER_BYTES..]).u64()
}

/// The bytes of a record that are still to be parsed.
struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn bytes(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.bytes(N)?.try_into().ok()
    }

    fn u16(&mut self) -> Option<u16> {
        self.array().map(u16::from_le_bytes)
    }

    fn u64(&mut self) -> Option<u64> {
        self.array().map(u64::from_le_bytes)
    }

    fn text(&mut self) -> Option<&'a str> {
        let length = self.array().map(u32::from_le_bytes)?;
        str::from_utf8(self.bytes(length as usize)?).ok()
    }
}
