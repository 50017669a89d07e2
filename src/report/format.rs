//! Writes times, rewards and shares for a reader.

/// Writes a time in the unit that suits it.
pub fn seconds(time: f64) -> String {
    match time.abs() {
        ..0.00005 => "0 ms".into(),
        ..0.01 => format!("{:.1} ms", time * 1e3),
        ..1.0 => format!("{:.0} ms", time * 1e3),
        ..10.0 => format!("{time:.2} s"),
        ..600.0 => format!("{time:.0} s"),
        ..10_800.0 => format!("{:.0} min", time / 60.0),
        _ => format!("{:.1} h", time / 3600.0),
    }
}

/// Writes regret to one decimal, and never as -0.0.
pub fn rewards(regret: f64) -> String {
    format!("{:.1}", (regret * 10.0).round() / 10.0 + 0.0)
}

/// Writes a share, which shows as none or all only if it is.
pub fn percent(share: f64) -> String {
    match share {
        0.0 | 1.0 => format!("{}%", share * 100.0),
        ..0.0005 => "<0.1%".into(),
        0.9995..1.0 => ">99.9%".into(),
        _ => format!("{:.1}%", share * 100.0),
    }
}
