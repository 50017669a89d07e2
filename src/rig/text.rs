//! Reads text files in whichever encoding they were saved, and hashes text.

use std::fs::File;
use std::hash::Hasher;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text of a file of at most `limit` bytes, or why there is none.
pub fn read(path: &Path, limit: usize) -> Result<String, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("cannot be read: {error}"))?;
    if bytes.len() > limit {
        return Err(format!("is larger than the limit of {} MiB", limit >> 20));
    }
    decode(&bytes)
}

/// Takes UTF-8 and UTF-16, with or without a byte-order mark, and any line ending. Other bytes are
/// read as Windows-1252: keys and numbers are ASCII, so only comments and titles can differ.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        [0, b, ..] if *b != 0 => (UTF_16BE, 0),
        [a, 0, ..] if *a != 0 => (UTF_16LE, 0),
        _ if std::str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    match encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]) {
        Some(text) if !text.contains('\0') => {
            // Another code page can come out as control characters, which YAML refuses even in a
            // comment.
            let text = text.replace(|c| ('\u{80}'..='\u{9f}').contains(&c), "\u{fffd}");
            Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
        }
        _ => Err("is not text in UTF-8 or UTF-16".into()),
    }
}

/// A hash that is the same on every host and in every release, which the standard library's is not.
pub fn hash(text: &str) -> u64 {
    let mut hasher = fnv::FnvHasher::default();
    hasher.write(text.as_bytes());
    hasher.finish()
}
