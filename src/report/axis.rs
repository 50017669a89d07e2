//! The ranges, ticks and labels of a chart's axes. They accept any data.

use std::ops::Range;

const MAX_LABEL_CHARS: usize = 90;

/// A range that holds `values` and is never empty, padded by a fraction of its width.
pub fn span(values: impl Iterator<Item = f64>, padding: f64) -> Range<f64> {
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), v| (low.min(v), high.max(v)));
    if low > high {
        return 0.0..1.0;
    }
    let magnitude = low.abs().max(high.abs());
    if high - low <= 1e-9 * magnitude.max(1e-3) {
        let half = if magnitude < 1e-9 { 1.0 } else { 0.1 * magnitude };
        return low - half..high + half;
    }
    let pad = (high - low) * padding;
    low - pad..high + pad
}

/// A tick's value without the noise of binary fractions.
pub fn tick_label(value: f64) -> String {
    let rounded: f64 = format!("{value:.9e}").parse().unwrap_or(value);
    match rounded.abs() {
        ..1e-12 => "0".into(),
        1e-4..1e7 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

/// Shortens a label, and replaces the control characters that XML cannot hold. The backend escapes
/// the rest.
pub fn printable(text: &str) -> String {
    let is_barred = |c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}');
    let mut shown: String = text
        .chars()
        .take(MAX_LABEL_CHARS)
        .map(|c| if is_barred(c) { '\u{FFFD}' } else { c })
        .collect();
    if text.chars().nth(MAX_LABEL_CHARS).is_some() {
        shown.push('…');
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_have_no_rounding_noise() {
        assert_eq!([0.1 + 0.2, -1e-17, 2000.0, 3e9].map(tick_label), ["0.3", "0", "2000", "3e9"]);
    }
}
