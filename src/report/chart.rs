//! Line charts as SVG text.

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::{printable, span, tick_label};

/// Okabe and Ito's palette, which stays distinct under colour blindness. Its yellow is darkened
/// to show on white.
const PALETTE: [RGBColor; 8] = [
    RGBColor(0x00, 0x72, 0xB2),
    RGBColor(0xD5, 0x5E, 0x00),
    RGBColor(0x00, 0x9E, 0x73),
    RGBColor(0xCC, 0x79, 0xA7),
    RGBColor(0xE6, 0x9F, 0x00),
    RGBColor(0x56, 0xB4, 0xE9),
    RGBColor(0x33, 0x33, 0x33),
    RGBColor(0xB8, 0xAE, 0x1F),
];
const INK: RGBColor = RGBColor(0x22, 0x2B, 0x36);
const AXIS: RGBColor = RGBColor(0x8A, 0x94, 0xA0);
const GRID: RGBColor = RGBColor(0xE6, 0xE9, 0xED);

/// plotters rounds to whole units, which makes curves jagged, so a pixel is this many units.
const SUBPIXELS: i32 = 4;
const LEGEND_ROW: i32 = 18;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// One line. Points that are not finite are left out.
#[derive(Clone, Debug, Default)]
pub struct Series {
    /// The name in the legend. A series with an empty name is not listed.
    pub name: String,
    pub points: Vec<(f64, f64)>,
    /// Half the height of a shaded band at each point, such as a 95% interval. It is empty for no
    /// band.
    pub band: Vec<f64>,
    pub markers: bool,
    pub dashed: bool,
}

/// One point of a line, with half the height of its band.
struct Sample {
    x: f64,
    y: f64,
    band: f64,
}

impl Series {
    pub fn new(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { name: name.into(), points: points.into_iter().collect(), ..Self::default() }
    }

    /// The points that can be drawn.
    fn drawable(&self) -> impl DoubleEndedIterator<Item = Sample> {
        // Beyond this, the width of an axis overflows.
        let is_sane = |value: f64| value.abs() < 1e100;
        self.points.iter().enumerate().filter_map(move |(i, &(x, y))| {
            let half = self.band.get(i).map(|half| half.abs()).filter(|&half| is_sane(half));
            (is_sane(x) && is_sane(y)).then_some(Sample { x, y, band: half.unwrap_or(0.0) })
        })
    }
}

/// A line chart on white, with its legend above the plot. All text is escaped.
///
/// Series take the palette's colours in order; from the ninth on, colours repeat with dashes.
#[derive(Clone, Debug)]
pub struct Chart {
    /// The text above the chart. No room is left for an empty title or label.
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub series: Vec<Series>,
    /// The names that are shown for x = 0, 1, 2, … in place of numbers, if there are any.
    pub categories: Vec<String>,
    /// Values that the y axis spans whatever the data, such as 0.
    pub y_includes: Vec<f64>,
    /// The width in pixels.
    pub width: i32,
    /// The height in pixels, without the legend.
    pub height: i32,
}

impl Default for Chart {
    fn default() -> Self {
        Self {
            title: String::new(),
            x_label: String::new(),
            y_label: String::new(),
            series: Vec::new(),
            categories: Vec::new(),
            y_includes: Vec::new(),
            width: 760,
            height: 400,
        }
    }
}

