//! The CSV files and plots of a sweep.

use std::collections::BTreeSet;

use super::chart::{Chart, Series};
use super::spreadsheet;
use crate::score::{Mean, Summary, Watching};
use crate::sim::{Outcome, Row};

/// The columns, after `watched`, that say how well a rig watches.
const WATCHING_COLUMNS: &str = "detected,moves_per_hour,share_seen,time_to_first_sight";

/// The cells of one line of a table.
type Cells = Vec<String>;

/// A file's name and content.
type File = (String, Vec<u8>);

/// All the files of a sweep. `x_key` is what varies along a line, if anything does.
pub fn files(rows: &[Row], x_key: Option<&str>, unit: &str) -> csv::Result<Vec<File>> {
    let mut files = tables(rows)?;
    let lines: Vec<&[Row]> = rows.chunk_by(|a, b| a.line == b.line).collect();
    let reward_label = format!("mean F(D_t), {unit}");
    if let Some(key) = x_key {
        files.extend(plots_against(key, &lines, &reward_label));
    }
    files.extend(plots_over_time(x_key, &lines, &reward_label));
    Ok(files)
}

/// The plots that have the varied key on their x axis.
fn plots_against(key: &str, lines: &[&[Row]], reward_label: &str) -> Vec<File> {
    let plot = |name: &str, title: String, y_label: &str, figure: fn(&Row) -> Mean| {
        let line = |rows: &&[Row]| {
            let points = rows.iter().filter_map(|row| Some((row.x?, figure(row))));
            Series { markers: true, ..banded(&rows[0].label, points) }
        };
        let chart = Chart {
            title,
            x_label: key.into(),
            y_label: y_label.into(),
            series: lines.iter().map(line).collect(),
            ..Chart::default()
        };
        (name.to_owned(), chart.to_svg().into_bytes())
    };
    let baseline = &lines[0][0];
    let change_title = format!("Paired change from {key} = {}", baseline.x.unwrap_or_default());
    let mut files = vec![
        plot("reward.svg", format!("Reward against {key}"), reward_label, |row| row.reward),
        plot("watched.svg", format!("Watched against {key}"), "targets watched", |row| row.watched),
        plot("change.svg", change_title, reward_label, |row| row.change),
    ];
    if lines.len() > 1 {
        let title = format!("Paired difference from {}", baseline.label);
        files.push(plot("difference.svg", title, reward_label, |row| row.difference));
    }
    files
}

/// A plot of the reward over time for each value of the varied key.
fn plots_over_time(x_key: Option<&str>, lines: &[&[Row]], reward_label: &str) -> Vec<File> {
    let plot = |(point, first): (usize, &Row)| {
        let (name, title) = match x_key.zip(first.x) {
            Some((key, x)) => {
                (format!("over_time_{x}.svg"), format!("Reward over time at {key} = {x}"))
            }
            None => ("over_time.svg".into(), "Reward over time".into()),
        };
        let line = |rows: &&[Row]| banded(&rows[point].label, over_time(&rows[point]));
        let chart = Chart {
            title,
            x_label: "round".into(),
            y_label: reward_label.into(),
            series: lines.iter().map(line).collect(),
            ..Chart::default()
        };
        (name, chart.to_svg().into_bytes())
    };
    lines[0].iter().enumerate().map(plot).collect()
}

/// A line through some means, with a band for their 95% intervals.
fn banded(name: &str, points: impl Iterator<Item = (f64, Mean)>) -> Series {
    let mut points: Vec<_> = points.collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let band = points.iter().map(|(_, mean)| mean.ci95.unwrap_or(0.0)).collect();
    Series { band, ..Series::new(name, points.iter().map(|(x, mean)| (*x, mean.mean))) }
}

/// The last round of each bin that every run reached, and the runs' mean over it.
fn over_time(row: &Row) -> impl Iterator<Item = (f64, Mean)> {
    let length = row.outcomes.iter().map(|run| run.over_time.len()).min().unwrap_or(0);
    (0..length).map(|bin| {
        let rewards = row.outcomes.iter().map(|run| run.over_time[bin].mean_reward);
        (row.outcomes[0].over_time[bin].last_round as f64, Mean::of(rewards))
    })
}

fn tables(rows: &[Row]) -> csv::Result<Vec<File>> {
    let means = "mean_reward,ci95,difference,difference_ci95,change,change_ci95,\
                 watched,watched_ci95,watched_difference,watched_difference_ci95";
    let summary = |row: &Row| {
        let means = [row.reward, row.difference, row.change, row.watched, row.watched_difference];
        vec![means.into_iter().flat_map(mean_cells).chain(watching_cells(&row.watching)).collect()]
    };
    let rewards = "seed,mean_reward,mean_synchronous_reward,clip_rate,watched";
    let run = |Outcome { seed, summary, .. }: &Outcome| -> Cells {
        let Summary { mean_reward, mean_synchronous_reward, clip_rate, watching, .. } = *summary;
        let figures = [mean_reward, mean_synchronous_reward, clip_rate, watching.watched];
        let figures = figures.map(|figure| figure.to_string());
        [seed.to_string()].into_iter().chain(figures).chain(watching_cells(&watching)).collect()
    };
    let runs = |row: &Row| row.outcomes.iter().map(run).collect();
    let bin = |(round, mean): (f64, Mean)| -> Cells {
        [round.to_string()].into_iter().chain(mean_cells(mean)).collect()
    };
    let bins = |row: &Row| over_time(row).map(bin).collect();
    Ok(vec![
        ("summary.csv".into(), table(rows, &format!("{means},{WATCHING_COLUMNS}"), summary)?),
        ("runs.csv".into(), table(rows, &format!("{rewards},{WATCHING_COLUMNS}"), runs)?),
        ("over_time.csv".into(), table(rows, "round,mean_reward,ci95", bins)?),
    ])
}

/// A table with a column for each key that was varied, and then `columns`. `records` gives what
/// goes under those for one combination.
fn table(
    rows: &[Row],
    columns: &str,
    records: impl Fn(&Row) -> Vec<Cells>,
) -> csv::Result<Vec<u8>> {
    let keys: BTreeSet<&str> =
        rows.iter().flat_map(|row| &row.settings).map(|setting| setting.key.as_str()).collect();
    let with_settings = |row: &Row| {
        let settings: Cells = keys.iter().map(|key| setting_cell(row, key)).collect();
        records(row).into_iter().map(move |record| [settings.clone(), record].concat())
    };
    let header = keys.iter().copied().chain(columns.split(','));
    spreadsheet::table(header, rows.iter().flat_map(with_settings))
}

/// The value that a row gives to `key`. A negative number is not marked as text, although it begins
/// as a formula can.
fn setting_cell(row: &Row, key: &str) -> String {
    match row.settings.iter().rfind(|setting| setting.key == key) {
        Some(setting) if setting.value.parse::<f64>().is_ok() => setting.value.clone(),
        Some(setting) => spreadsheet::as_text(&setting.value),
        None => String::new(),
    }
}

fn mean_cells(mean: Mean) -> [String; 2] {
    [Some(mean.mean), mean.ci95].map(figure_cell)
}

/// The cells under `WATCHING_COLUMNS`.
fn watching_cells(all: &Watching) -> [String; 4] {
    [Some(all.detected), Some(all.moves_per_hour), all.share_seen, all.time_to_first_sight]
        .map(figure_cell)
}

/// The cell for a figure. It is empty if the run does not have that figure.
fn figure_cell(figure: Option<f64>) -> String {
    figure.map(|figure| figure.to_string()).unwrap_or_default()
}
