//! Which columns of a tracks file hold the time, the id, x and y, and in what units.

use super::cells::Row;

/// The names of a time column that counts frames.
const FRAME_NAMES: [&str; 8] =
    ["frame", "frames", "frameid", "frameno", "framenr", "framenum", "framenumber", "frameindex"];
const TIME_NAMES: [&str; 8] =
    ["time", "t", "ts", "timestamp", "stamp", "datetime", "seconds", "sec"];
/// The names of the id column. Each may also have `id` after it.
const ID_NAMES: [&str; 9] =
    ["", "track", "person", "ped", "pedestrian", "target", "agent", "object", "obj"];

struct Unit {
    /// The unit's size in seconds or metres.
    size: f64,
    spellings: &'static [&'static str],
}

const SECONDS: &[Unit] = &[
    Unit { size: 1.0, spellings: &["", "s", "sec", "secs", "second", "seconds"] },
    Unit {
        size: 1e-3,
        spellings: &["ms", "msec", "msecs", "millis", "millisecond", "milliseconds"],
    },
    Unit {
        size: 1e-6,
        spellings: &["us", "usec", "usecs", "micros", "microsecond", "microseconds"],
    },
    Unit { size: 1e-9, spellings: &["ns", "nsec", "nsecs", "nanos", "nanosecond", "nanoseconds"] },
    Unit { size: 60.0, spellings: &["min", "mins", "minute", "minutes"] },
    Unit { size: 3600.0, spellings: &["hour", "hours"] },
];
const METRES: &[Unit] = &[
    Unit { size: 1.0, spellings: &["", "m", "metres", "meters"] },
    Unit { size: 1e-2, spellings: &["cm", "centimetres", "centimeters"] },
    Unit { size: 1e-3, spellings: &["mm", "millimetres", "millimeters"] },
    Unit { size: 0.3048, spellings: &["ft", "feet"] },
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum TimeUnit {
    Frames,
    /// A unit that lasts this many seconds.
    Seconds(f64),
    /// The file does not say. The times count frames if all are whole, and seconds otherwise.
    Unstated,
}

/// One column of measurements: its index in a row, and their unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Column<U> {
    pub index: usize,
    pub unit: U,
}

impl<U> Column<U> {
    fn shifted(self) -> Self {
        Self { index: self.index + 1, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Columns {
    pub time: Column<TimeUnit>,
    pub id: usize,
    /// The columns of x and y, each with its unit in metres.
    pub position: [Column<f64>; 2],
    /// The ETH/UCY layout's z, which is 0 on every row.
    pub z: Option<usize>,
}

impl Columns {
    /// Finds the columns by the names in `header`, if it names them all.
    pub fn named(header: &Row) -> Option<Self> {
        let NamedColumns { time, id, position: [x, y] } = NamedColumns::of(header);
        Some(Self { time: time?, id: id?, position: [x?, y?], z: None })
    }

    /// The same columns, with one more before them all.
    pub fn shifted(self) -> Self {
        Self {
            time: self.time.shifted(),
            id: self.id + 1,
            position: self.position.map(Column::shifted),
            z: self.z.map(|column| column + 1),
        }
    }

    /// Finds the columns by their order in `first`, the first row of a file with no header.
    pub fn counted(first: &Row) -> Result<Self, String> {
        let start = first.indent();
        let (y, z) = match first.width() - start {
            4 => (start + 3, None),
            8 => (start + 4, Some(start + 3)),
            count => {
                return Err(format!(
                    "has {count} columns, and not `frame id x y` or the 8 of ETH/UCY; add a header \
                     that names frame (or time), id, x and y, or put `#` before it if it is a title"
                ));
            }
        };
        let position = [start + 2, y].map(|index| Column { index, unit: 1.0 });
        Ok(Self {
            time: Column { index: start, unit: TimeUnit::Unstated },
            id: start + 1,
            position,
            z,
        })
    }
}

/// How many columns `header` stands for.
pub(super) fn count(header: &Row) -> usize {
    labels(header).len()
}

/// Lists the columns, of the four that are needed, that `header` does not name.
pub(super) fn missing(header: &Row) -> Vec<&'static str> {
    let NamedColumns { time, id, position: [x, y] } = NamedColumns::of(header);
    let found = [time.is_some(), id.is_some(), x.is_some(), y.is_some()];
    let names = ["the frame or time", "the id", "x", "y"].into_iter().zip(found);
    names.filter_map(|(name, found)| (!found).then_some(name)).collect()
}

/// The cells of a header that name columns. In `# columns: frame id x y` the first two words name
/// none.
fn labels(header: &Row) -> &[String] {
    let cells = &header.cells[..header.width()];
    let is_mark = |cell: &&String| {
        ["#", "%", "//", "columns:", "fields:", "format:"].contains(&cell.to_lowercase().as_str())
    };
    &cells[cells.iter().take_while(is_mark).count()..]
}

/// Whichever of the four columns a header names.
struct NamedColumns {
    time: Option<Column<TimeUnit>>,
    id: Option<usize>,
    position: [Option<Column<f64>>; 2],
}

impl NamedColumns {
    fn of(header: &Row) -> Self {
        let letters = |cell: &String| {
            cell.to_lowercase().replace('µ', "u").replace(|c: char| !c.is_alphanumeric(), "")
        };
        let names: Vec<String> = labels(header).iter().map(letters).collect();
        let measured = |stems: &[&str], units: &[Unit]| {
            names.iter().enumerate().find_map(|(index, name)| {
                let mut rests = stems.iter().filter_map(|stem| name.strip_prefix(stem));
                let unit = rests
                    .find_map(|rest| units.iter().find(|unit| unit.spellings.contains(&rest)))?;
                Some(Column { index, unit: unit.size })
            })
        };
        let frame = names.iter().position(|name| FRAME_NAMES.contains(&name.as_str()));
        let clock = measured(&TIME_NAMES, SECONDS)
            .map(|Column { index, unit }| Column { index, unit: TimeUnit::Seconds(unit) });
        // A bare `id` beside a `track_id` numbers the rows.
        let id = ID_NAMES[1..].iter().chain(&ID_NAMES[..1]).find_map(|who| {
            let find = |wanted: &str| names.iter().position(|name| name == wanted);
            find(&format!("{who}id"))
        });
        let id =
            id.or_else(|| names.iter().position(|name| ID_NAMES[1..].contains(&name.as_str())));
        let position = ["x", "y"].map(|axis| {
            let stems = [
                axis.into(),
                format!("pos{axis}"),
                format!("position{axis}"),
                format!("{axis}pos"),
            ];
            measured(&stems.each_ref().map(String::as_str), METRES)
        });
        Self {
            time: clock.or(frame.map(|index| Column { index, unit: TimeUnit::Frames })),
            id,
            position,
        }
    }
}