impl Chart {
    /// A whole SVG document, which can also be put inline in HTML.
    pub fn to_svg(&self) -> String {
        let legend = self.legend();
        let legend_height = legend.last().map_or(0, |entry| (entry.row + 1) * LEGEND_ROW + 4);
        let (width, height) = (self.width, self.height + legend_height);
        let mut svg = String::new();
        let units = ((width * SUBPIXELS) as u32, (height * SUBPIXELS) as u32);
        self.draw(&SVGBackend::with_string(&mut svg, units).into_drawing_area(), legend_height)
            .expect("drawing into a string does no I/O and loads no font");
        let size = |width, height| format!(r#"width="{width}" height="{height}""#);
        svg.replacen(&size(width * SUBPIXELS, height * SUBPIXELS), &size(width, height), 1)
    }

    fn draw(&self, root: &Area, legend_height: i32) -> Drawn {
        root.fill(&WHITE)?;
        let title_height = if self.title.is_empty() { 0 } else { 30 };
        if title_height > 0 {
            let style = font(16).style(FontStyle::Bold).color(&INK).pos(LEFT);
            root.draw_text(&printable(&self.title), &style, (12 * SUBPIXELS, 18 * SUBPIXELS))?;
        }
        self.draw_legend(root, title_height)?;
        let top = title_height + legend_height + 8;
        self.draw_plot(&root.margin(
            top * SUBPIXELS,
            8 * SUBPIXELS,
            10 * SUBPIXELS,
            18 * SUBPIXELS,
        ))?;
        root.present()
    }

    fn draw_plot(&self, area: &Area) -> Drawn {
        let points = || self.series.iter().flat_map(Series::drawable);
        let has_markers = self.series.iter().any(|series| series.markers);
        let x_range = match self.categories.len() {
            0 => span(points().map(|point| point.x), if has_markers { 0.03 } else { 0.0 }),
            count => -0.5..count as f64 - 0.5,
        };
        let heights = points().flat_map(|Sample { y, band, .. }| [y - band, y + band]);
        let y_range = span(heights.chain(self.y_includes.iter().copied()), 0.04);
        let room = |label: &str, ticks| (ticks + if label.is_empty() { 0 } else { 22 }) * SUBPIXELS;
        let mut plot = ChartBuilder::on(area)
            .x_label_area_size(room(&self.x_label, 20))
            .y_label_area_size(room(&self.y_label, 38))
            .build_cartesian_2d(x_range, y_range)?;
        plot.configure_mesh()
            .disable_x_mesh()
            .max_light_lines(0)
            .x_labels(if self.categories.is_empty() {
                self.width as usize / 70
            } else {
                2 * self.categories.len()
            })
            .y_labels(self.height as usize / 28)
            .bold_line_style(GRID.stroke_width(SUBPIXELS as u32))
            .axis_style(AXIS.stroke_width(SUBPIXELS as u32))
            .set_all_tick_mark_size(3 * SUBPIXELS)
            .label_style(font(12).color(&INK))
            .axis_desc_style(font(13).color(&INK))
            .x_label_formatter(&|&x| self.x_tick(x))
            .y_label_formatter(&|&y| tick_label(y))
            .x_desc(printable(&self.x_label))
            .y_desc(printable(&self.y_label))
            .draw()?;
        for (index, series) in self.series.iter().enumerate().filter(|(_, s)| !s.band.is_empty()) {
            let upper = series.drawable().map(|Sample { x, y, band }| (x, y + band));
            let lower = series.drawable().rev().map(|Sample { x, y, band }| (x, y - band));
            let outline: Vec<_> = upper.chain(lower).collect();
            plot.draw_series([Polygon::new(outline, colour(index).mix(0.16))])?;
        }
        for (index, series) in self.series.iter().enumerate() {
            let pixels = series.drawable().map(|Sample { x, y, .. }| plot.backend_coord(&(x, y)));
            let (left, top) = area.get_base_pixel();
            let line: Vec<_> = pixels.map(|(x, y)| (x - left, y - top)).collect();
            let markers = if series.markers || line.len() == 1 { &line[..] } else { &[] };
            self.draw_line(area, index, &line, markers)?;
        }
        Ok(())
    }

    fn draw_line(
        &self,
        area: &Area,
        index: usize,
        line: &[(i32, i32)],
        markers: &[(i32, i32)],
    ) -> Drawn {
        let stroke = colour(index).stroke_width(7);
        if self.series[index].dashed || index / PALETTE.len() % 2 == 1 {
            area.draw(&DashedPathElement::new(
                line.to_vec(),
                6 * SUBPIXELS,
                4 * SUBPIXELS,
                stroke,
            ))?;
        } else {
            area.draw(&PathElement::new(line, stroke))?;
        }
        let marker = |&at| area.draw(&Circle::new(at, 3 * SUBPIXELS, colour(index).filled()));
        markers.iter().try_for_each(marker)
    }

    fn x_tick(&self, x: f64) -> String {
        if self.categories.is_empty() {
            return tick_label(x);
        }
        let is_whole = (x - x.round()).abs() < 1e-6 && x > -0.5;
        let name = self.categories.get(x.round() as usize).filter(|_| is_whole);
        name.map(|name| printable(name)).unwrap_or_default()
    }

    /// Flows the named series into rows.
    fn legend(&self) -> Vec<LegendEntry> {
        let (mut x, mut row) = (12, 0);
        let named = self.series.iter().enumerate().filter(|(_, series)| !series.name.is_empty());
        let entries = named.map(|(index, series)| {
            // No font is loaded, so the width is a generous guess.
            let width = 44 + printable(&series.name).chars().count() as i32 * 13 / 2;
            if x > 12 && x + width > self.width {
                (x, row) = (12, row + 1);
            }
            x += width;
            LegendEntry { index, x: x - width, row }
        });
        entries.collect()
    }

    fn draw_legend(&self, root: &Area, top: i32) -> Drawn {
        for LegendEntry { index, x, row } in self.legend() {
            let at = |offset| ((x + offset) * SUBPIXELS, (top + 12 + row * LEGEND_ROW) * SUBPIXELS);
            let series = &self.series[index];
            let markers = if series.markers { &[at(10)][..] } else { &[] };
            self.draw_line(root, index, &[at(0), at(20)], markers)?;
            root.draw_text(&printable(&series.name), &font(12).color(&INK).pos(LEFT), at(26))?;
        }
        Ok(())
    }
}

struct LegendEntry {
    index: usize,
    x: i32,
    row: i32,
}

const LEFT: Pos = Pos { h_pos: HPos::Left, v_pos: VPos::Center };

fn colour(index: usize) -> RGBColor {
    PALETTE[index % PALETTE.len()]
}

fn font(pixels: i32) -> FontDesc<'static> {
    // The SVG backend divides sizes by 1.24.
    ("Helvetica, Arial, sans-serif", f64::from(pixels * SUBPIXELS) * 1.24).into_font()
}

