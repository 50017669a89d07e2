//! Splits text into rows of cells, whichever separator it has, and reads numbers and dates in them.

use std::borrow::Cow;

use jiff::civil::DateTime;
use jiff::{Timestamp, tz::Offset};

/// The byte between two cells. `None` stands for any run of white space.
pub(super) type Separator = Option<u8>;

/// The separators that are tried. Of those that fit equally well, the first is taken.
pub(super) const SEPARATORS: [Separator; 5] =
    [Some(b'\t'), Some(b';'), Some(b'|'), Some(b','), None];
/// A row is split no further than one cell past this.
pub(super) const MAX_CELLS: usize = 1000;
/// Trackers write one of these for a position that they lost.
const LOST_POSITIONS: [&str; 7] = ["", "nan", "na", "n/a", "#n/a", "null", "none"];
/// These may stand between groups of digits, as a point or a comma may.
const THOUSANDS_SEPARATORS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

pub(super) struct Row {
    /// The row's line in the file, counted from 1.
    pub line: usize,
    pub cells: Vec<String>,
}

impl Row {
    /// Whether this could be a row of positions. An id need not be a number.
    pub fn looks_like_data(&self) -> bool {
        self.cells.len() >= 4 && self.cells.iter().filter(|cell| is_numeric(cell)).count() >= 3
    }

    pub fn is_comment(&self) -> bool {
        ["#", "%", "//", "```"].iter().any(|mark| self.cell(0).starts_with(mark))
    }

    /// The number of empty cells with which the row begins.
    pub fn indent(&self) -> usize {
        self.cells.iter().take_while(|cell| cell.is_empty()).count()
    }

    /// The number of cells up to the last one that is not empty.
    pub fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

/// The rows that are not blank.
pub(super) fn rows(text: &str, separator: Separator) -> impl Iterator<Item = Row> {
    let row = move |(line, text): (usize, &str)| {
        let cells = separator.map_or_else(|| words(text), |separator| fields(text, separator));
        Row { line, cells }
    };
    (1..).zip(text.lines()).map(row).filter(|row| row.width() > 0 || row.cells.len() > MAX_CELLS)
}

/// Splits one line at a separator. Quotes never reach past the line, so that a stray one in a title
/// cannot swallow the rows after it.
fn fields(line: &str, separator: u8) -> Vec<String> {
    let mut quoted = false;
    let ends_field = |c: char| {
        quoted ^= c == '"';
        !quoted && c == char::from(separator)
    };
    line.split(ends_field).take(MAX_CELLS + 1).map(unquote).collect()
}

/// Splits one line at white space. A unit in brackets stays with its column's name, and a time of
/// day with its date.
fn words(line: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    for word in line.split_whitespace().map(unquote) {
        if words.len() > MAX_CELLS {
            break;
        }
        match words.last_mut() {
            Some(last)
                if word.starts_with(['(', '[']) || word.contains(':') && date(last).is_some() =>
            {
                *last += &format!(" {word}");
            }
            _ => words.push(word),
        }
    }
    words
}

fn unquote(cell: &str) -> String {
    cell.trim().trim_matches('"').trim().to_owned()
}

pub(super) fn is_lost(cell: &str) -> bool {
    LOST_POSITIONS.iter().any(|lost| cell.eq_ignore_ascii_case(lost))
}

pub(super) fn is_numeric(cell: &str) -> bool {
    number(cell, '.').or_else(|| number(cell, ',')).or_else(|| date(cell)).is_some()
}

pub(super) fn is_word(cell: &str) -> bool {
    cell.contains(char::is_alphabetic) && !is_numeric(cell) && !is_lost(cell)
}

/// A finite number, whose decimal mark is `mark`. The other mark may group thousands.
pub(super) fn number(cell: &str, mark: char) -> Option<f64> {
    let other = if mark == '.' { ',' } else { '.' };
    let groups_digits = |c: char| c == other || THOUSANDS_SEPARATORS.contains(&c);
    let mut plain = Cow::from(cell);
    if cell.contains(groups_digits) || cell.contains([',', '−']) {
        let (whole, fraction) = cell.split_once(mark).unwrap_or((cell, ""));
        let mut groups = whole.trim_start_matches(['+', '-', '−']).split(groups_digits);
        let first = groups.next()?;
        let leads = (1..=3).contains(&first.len()) && !first.starts_with('0');
        let grouped =
            groups.all(|g| leads && g.len() == 3 && g.bytes().all(|b| b.is_ascii_digit()));
        if !grouped || fraction.contains(groups_digits) {
            return None;
        }
        plain = cell.replace(groups_digits, "").replace(mark, ".").replace('−', "-").into();
    }
    plain.parse().ok().filter(|value: &f64| value.is_finite() && !cell.ends_with(','))
}

/// The decimal mark that `cell` shows, if it can be read in one way only.
pub(super) fn decimal_mark(cell: &str) -> Option<char> {
    match (number(cell, '.'), number(cell, ',')) {
        (Some(_), None) => Some('.'),
        (None, Some(_)) => Some(','),
        _ => None,
    }
}

/// The seconds of an ISO 8601 date and time, or of a time of day.
pub(super) fn date(cell: &str) -> Option<f64> {
    // ISO 8601 also has forms that are all digits, and those are numbers here.
    if !cell.contains(':') && cell.matches('-').count() != 2 {
        return None;
    }
    let dated = || cell.parse::<DateTime>().ok();
    let civil = || dated().or_else(|| format!("1970-01-01T{cell}").parse().ok());
    let instant =
        cell.parse::<Timestamp>().ok().or_else(|| Offset::UTC.to_timestamp(civil()?).ok())?;
    Some(instant.as_duration().as_secs_f64())
}
