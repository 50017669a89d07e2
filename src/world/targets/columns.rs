//! Which columns of a tracks file hold the time, the id, x and y, and in what units.

use super::cells::Row;

/// Names for the time that count frames.
const FRAME: [&str; 8] =
    ["frame", "frames", "frameid", "frameno", "framenr", "framenum", "framenumber", "frameindex"];
const CLOCK: [&str; 7] = ["time", "t", "timestamp", "stamp", "datetime", "seconds", "sec"];
/// Names for the id, each also with `id` after it.
const WHO: [&str; 9] =
    ["", "track", "person", "ped", "pedestrian", "target", "agent", "object", "obj"];
const SECONDS: [(&str, f64); 7] = [
    ("", 1.0),
    ("s", 1.0),
    ("sec", 1.0),
    ("seconds", 1.0),
    ("ms", 1e-3),
    ("us", 1e-6),
    ("ns", 1e-9),
];
const METRES: [(&str, f64); 7] = [
    ("", 1.0),
    ("m", 1.0),
    ("metres", 1.0),
    ("meters", 1.0),
    ("cm", 1e-2),
    ("mm", 1e-3),
    ("ft", 0.3048),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum TimeUnit {
    Frames,
    /// So many of them.
    Seconds(f64),
    /// Frames if all are whole, and seconds otherwise.
    Unstated,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Columns {
    pub time: (usize, TimeUnit),
    pub id: usize,
    /// Of x and y, each with its unit in metres.
    pub place: [(usize, f64); 2],
    /// The ETH/UCY layout's z, which is 0 on every row.
    pub zero: Option<usize>,
}

impl Columns {
    /// By the names in `header`, if it names them all.
    pub fn named(header: &Row) -> Option<Self> {
        let Names { time, id, place: [x, y] } = Names::of(header);
        Some(Self { time: time?, id: id?, place: [x?, y?], zero: None })
    }

    /// By their order in `first`, the first row of numbers. What `above` does name must agree.
    pub fn counted(first: &Row, above: Option<&Row>) -> Result<Self, String> {
        let start = first.cells.iter().take_while(|cell| cell.is_empty()).count();
        let width = |row: &Row| {
            row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
        };
        let (y, zero) = match width(first) - start {
            4 => (start + 3, None),
            8 => (start + 4, Some(start + 3)),
            count => {
                return Err(format!(
                    "has {count} columns, and not `frame id x y` or the 8 of ETH/UCY; add a header \
                     that names frame (or time), id, x and y"
                ));
            }
        };
        let header = above.filter(|above| width(above) == width(first));
        let Names { time, id, place } = header.map(Names::of).unwrap_or_default();
        let columns = Self {
            time: time.unwrap_or((start, TimeUnit::Unstated)),
            id: id.unwrap_or(start + 1),
            place: [place[0].unwrap_or((start + 2, 1.0)), place[1].unwrap_or((y, 1.0))],
            zero,
        };
        let order = [columns.time.0, columns.id, columns.place[0].0, columns.place[1].0];
        if order != [start, start + 1, start + 2, y] {
            return Err("the header above it must name frame (or time), id, x and y".into());
        }
        Ok(columns)
    }
}

#[derive(Default)]
struct Names {
    time: Option<(usize, TimeUnit)>,
    id: Option<usize>,
    place: [Option<(usize, f64)>; 2],
}

impl Names {
    fn of(header: &Row) -> Self {
        // In `# frame id x y` the mark of the comment is no column.
        let is_mark = |cell: &&String| ["#", "%", "//"].contains(&cell.as_str());
        let letters = |cell: &String| {
            cell.to_lowercase().replace('µ', "u").replace(|c: char| !c.is_alphanumeric(), "")
        };
        let names: Vec<String> = header.cells.iter().skip_while(is_mark).map(letters).collect();
        let measured = |stems: &[&str], units: &[(&str, f64)]| {
            names.iter().enumerate().find_map(|(column, name)| {
                let mut rests = stems.iter().filter_map(|stem| name.strip_prefix(stem));
                let unit = rests.find_map(|rest| units.iter().find(|unit| unit.0 == rest))?;
                Some((column, unit.1))
            })
        };
        let frame = names.iter().position(|name| FRAME.contains(&name.as_str()));
        let clock =
            measured(&CLOCK, &SECONDS).map(|(column, unit)| (column, TimeUnit::Seconds(unit)));
        // A bare `id` beside a `track_id` numbers the rows.
        let id = WHO[1..].iter().chain(&WHO[..1]).find_map(|who| {
            let find = |wanted: &str| names.iter().position(|name| name == wanted);
            find(&format!("{who}id"))
        });
        let id = id.or_else(|| names.iter().position(|name| WHO[1..].contains(&name.as_str())));
        let place = ["x", "y"].map(|axis| {
            let stems = [
                axis.into(),
                format!("pos{axis}"),
                format!("position{axis}"),
                format!("{axis}pos"),
            ];
            measured(&stems.each_ref().map(String::as_str), &METRES)
        });
        Self { time: clock.or(frame.map(|column| (column, TimeUnit::Frames))), id, place }
    }
}
