//! Small statistical helpers that the steps of a calibration share.

/// A value that the data showed, with its standard deviation.
#[derive(Clone, Copy, Debug)]
pub struct Measured {
    pub value: f64,
    pub deviation: f64,
}

impl Measured {
    pub fn in_degrees(self) -> Self {
        Self { value: self.value.to_degrees(), deviation: self.deviation.to_degrees() }
    }

    /// Whether the value differs from `stated` by over a tenth, and by over three deviations.
    pub fn contradicts(self, stated: f64) -> bool {
        (self.value - stated).abs() > (0.1 * self.value).max(3.0 * self.deviation)
    }
}

/// The middle value, or the upper of the two middle ones. It reorders `values`.
pub fn median(values: &mut [f64]) -> Option<f64> {
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// Keeps at most `limit` of the items, evenly spread.
pub fn subsample<T>(items: Vec<T>, limit: usize) -> Vec<T> {
    let count = items.len().max(1);
    let is_kept = |index: usize| (index + 1) * limit / count > index * limit / count;
    let kept = items.into_iter().enumerate().filter(|&(index, _)| is_kept(index));
    kept.map(|(_, item)| item).collect()
}

/// Gathers the values that share a key. The keys stay in the order in which they first came.
pub fn group_by_key<K: PartialEq, V>(pairs: impl IntoIterator<Item = (K, V)>) -> Vec<(K, Vec<V>)> {
    let mut groups: Vec<(K, Vec<V>)> = Vec::new();
    for (key, value) in pairs {
        match groups.iter_mut().find(|(known, _)| *known == key) {
            Some((_, values)) => values.push(value),
            None => groups.push((key, vec![value])),
        }
    }
    groups
}
