//! Reads a tracks file as people save it.

use std::collections::BTreeMap;

use super::cells::{self, Row};
use super::columns::{Column, Columns, TimeUnit};
use super::layout::Layout;
use crate::geometry::Point;
use crate::rig::{MAX_COORDINATE, TargetsConfig};

const DAY: f64 = 86_400.0;
/// The latest time that is taken, in seconds. It keeps a microsecond within an `f64`'s precision.
const MAX_TIME: f64 = 8e9;

/// One person's position at one time: a row of the file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fix {
    /// The seconds since the file's earliest row.
    pub time: f64,
    pub position: Point,
}

/// A fix, and the line of the file that gave it. Its time is still in the file's own unit.
#[derive(Clone, Copy)]
struct Entry {
    line: usize,
    fix: Fix,
}

/// Each person's rows in order of time. The order of the file's rows makes no difference.
pub fn read(text: &str, config: &TargetsConfig) -> Result<Vec<Vec<Fix>>, String> {
    let layout = Layout::of(text)?;
    if let Some(line) = layout.doubtful_title {
        log::warn!(
            "targets.file: line {line} is taken for a title; if it is a row, add a header such as \
             `frame id x y` above it, and if not, begin it with #"
        );
    }
    let mut table = Table::read(&layout, config)?;
    if table.time_format == Some(TimeFormat::Date) {
        carry_over_midnight(&mut table.people)?;
    }
    let first = table.times().reduce(f64::min).ok_or("has no row with a position")?;
    let unit = table.time_unit(layout.columns.time.unit, config.frame_rate);
    if let Some(Entry { line, .. }) =
        table.people.values().flatten().find(|entry| entry.fix.time.abs() * unit > MAX_TIME)
    {
        return Err(format!(
            "line {line}: its time is too large; name the unit in the header, as `time_ms` or \
             `time_ns`"
        ));
    }
    let in_seconds = |fix: Fix| Fix { time: (fix.time - first) * unit, ..fix };
    let person = |(id, rows): (String, _)| Ok(in_order(&id, rows)?.map(in_seconds).collect());
    table.people.into_iter().map(person).collect()
}

#[derive(Clone, Copy, PartialEq)]
enum TimeFormat {
    Number,
    /// A date with a time, or a time of day alone.
    Date,
}

/// The rows of a file that have a position.
#[derive(Default)]
struct Table {
    /// The rows of each id, in the order of the file.
    people: BTreeMap<String, Vec<Entry>>,
    /// How the times are written. The first row decides this for the rest.
    time_format: Option<TimeFormat>,
}

impl Table {
    fn read(layout: &Layout, config: &TargetsConfig) -> Result<Self, String> {
        let (columns, mark) = (layout.columns, decimal_mark(layout));
        let mut table = Self::default();
        for row in layout.rows() {
            let at_line = |reason| format!("line {}: {reason}", row.line);
            layout.check_width(&row).map_err(at_line)?;
            let Some(position) = position(&row, &columns, mark, config).map_err(at_line)? else {
                continue;
            };
            let time = table.read_time(row.cell(columns.time.index), mark).map_err(at_line)?;
            let id = person_id(row.cell(columns.id), mark).map_err(at_line)?;
            let entry = Entry { line: row.line, fix: Fix { time, position } };
            table.people.entry(id).or_default().push(entry);
        }
        Ok(table)
    }

    fn read_time(&mut self, cell: &str, mark: char) -> Result<f64, String> {
        let format =
            || if cells::date(cell).is_some() { TimeFormat::Date } else { TimeFormat::Number };
        let time = match self.time_format.get_or_insert_with(format) {
            TimeFormat::Date => cells::date(cell),
            TimeFormat::Number => cells::number(cell, mark),
        };
        time.ok_or_else(|| {
            format!("{} is no frame or time; write dates as 2024-05-31 10:00:00", quote(cell))
        })
    }

    fn times(&self) -> impl Iterator<Item = f64> {
        self.people.values().flatten().map(|entry| entry.fix.time)
    }

    /// The seconds in one unit of the times. `stated` is the unit that the header gives.
    fn time_unit(&self, stated: TimeUnit, frame_rate: f64) -> f64 {
        match stated {
            _ if self.time_format == Some(TimeFormat::Date) => 1.0,
            TimeUnit::Seconds(unit) => unit,
            TimeUnit::Unstated if self.times().any(|time| time.fract() != 0.0) => 1.0,
            TimeUnit::Unstated | TimeUnit::Frames => 1.0 / frame_rate,
        }
    }
}

