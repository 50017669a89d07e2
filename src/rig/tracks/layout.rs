//! Tells a tracks file's titles, header and rows apart.

use std::cmp::Reverse;

use super::cells::{self, MAX_CELLS, Row, SEPARATORS, Separator};
use super::columns::{self, Columns};

/// How many rows the layout is judged by.
const SAMPLE_ROWS: usize = 200;

/// Where the rows of a tracks file are, and what their columns hold.
pub(super) struct Layout<'a> {
    pub columns: Columns,
    /// A line that was taken for a title, though it would do as a row.
    pub doubtful_title: Option<usize>,
    text: &'a str,
    separator: Separator,
    /// The first line that can hold positions.
    start: usize,
    /// The header's cells, split as the rows are. It comes again where two files were joined.
    header: Option<Vec<String>>,
    /// The number of columns in the header, or failing that in the first row.
    width: usize,
}

/// The first rows of a file, from which its layout is judged.
struct Sample<'a> {
    text: &'a str,
    separator: Separator,
    /// The leading rows that look like data, but have words where the rest have numbers.
    titles: Vec<Row>,
    data: Vec<Row>,
}

/// A line that may be the header, split at one of the separators.
struct Candidate {
    row: Row,
    /// Whether that is the separator of the data. A header added by hand need not have it.
    is_split_as_data: bool,
}

impl<'a> Sample<'a> {
    fn of(text: &'a str) -> Self {
        let makes_sense = |row: &Row| row.looks_like_data() || Columns::named(row).is_some();
        let fit = |&separator: &Separator| {
            Reverse(first_rows(text, separator).filter(makes_sense).count())
        };
        let separator = SEPARATORS.into_iter().min_by_key(fit).flatten();
        let is_data = |row: &Row| row.looks_like_data() && !row.is_comment();
        let mut titles: Vec<Row> = first_rows(text, separator).filter(is_data).collect();
        let data = titles.split_off(count_titles(&titles));
        Self { text, separator, titles, data }
    }

    /// Every line that may be the header, split in every way.
    fn candidates(&self) -> impl Iterator<Item = Candidate> {
        // A header can follow one row of numbers. Further down, it is that of a second file.
        let last = self.data.first().map_or(usize::MAX, |first| {
            let next = first_rows(self.text, self.separator).find(|row| row.line > first.line);
            next.map_or(first.line, |row| row.line)
        });
        SEPARATORS.into_iter().flat_map(move |separator| {
            let is_split_as_data = separator == self.separator;
            let above = first_rows(self.text, separator).take_while(move |row| row.line <= last);
            above.map(move |row| Candidate { row, is_split_as_data })
        })
    }

    /// The width of the widest row of data below `line`.
    fn width_below(&self, line: usize) -> Option<usize> {
        self.data.iter().filter(|row| row.line > line).map(Row::width).max()
    }

    /// The header that names all four columns. Of several, the one that best fits the data is
    /// taken.
    fn header(&self) -> Option<(Candidate, Columns)> {
        let named = self.candidates().filter_map(|candidate| {
            Columns::named(&candidate.row).map(|columns| (candidate, columns))
        });
        named.max_by_key(|(Candidate { row, is_split_as_data }, _)| {
            (self.width_below(row.line) == Some(columns::count(row)), *is_split_as_data, row.line)
        })
    }
}

impl Candidate {
    /// Whether the line seems meant to name the columns of `first`, the first row of data.
    fn is_meant_as_header(&self, first: &Row) -> bool {
        let known = 4 - columns::missing(&self.row).len();
        let fits = columns::count(&self.row) == first.width();
        let plain = self.is_split_as_data && !self.row.is_comment();
        !self.row.cells.iter().any(|cell| cells::is_numeric(cell))
            && (fits && (plain || known > 0) || plain && known > 1)
    }
}

impl<'a> Layout<'a> {
    pub fn of(text: &'a str) -> Result<Self, String> {
        let sample = Sample::of(text);
        match sample.header() {
            Some((header, columns)) => Self::with_header(&sample, &header, columns),
            None => Self::without_header(&sample),
        }
    }

    fn with_header(
        sample: &Sample<'a>,
        header: &Candidate,
        columns: Columns,
    ) -> Result<Self, String> {
        let Sample { text, separator, .. } = *sample;
        let (line, width) = (header.row.line, columns::count(&header.row));
        // Between spaces, one name of two words puts all those after it a column off.
        if let Some(widest) = sample.width_below(line).filter(|&widest| widest < width)
            && !(header.is_split_as_data && separator.is_some())
        {
            return Err(format!(
                "line {line}: names {width} columns, but the rows have {widest}; give each column \
                 a name of one word"
            ));
        }
        let header = first_rows(text, separator).find(|row| row.line == line).map(|row| row.cells);
        let start = line + 1;
        let mut layout =
            Self { columns, doubtful_title: None, text, separator, start, header, width };
        if layout.has_unnamed_index() {
            layout.columns = columns.shifted();
            layout.width += 1;
        }
        Ok(layout)
    }

