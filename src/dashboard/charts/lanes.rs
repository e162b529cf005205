//! What holds from one moment until the next, reduced to what pixels can show.

use super::scale::extent;

/// A staircase through `(x, y)` up to `end`, with a gap wherever `y` is unknown. Of the points in
/// one column of pixels it keeps the extremes, so that a brief excursion is never lost.
pub fn staircase(points: &[(f64, Option<f64>)], end: f64) -> String {
    let (mut outline, mut is_drawing) = (String::new(), false);
    for column in points.chunk_by(|left, right| left.0.floor() == right.0.floor()) {
        let (x, last) = (column[0].0.floor(), column[column.len() - 1].1);
        if is_drawing {
            outline += &format!("H{x}");
        }
        if let Some((low, high)) = extent(column.iter().filter_map(|point| point.1)) {
            outline += &if is_drawing {
                format!("V{low:.1}")
            } else {
                format!("M{x} {low:.1}")
            };
            if high > low {
                outline += &format!("V{high:.1}V{:.1}", last.unwrap_or(high));
            }
        }
        is_drawing = last.is_some();
    }
    if is_drawing {
        outline += &format!("H{end}");
    }
    outline
}

/// Whole pixels over which one thing holds or, if `key` is `None`, several things briefly do.
#[derive(Debug, PartialEq)]
pub struct Stretch<Key> {
    pub from: f64,
    pub to: f64,
    pub key: Option<Key>,
}

/// Merges `(x, key)` in the order of `x` into stretches, of which there is at most one a pixel.
pub fn stretches<Key: PartialEq + Copy>(points: &[(f64, Key)], end: f64) -> Vec<Stretch<Key>> {
    let mut stretches: Vec<Stretch<Key>> = Vec::new();
    let mut add = |from: f64, to: f64, key: Option<Key>| match stretches.last_mut() {
        Some(last) if last.key == key => last.to = to,
        _ if to > from => stretches.push(Stretch { from, to, key }),
        _ => {}
    };
    let mut columns = points
        .chunk_by(|left, right| left.0.floor() == right.0.floor())
        .peekable();
    while let Some(column) = columns.next() {
        let (mut from, last) = (column[0].0.floor(), column[column.len() - 1].1);
        if column.iter().any(|point| point.1 != last) {
            add(from, from + 1.0, None);
            from += 1.0;
        }
        add(
            from,
            columns
                .peek()
                .map_or(end, |next| next[0].0.floor())
                .max(from),
            Some(last),
        );
    }
    stretches
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_staircase_has_gaps_where_nothing_is_known() {
        let points = [
            (0.0, Some(5.0)),
            (10.0, Some(7.0)),
            (20.0, None),
            (30.0, Some(1.0)),
        ];
        assert_eq!(staircase(&points, 40.0), "M0 5.0H10V7.0H20M30 1.0H40");
    }

    #[test]
    fn one_odd_moment_in_a_hundred_thousand_still_shows() {
        let moments = (0..100_000).map(|count| (f64::from(count) / 1000.0, count == 50_500));
        let moments: Vec<_> = moments.collect();
        let parts: Vec<_> = stretches(&moments, 100.0)
            .iter()
            .map(|part| (part.from, part.to, part.key))
            .collect();
        assert_eq!(
            parts,
            [
                (0.0, 50.0, Some(false)),
                (50.0, 51.0, None),
                (51.0, 100.0, Some(false))
            ]
        );

        let heights: Vec<_> = moments
            .iter()
            .map(|(x, is_odd)| (*x, Some(if *is_odd { 9.0 } else { 1.0 })))
            .collect();
        let outline = staircase(&heights, 100.0);
        assert!(
            outline.contains("H50V1.0V9.0V1.0") && outline.len() < 1000,
            "{outline}"
        );
    }
}