/// Spells an id so that 7 and 7.0 are one person. A long whole number is left as it was written,
/// because two of them can differ by less than an `f64` can tell.
fn person_id(cell: &str, mark: char) -> Result<String, String> {
    if cell.is_empty() {
        return Err("has no id".into());
    }
    let number = cells::number(cell, mark).filter(|number| number.abs() < 1e15);
    Ok(number.map_or(cell.into(), |number| number.to_string()))
}

/// Adds a day to the times of day that follow midnight. They lie on a circle, and the recording
/// begins after the longest pause on it.
fn carry_over_midnight(people: &mut BTreeMap<String, Vec<Entry>>) -> Result<(), String> {
    let rows = || people.values().flatten().copied();
    let mut undated: Vec<Entry> = rows().filter(|row| (0.0..DAY).contains(&row.fix.time)).collect();
    undated.sort_unstable_by(|a, b| a.fix.time.total_cmp(&b.fix.time).then(a.line.cmp(&b.line)));
    let (Some(earliest), Some(latest)) = (undated.first(), undated.last()) else { return Ok(()) };
    let advice = "write dates as 2024-05-31 10:00:00";
    if undated.len() < rows().count() {
        return Err(format!("line {}: has no date, though other rows do; {advice}", earliest.line));
    }
    let pauses = undated.array_windows().map(|[a, b]| (b.fix.time - a.fix.time, *b));
    let longest = pauses.max_by(|(a, _), (b, _)| a.total_cmp(b));
    let night = earliest.fix.time + DAY - latest.fix.time;
    let Some((pause, Entry { line, fix: start })) = longest.filter(|&(pause, _)| pause >= night)
    else {
        return Ok(());
    };
    if pause <= DAY / 2.0 {
        return Err(format!("line {line}: its time could be on either side of midnight; {advice}"));
    }
    for row in people.values_mut().flatten().filter(|row| row.fix.time < start.time) {
        row.fix.time += DAY;
    }
    Ok(())
}

/// The file's decimal mark, which is that of the first position that shows one, or else of the
/// first time or id. Failing that, a position such as 1,234 is taken for a few metres.
fn decimal_mark(layout: &Layout) -> char {
    let Columns { time, id, position, .. } = layout.columns;
    let (mut shown, mut comma) = (None, false);
    for row in layout.rows() {
        let coordinates = position.map(|column| row.cell(column.index));
        if let Some(mark) = coordinates.into_iter().find_map(cells::decimal_mark) {
            return mark;
        }
        let others = [row.cell(time.index), row.cell(id)];
        shown = shown.or_else(|| others.into_iter().find_map(cells::decimal_mark));
        comma |= coordinates.iter().any(|cell| cell.contains(','));
    }
    shown.unwrap_or(if comma { ',' } else { '.' })
}

/// A row's position. It is `None` where the tracker had lost its target.
fn position(
    row: &Row,
    columns: &Columns,
    mark: char,
    config: &TargetsConfig,
) -> Result<Option<Point>, String> {
    let [x, y] = columns.position;
    if row.cells.len() <= x.index.max(y.index) {
        return Err(format!("has only {} of the columns", row.cells.len()));
    }
    if columns.z.is_some_and(|z| cells::number(row.cell(z), mark) != Some(0.0)) {
        return Err(
            "is not `frame id x z y vx vz vy` with z = 0, as in ETH/UCY; add a header that names \
             frame (or time), id, x and y"
                .into(),
        );
    }
    let mut position = Point::from(config.offset);
    for (coordinate, Column { index, unit }) in position.iter_mut().zip(columns.position) {
        let cell = row.cell(index);
        if cells::is_lost(cell) {
            return Ok(None);
        }
        let value = cells::number(cell, mark);
        *coordinate += unit
            * value.ok_or_else(|| {
                format!("{} is not a number (this file's decimal mark is `{mark}`)", quote(cell))
            })?;
        if coordinate.abs() > MAX_COORDINATE {
            return Err(format!(
                "{} is more than {MAX_COORDINATE:e} m from the origin",
                quote(cell)
            ));
        }
    }
    Ok(Some(position))
}

/// Sorts one person's rows, and drops those that repeat another.
fn in_order(id: &str, mut rows: Vec<Entry>) -> Result<impl Iterator<Item = Fix> + use<>, String> {
    rows.sort_by(|a, b| a.fix.time.total_cmp(&b.fix.time));
    rows.dedup_by_key(|row| row.fix);
    match rows.array_windows().find(|[a, b]| a.fix.time == b.fix.time) {
        Some([a, b]) => {
            Err(format!("lines {} and {} put {} in two places at once", a.line, b.line, quote(id)))
        }
        None => Ok(rows.into_iter().map(|row| row.fix)),
    }
}

/// A cell as an error shows it: short, and with no control characters.
fn quote(cell: &str) -> String {
    format!("`{}`", cell.chars().take(40).flat_map(char::escape_debug).collect::<String>())
}
