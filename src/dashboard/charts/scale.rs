//! From values to pixels.

use crate::dashboard::words;

/// Greater values are drawn at the edge, like infinite ones, so that no difference overflows.
const HUGE: f64 = 1e150;

#[derive(Clone, Copy, Debug)]
pub struct Scale {
    low: f64,
    high: f64,
    /// The pixels of `low` and `high`.
    pub from: f64,
    pub to: f64,
}

impl Scale {
    /// Spans the values, and the share `padding` of their range beyond each end.
    pub fn fit(values: impl IntoIterator<Item = f64>, padding: f64, from: f64, to: f64) -> Self {
        let (low, high) = extent(values).unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let room = match high - low {
            range if range > size * 1e-12 && range > 1.0 / HUGE => range * padding,
            _ if size > 1.0 / HUGE => size * 0.1,
            _ => 1.0,
        };
        Self {
            low: low - room,
            high: high + room,
            from,
            to,
        }
    }

    pub fn at(&self, value: f64) -> f64 {
        let share = (value - self.low) / (self.high - self.low);
        self.from
            + (self.to - self.from)
                * if share.is_nan() {
                    0.0
                } else {
                    share.clamp(0.0, 1.0)
                }
    }

    /// Round values about `spacing` pixels apart, as their pixels and labels.
    pub fn ticks(&self, spacing: f64) -> Vec<(f64, String)> {
        let rough = (self.high - self.low) * spacing / (self.to - self.from).abs();
        let power = 10_f64.powf(rough.log10().floor());
        let steps = [1.0, 2.0, 5.0].map(|factor| factor * power);
        let step = steps
            .into_iter()
            .find(|step| *step >= rough * 0.8)
            .unwrap_or(10.0 * power);
        let first = (self.low / step).ceil();
        let values = (0..40).map(|count| (first + f64::from(count)) * step);
        let values = values.take_while(|value| *value <= self.high + step * 1e-6);
        values
            .map(|value| (self.at(value), words::rounded(value, 13)))
            .collect()
    }
}

/// The least and the greatest of the values that can be drawn to scale.
pub fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let drawable = values.into_iter().filter(|value| value.abs() < HUGE);
    drawable
        .map(|value| (value, value))
        .reduce(|(low, high), (value, _)| (low.min(value), high.max(value)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_distinct() {
        let labels = |values: [f64; 2]| -> Vec<String> {
            let ticks = Scale::fit(values, 0.0, 0.0, 300.0).ticks(100.0);
            ticks.into_iter().map(|(_, label)| label).collect()
        };
        assert_eq!(labels([0.0, 0.3]), ["0", "0.1", "0.2", "0.3"]);
        assert_eq!(
            labels([0.999_999_65, 0.999_999_95]),
            ["0.9999997", "0.9999998", "0.9999999"]
        );
    }

    #[test]
    fn any_value_lands_on_the_axis() {
        let odd = [
            0.0,
            5e-324,
            7.0,
            f64::MAX,
            f64::MIN,
            f64::INFINITY,
            f64::NAN,
        ];
        for (first, second) in odd
            .iter()
            .flat_map(|first| odd.map(|second| (*first, second)))
        {
            let scale = Scale::fit([first, second], 0.1, 10.0, 90.0);
            assert!(
                odd.iter()
                    .all(|value| (10.0..=90.0).contains(&scale.at(*value))),
                "{scale:?}"
            );
            assert!(!scale.ticks(20.0).is_empty(), "{scale:?}");
        }
    }
}
