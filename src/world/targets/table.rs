//! Reads a tracks file as people save it.

use std::collections::BTreeMap;

use super::cells::{self, Row};
use super::columns::{Columns, TimeUnit};
use crate::rig::{MAX_COORDINATE, Point, TargetsConfig};

/// How many rows a title can take.
const PREAMBLE: usize = 50;
/// How trackers write a position that they lost.
const LOST: [&str; 7] = ["", "nan", "na", "n/a", "#n/a", "null", "none"];
/// In seconds. It keeps a microsecond within an `f64`'s precision.
const LATEST: f64 = 8e9;

/// One row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Fix {
    /// In seconds since the file's earliest row.
    pub time: f64,
    pub position: Point,
}

/// Each person's rows in order of time. The order of the file's rows makes no difference.
pub(super) fn read(text: &str, config: &TargetsConfig) -> Result<Vec<Vec<Fix>>, String> {
    let (columns, rows) = body(text)?;
    let mark = decimal_mark(&rows, &columns);
    let mut people: BTreeMap<String, Vec<(usize, Fix)>> = BTreeMap::new();
    let mut dated = None;
    for row in &rows {
        let at_line = |reason| format!("line {}: {reason}", row.line);
        let Some(position) = position(row, &columns, mark, config).map_err(at_line)? else {
            continue;
        };
        let cell = row.cell(columns.time.0);
        let time = match *dated.get_or_insert_with(|| cells::date(cell).is_some()) {
            true => cells::date(cell),
            false => cells::number(cell, mark),
        };
        let time = time.ok_or_else(|| {
            at_line(format!(
                "{} is no frame or time; write dates as 2024-05-31 10:00:00",
                quote(cell)
            ))
        })?;
        let id = match row.cell(columns.id) {
            "" => return Err(at_line("has no id".into())),
            // 7 and 7.0 are one person; long whole numbers differ by more than an `f64` can tell.
            id => cells::number(id, mark)
                .filter(|n| n.abs() < 1e15)
                .map_or(id.into(), |n| n.to_string()),
        };
        people.entry(id).or_default().push((row.line, Fix { time, position }));
    }

    let times = || people.values().flatten().map(|(_, fix)| fix.time);
    let first = times().reduce(f64::min).ok_or("has no row with a position")?;
    let unit = match columns.time.1 {
        _ if dated == Some(true) => 1.0,
        TimeUnit::Seconds(unit) => unit,
        TimeUnit::Unstated if times().any(|time| time.fract() != 0.0) => 1.0,
        TimeUnit::Unstated | TimeUnit::Frames => 1.0 / config.frame_rate,
    };
    if let Some((line, _)) =
        people.values().flatten().find(|(_, fix)| fix.time.abs() * unit > LATEST)
    {
        return Err(format!(
            "line {line}: its time is too large; name the unit in the header, as `time_ms` or \
             `time_ns`"
        ));
    }
    let in_seconds = |fix: Fix| Fix { time: (fix.time - first) * unit, ..fix };
    let person = |(id, rows): (String, _)| Ok(in_order(&id, rows)?.map(in_seconds).collect());
    people.into_iter().map(person).collect()
}

/// The columns, and the rows that are not title, header or comment.
fn body(text: &str) -> Result<(Columns, Vec<Row>), String> {
    let mut rows: Vec<Row> =
        cells::rows(text, |row| row.looks_like_data() || Columns::named(row).is_some()).collect();
    let is_comment =
        |row: &Row| ["#", "%", "//", "```"].iter().any(|mark| row.cell(0).starts_with(mark));
    let named = |(index, row)| Some((Columns::named(row)?, index + 1));
    let header = rows.iter().take(PREAMBLE).enumerate().filter_map(named);
    let first = rows.iter().position(|row| row.looks_like_data() && !is_comment(row));
    // A header further down, after rows of numbers, is that of a second file joined to the first.
    let (columns, start) = match (
        header.take_while(|&(_, start)| first.is_none_or(|first| start <= first + 2)).last(),
        first,
    ) {
        (Some(found), _) => found,
        (None, Some(first)) => {
            let columns = Columns::counted(&rows[first], rows[..first].last());
            (columns.map_err(|reason| format!("line {}: {reason}", rows[first].line))?, first)
        }
        (None, None) => {
            return Err("has no row like `frame id x y`, and no header that names them".into());
        }
    };
    let header = start.checked_sub(1).map(|above| rows[above].cells.clone());
    rows.drain(..start);
    rows.retain(|row| !is_comment(row) && Some(&row.cells) != header.as_ref());
    Ok((columns, rows))
}

/// That of the first cell that shows one. Failing that, positions such as 1,234 are a few metres.
fn decimal_mark(rows: &[Row], columns: &Columns) -> char {
    let places = || rows.iter().flat_map(|row| columns.place.map(|(column, _)| row.cell(column)));
    let others = rows.iter().flat_map(|row| [row.cell(columns.time.0), row.cell(columns.id)]);
    let shown = places().chain(others).find_map(cells::decimal_mark);
    shown.unwrap_or_else(|| if places().any(|cell| cell.contains(',')) { ',' } else { '.' })
}

/// `None` where the tracker had lost its target.
fn position(
    row: &Row,
    columns: &Columns,
    mark: char,
    config: &TargetsConfig,
) -> Result<Option<Point>, String> {
    if row.cells.len() <= columns.place[0].0.max(columns.place[1].0) {
        return Err(format!("has only {} of the columns", row.cells.len()));
    }
    if columns.zero.is_some_and(|zero| cells::number(row.cell(zero), mark) != Some(0.0)) {
        return Err(
            "is not `frame id x z y vx vz vy` with z = 0, as in ETH/UCY; add a header that names \
             frame (or time), id, x and y"
                .into(),
        );
    }
    let mut position = Point::from(config.offset);
    for (coordinate, (column, unit)) in position.iter_mut().zip(columns.place) {
        let cell = row.cell(column);
        if LOST.iter().any(|lost| cell.eq_ignore_ascii_case(lost)) {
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
fn in_order(
    id: &str,
    mut rows: Vec<(usize, Fix)>,
) -> Result<impl Iterator<Item = Fix> + use<>, String> {
    rows.sort_by(|a, b| a.1.time.total_cmp(&b.1.time));
    rows.dedup_by_key(|row| row.1);
    match rows.array_windows().find(|[a, b]| a.1.time == b.1.time) {
        Some([a, b]) => {
            Err(format!("lines {} and {} put {} in two places at once", a.0, b.0, quote(id)))
        }
        None => Ok(rows.into_iter().map(|(_, fix)| fix)),
    }
}

/// A cell as an error shows it: short, and with no control characters.
fn quote(cell: &str) -> String {
    format!("`{}`", cell.chars().take(40).flat_map(char::escape_debug).collect::<String>())
}