    /// Takes the columns by their order. A header that was not understood is refused, since its
    /// columns may be in another order.
    fn without_header(sample: &Sample<'a>) -> Result<Self, String> {
        let Sample { text, separator, .. } = *sample;
        let Some(first) = sample.data.first() else {
            return Err("has no row like `frame id x y`, and no header that names them".into());
        };
        let above = sample.candidates().filter(|candidate| candidate.row.line < first.line);
        let headers = above.filter(|candidate| candidate.is_meant_as_header(first));
        let header = headers.max_by_key(|header| (header.row.line, header.is_split_as_data));
        if let Some(Candidate { row, .. }) = header {
            return Err(format!(
                "line {}: is a header in which {} cannot be found; name the columns as in `frame \
                 id x y` or `time_ms id x_cm y_cm`, or delete the line if it is a title",
                row.line,
                columns::missing(&row).join(", ")
            ));
        }
        let columns =
            Columns::counted(first).map_err(|reason| format!("line {}: {reason}", first.line))?;
        let (start, width) = (first.line, first.width());
        let would_do =
            |row: &&Row| row.width() == width && cells::is_numeric(row.cell(columns.time.index));
        let doubtful_title = sample.titles.iter().find(would_do).map(|row| row.line);
        Ok(Self { columns, doubtful_title, text, separator, start, header: None, width })
    }

    /// The rows that are not title, header or comment, split anew at each call.
    pub fn rows(&self) -> impl Iterator<Item = Row> {
        cells::rows(self.text, self.separator).filter(|row| {
            row.line >= self.start && !row.is_comment() && Some(&row.cells) != self.header.as_ref()
        })
    }

    /// Refuses a row with more cells than there are columns, as any of them may be the odd one.
    pub fn check_width(&self, row: &Row) -> Result<(), String> {
        if row.cells.len() > MAX_CELLS {
            return Err(format!("has over {MAX_CELLS} columns; keep the time, id, x and y"));
        }
        if row.width() <= self.width {
            return Ok(());
        }
        let (model, fix) = match self.header {
            Some(_) => ("header", "name every column"),
            None => ("first row", "give every row the same columns"),
        };
        let commas =
            if self.separator == Some(b',') { ", and write decimals with a point" } else { "" };
        Err(format!(
            "has {} columns, but the {model} has {}; {fix}{commas}",
            row.width(),
            self.width
        ))
    }

    /// Whether each row begins with its number, for which R and pandas write no name.
    fn has_unnamed_index(&self) -> bool {
        let Some(first) = self.rows().next() else { return false };
        let Ok(from @ 0..=1) = first.cell(0).parse::<usize>() else { return false };
        let numbered = |(index, row): (usize, Row)| {
            row.width() == self.width + 1 && row.cell(0).parse() == Ok(index)
        };
        // One person's frames count up in the same way, beside an id that stays the same.
        (from..).zip(self.rows()).all(numbered)
            && self.rows().any(|row| row.cell(1) != first.cell(1))
    }
}

fn first_rows(text: &str, separator: Separator) -> impl Iterator<Item = Row> {
    cells::rows(text, separator).take(SAMPLE_ROWS)
}

/// Counts the titles, which are the leading rows that have words where the usual row has numbers.
fn count_titles(rows: &[Row]) -> usize {
    let shape = |row: &Row| row.cells[..row.width()].iter().map(|c| cells::is_word(c)).collect();
    let shapes: Vec<Vec<bool>> = rows.iter().map(shape).collect();
    let alike = |shape: &&Vec<bool>| shapes.iter().filter(|other| other == shape).count();
    let Some(usual) = shapes.iter().max_by_key(alike).filter(|shape| alike(shape) > 1) else {
        return 0;
    };
    let is_title = |&(row, shape): &(&Row, &Vec<bool>)| {
        // In a row of the usual width, a word for x or y is a mistake to report.
        let telling = if shape.len() == usual.len() { 2 } else { 4 };
        (row.indent()..shape.len().min(usual.len())).take(telling).any(|column| {
            let same = rows.iter().filter(|other| other.cell(column) == row.cell(column));
            // A word that comes again in an ordinary row is somebody's id.
            let mut again = same.filter(|other| other.line > row.line);
            shape[column] && !usual[column] && !again.any(|other| other.width() == usual.len())
        })
    };
    rows.iter().zip(&shapes).take_while(is_title).count()
}
