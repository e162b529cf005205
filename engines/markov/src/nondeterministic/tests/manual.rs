//! Each table of properties in the manual is checked on the model printed above it.

use crate::{Value, check_text};

#[test]
fn the_examples_have_the_values_that_the_manual_gives() {
    let manual = include_str!("../../../../../docs/logics.md");
    let pieces: Vec<&str> = manual.split("```").skip(1).collect();
    let mut checked = 0;
    for [model, after] in pieces.as_chunks().0 {
        let table = after
            .lines()
            .skip_while(|line| !line.starts_with("|---"))
            .skip(1);
        for row in table.take_while(|line| line.starts_with('|')) {
            let (property, rest) = row["| `".len()..].split_once("` | ").unwrap();
            let expected = rest.split_once(" | ").unwrap().0;
            let right = match check_text(model, property).unwrap().value {
                Value::Bool(verdict) => verdict.to_string() == expected,
                Value::Real(value) => {
                    let expected: f64 = expected.parse().unwrap();
                    value == expected || (value - expected).abs() < 1e-9
                }
                Value::Int(_) => false,
            };
            assert!(right, "{row}");
            checked += 1;
        }
    }
    assert!(checked > 10);
}
