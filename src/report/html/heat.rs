//! Heat maps, which show shares over time as shades of one colour.

use std::fmt::Write;

use maud::{Markup, html};

const SHADES: usize = 12;
const BLUE: &str = "#08407a";
const RED: &str = "#c2410c";
/// The height of a row's label, in a panel that is 220 wide.
const LABEL_HEIGHT: usize = 11;
/// Labels of more letters are cut.
const MAX_LETTERS: usize = 20;

/// A grid of values from 0 to 1.
pub struct HeatMap<'a> {
    /// The label of each row, from the top.
    pub rows: Vec<String>,
    pub columns: usize,
    /// Gives the value at a row and a column. `None` leaves a gap.
    pub value: &'a dyn Fn(usize, usize) -> Option<f64>,
}

impl HeatMap<'_> {
    pub fn panel(&self) -> Markup {
        let lengths = self.rows.iter().map(|label| label.chars().count());
        let letters = lengths.max().unwrap_or(0).clamp(4, MAX_LETTERS);
        // Headings that have no label can be guessed from the others, but names and tilts cannot.
        let lines = if letters > 4 { self.rows.len().clamp(8, 32) } else { 8 };
        let (left, height) = (9 + 5 * letters, LABEL_HEIGHT * lines);
        let row_height = height as f64 / self.rows.len() as f64;
        let labels = self.rows.iter().enumerate().step_by(self.rows.len().div_ceil(lines));
        html! {
            svg viewBox={ "0 -2 220 " (height + 4) } {
                @for (row, label) in labels {
                    @let y = (row as f64 + 0.5) * row_height + 3.0;
                    text x=(left - 4) y=(format!("{y:.1}")) { (format!("{label:.MAX_LETTERS$}")) }
                }
                svg x=(left) width=(220 - left) height=(height) viewBox=(self.view_box())
                    preserveAspectRatio="none" { (self.cells(BLUE)) }
            }
        }
    }

    fn view_box(&self) -> String {
        format!("0 0 {} {}", self.columns, self.rows.len())
    }

    /// Draws the cells as a path for each shade. Runs of equal cells are joined, to keep the page
    /// small.
    fn cells(&self, colour: &str) -> Markup {
        let mut paths = vec![String::new(); SHADES + 1];
        for row in 0..self.rows.len() {
            let cells: Vec<_> =
                (0..self.columns).map(|at| (self.value)(row, at).map(shade)).collect();
            let mut column = 0;
            for run in cells.chunk_by(|a, b| a == b) {
                if let Some(shade) = run[0] {
                    let _ = write!(paths[shade], "M{column} {row}h{0}v1h-{0}z", run.len());
                }
                column += run.len();
            }
        }
        let used = paths.iter().enumerate().filter(|(_, path)| !path.is_empty());
        html! {
            g fill=(colour) shape-rendering="crispEdges" {
                @for (shade, path) in used {
                    @let opacity = 0.04 + 0.96 * shade as f64 / SHADES as f64;
                    path d=(path) fill-opacity=(format!("{opacity:.2}")) {}
                }
            }
        }
    }
}

fn shade(value: f64) -> usize {
    (value.clamp(0.0, 1.0) * SHADES as f64).round() as usize
}

/// Draws one row of shares in red. Any share above 0 is dark enough to be seen.
pub fn strip(shares: impl Iterator<Item = f64>) -> Markup {
    let shares: Vec<_> =
        shares.map(|share| if share > 0.0 { share.max(0.3) } else { 0.0 }).collect();
    let heat = HeatMap {
        rows: vec![String::new()],
        columns: shares.len(),
        value: &|_, at| Some(shares[at]),
    };
    html! { svg viewBox=(heat.view_box()) preserveAspectRatio="none" { (heat.cells(RED)) } }
}

/// The legend of [`HeatMap::panel`].
pub fn legend(name: &str) -> Markup {
    let ramp = format!("background:linear-gradient(to right,{BLUE}0a,{BLUE})");
    html! { p.key { (name) " 0" i style=(ramp) {} "1" } }
}