#[cfg(test)]
mod tests {
    use quick_xml::events::Event;

    use super::*;

    /// The names of the elements, which also proves that the document is well formed.
    fn elements(svg: &str) -> Vec<String> {
        let mut reader = quick_xml::Reader::from_str(svg);
        let mut names = Vec::new();
        loop {
            match reader.read_event().unwrap() {
                Event::Start(tag) | Event::Empty(tag) => {
                    names.push(tag.split_whitespace().next().unwrap().to_owned());
                }
                Event::Eof => return names,
                _ => {}
            }
        }
    }

    #[test]
    fn hostile_text_stays_text() {
        let hostile = "</text><script>alert(1)</script>&\u{0}";
        let svg = Chart {
            title: hostile.into(),
            x_label: hostile.into(),
            y_label: hostile.into(),
            categories: vec![hostile.into(); 2],
            series: vec![Series::new(hostile, [(0.0, 1.0), (1.0, 2.0)])],
            ..Chart::default()
        }
        .to_svg();
        assert!(!elements(&svg).contains(&"script".into()));
        assert_eq!(svg.matches("&lt;script&gt;").count(), 6);
        assert!(!svg.contains('\0'));
    }

    #[test]
    fn degenerate_data_still_gives_a_chart() {
        let values = [0.0, 1.0, 1.0 + 1e-15, -1e99, 1e-300, f64::MAX, f64::NAN, f64::INFINITY];
        for (a, b) in values.iter().flat_map(|&a| values.map(|b| (a, b))) {
            let series =
                Series { band: vec![b], dashed: true, ..Series::new("s", [(a, a), (b, b)]) };
            let svg = Chart { series: vec![series], ..Chart::default() }.to_svg();
            assert!(elements(&svg).contains(&"polyline".into()), "{a} {b}");
        }
    }

    #[test]
    fn the_legend_wraps_and_the_chart_grows_to_hold_it() {
        let series = (0..8).map(|i| Series::new(format!("a long name for series {i}"), []));
        let chart = Chart { series: series.collect(), ..Chart::default() };
        assert_eq!(chart.legend().last().unwrap().row, 2);
        assert!(chart.to_svg().starts_with(r#"<svg width="760" height="458""#));
    }
}
