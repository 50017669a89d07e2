//! The CSV files and plots of a sweep.

use std::collections::BTreeSet;

use super::chart::{Chart, Series};
use crate::score::{Mean, Watching};
use crate::sim::Row;

/// Each file's name and content. `x_key` is what varies along a line, if anything does.
pub fn files(rows: &[Row], x_key: Option<&str>, unit: &str) -> csv::Result<Vec<(String, String)>> {
    let mut files = tables(rows)?;
    let lines: Vec<&[Row]> = rows.chunk_by(|a, b| a.line == b.line).collect();
    let y_label = format!("mean F(D_t), {unit}");
    let mut plot =
        |name: String, title: String, x_label: &str, y_label: &str, series: Vec<Series>| {
            let chart = Chart {
                title,
                x_label: x_label.into(),
                y_label: y_label.into(),
                series,
                ..Chart::default()
            };
            files.push((name, chart.to_svg()));
        };

    if let Some(key) = x_key {
        let along = |of: fn(&Row) -> Mean| -> Vec<Series> {
            let line = |rows: &&[Row]| {
                banded(&rows[0].label, rows.iter().filter_map(|row| Some((row.x?, of(row)))))
            };
            lines.iter().map(line).map(|series| Series { markers: true, ..series }).collect()
        };
        plot(
            "reward.svg".into(),
            format!("Reward against {key}"),
            key,
            &y_label,
            along(|row| row.reward),
        );
        plot(
            "watched.svg".into(),
            format!("Watched against {key}"),
            key,
            "targets watched",
            along(|row| row.watched),
        );
        let first = rows[0].x.unwrap_or_default();
        plot(
            "change.svg".into(),
            format!("Paired change from {key} = {first}"),
            key,
            &y_label,
            along(|row| row.change),
        );
        if lines.len() > 1 {
            let title = format!("Paired difference from {}", rows[0].label);
            plot("difference.svg".into(), title, key, &y_label, along(|row| row.difference));
        }
    }
    for (point, first) in lines[0].iter().enumerate() {
        let series =
            lines.iter().map(|line| banded(&line[point].label, over_time(&line[point]))).collect();
        match x_key.zip(first.x) {
            Some((key, x)) => plot(
                format!("over_time_{x}.svg"),
                format!("Reward over time at {key} = {x}"),
                "round",
                &y_label,
                series,
            ),
            None => {
                plot("over_time.svg".into(), "Reward over time".into(), "round", &y_label, series)
            }
        }
    }
    Ok(files)
}

fn banded(name: &str, points: impl Iterator<Item = (f64, Mean)>) -> Series {
    let mut points: Vec<_> = points.collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let band = points.iter().map(|(_, mean)| mean.ci95.unwrap_or(0.0)).collect();
    Series { band, ..Series::new(name, points.iter().map(|(x, mean)| (*x, mean.mean))) }
}

/// The last round of each stretch that every run reached, and the runs' mean over it.
fn over_time(row: &Row) -> impl Iterator<Item = (f64, Mean)> {
    let length = row.outcomes.iter().map(|run| run.over_time.len()).min().unwrap_or(0);
    (0..length).map(|bin| {
        let rewards = row.outcomes.iter().map(|run| run.over_time[bin].1);
        (row.outcomes[0].over_time[bin].0 as f64, Mean::of(rewards))
    })
}

fn tables(rows: &[Row]) -> csv::Result<Vec<(String, String)>> {
    let keys: BTreeSet<&str> =
        rows.iter().flat_map(|row| &row.settings).map(|setting| setting.key.as_str()).collect();
    let table = |name: &str, columns: &[&str], records: &dyn Fn(&Row) -> Vec<Vec<String>>| {
        let mut csv = csv::Writer::from_writer(Vec::new());
        csv.write_record(keys.iter().chain(columns))?;
        for row in rows {
            let value =
                |key: &&str| row.settings.iter().rfind(|s| s.key == *key).map(|s| inert(&s.value));
            for record in records(row) {
                csv.write_record(
                    keys.iter().map(|key| value(key).unwrap_or_default()).chain(record),
                )?;
            }
        }
        let bytes = csv.into_inner().map_err(|error| error.into_error())?;
        Ok((name.to_owned(), String::from_utf8_lossy(&bytes).into_owned()))
    };
    let cells = |mean: Mean| {
        [mean.mean.to_string(), mean.ci95.map(|ci95| ci95.to_string()).unwrap_or_default()]
    };
    [
        table(
            "summary.csv",
            &[
                "mean_reward",
                "ci95",
                "difference",
                "difference_ci95",
                "change",
                "change_ci95",
                "watched",
                "watched_ci95",
                "watched_difference",
                "watched_difference_ci95",
                "detected",
                "moves_per_hour",
                "share_seen",
                "time_to_first_sight",
            ],
            &|row| {
                let means =
                    [row.reward, row.difference, row.change, row.watched, row.watched_difference];
                vec![
                    [means.map(cells).concat(), watching_cells(&row.watching)[1..].to_vec()]
                        .concat(),
                ]
            },
        ),
        table(
            "runs.csv",
            &[
                "seed",
                "mean_reward",
                "mean_synchronous_reward",
                "clip_rate",
                "watched",
                "detected",
                "moves_per_hour",
                "share_seen",
                "time_to_first_sight",
            ],
            &|row| {
                let figures = |run: &crate::sim::Outcome| {
                    [
                        run.summary.mean_reward,
                        run.summary.mean_synchronous_reward,
                        run.summary.clip_rate,
                    ]
                };
                row.outcomes
                    .iter()
                    .map(|run| {
                        [run.seed.to_string()]
                            .into_iter()
                            .chain(figures(run).map(|f| f.to_string()))
                            .chain(watching_cells(&run.summary.watching))
                            .collect()
                    })
                    .collect()
            },
        ),
        table("over_time.csv", &["round", "mean_reward", "ci95"], &|row| {
            over_time(row)
                .map(|(round, mean)| [round.to_string()].into_iter().chain(cells(mean)).collect())
                .collect()
        }),
    ]
    .into_iter()
    .collect()
}

/// A figure that a run does not have is left empty.
fn watching_cells(all: &Watching) -> [String; 5] {
    let figures = [
        Some(all.watched),
        Some(all.detected),
        Some(all.moves_per_hour),
        all.share_seen,
        all.time_to_first_sight,
    ];
    figures.map(|figure| figure.map(|figure| figure.to_string()).unwrap_or_default())
}

/// Keeps a spreadsheet from running a user's value as a formula.
fn inert(value: &str) -> String {
    let formula = value.starts_with(['=', '+', '-', '@']) && value.parse::<f64>().is_err();
    if formula { format!("'{value}") } else { value.into() }
}
