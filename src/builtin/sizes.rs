//! The case studies at any size. Up to the paper's size the numbers are the paper's, and beyond it
//! they come from a formula.

use std::ops::RangeInclusive;

use entrust_text::Diagnostic;
use minijinja::syntax::SyntaxConfig;
use minijinja::{Environment, Value, context};

/// Rate, joules for a measurement, to switch on and to switch off, and blur.
const SENSORS: [[f64; 5]; 3] = [
    [5.0, 3.0, 10.0, 2.0, 5.0],
    [4.0, 2.4, 8.0, 1.5, 7.0],
    [4.0, 2.1, 5.0, 1.0, 11.0],
];

/// For two providers of each operation: response time, reliability and price.
const OPERATIONS: [(&str, &str, [[f64; 3]; 2]); 6] = [
    (
        "MW",
        "market watch",
        [[0.5, 0.976, 5.0], [0.5, 0.995, 10.0]],
    ),
    (
        "TA",
        "technical analysis",
        [[0.6, 0.998, 6.0], [1.0, 0.985, 4.0]],
    ),
    (
        "FA",
        "fundamental analysis",
        [[1.6, 0.998, 23.0], [0.7, 0.99, 25.0]],
    ),
    ("Al", "alarm", [[0.6, 0.995, 15.0], [0.9, 0.99, 9.0]]),
    ("Or", "order", [[0.6, 0.995, 25.0], [1.3, 0.95, 20.0]]),
    ("No", "notification", [[1.8, 0.99, 5.0], [0.5, 0.99, 8.0]]),
];

/// Gives the number to use for a figure of a sensor or provider, from its kind and usual value.
pub type Figure<'a> = &'a mut dyn FnMut(&str, f64) -> f64;

const SIZES: RangeInclusive<usize> = 1..=32;

/// The manifest and the model of `uuv` with `size` sensors, or of `fx` with `size` providers for
/// each operation.
pub fn render(family: &str, size: usize, figure: Figure) -> Result<[String; 2], Diagnostic> {
    if !SIZES.contains(&size) {
        let cure = format!("give a size from {} to {}", SIZES.start(), SIZES.end());
        return Err(Diagnostic::new(format!("there is no {family} of size {size}")).help(cure));
    }
    let name = match usual(family) == size {
        true => family.to_owned(),
        false => format!("{family}{size}"),
    };
    let (templates, values) = match family {
        "uuv" => (
            [
                include_str!("uuv.toml.jinja"),
                include_str!("uuv.prism.jinja"),
            ],
            context! { name, size, sensors => (0..size).map(|index| sensor(index, figure)).collect::<Vec<_>>() },
        ),
        "fx" => (
            [
                include_str!("fx.toml.jinja"),
                include_str!("fx.prism.jinja"),
            ],
            context! { name, size, operations => (0..6).map(|index| operation(index, size, figure)).collect::<Vec<_>>() },
        ),
        _ => {
            let problem = Diagnostic::new(format!("`{family}` comes in one size"));
            return Err(problem.help("leave out --size, or add --from uuv or --from fx"));
        }
    };
    let mut environment = Environment::new();
    let syntax = SyntaxConfig::builder()
        .trim_blocks(true)
        .keep_trailing_newline(true)
        .build();
    environment.set_syntax(syntax.expect("the delimiters are the usual ones"));
    Ok(templates.map(|template| {
        environment
            .render_str(template, values.clone())
            .expect("the templates are sound")
    }))
}

/// The paper's size.
pub fn usual(family: &str) -> usize {
    if family == "uuv" { SENSORS.len() } else { 2 }
}

fn sensor(index: usize, figure: Figure) -> Value {
    let [rate, energy, on, off, blur] = SENSORS.get(index).copied().unwrap_or_else(|| {
        [
            (1, 2.0, 6.0),
            (2, 1.5, 3.5),
            (3, 4.0, 10.0),
            (4, 0.2, 1.0),
            (5, 4.0, 12.0),
        ]
        .map(|(salt, low, high)| spread(index, salt, low, high))
    });
    context! {
        rate => figure("rate", rate),
        energy => figure("energy", energy),
        on => figure("on", on),
        off => figure("off", off),
        blur => figure("blur", blur),
    }
}

fn operation(number: usize, size: usize, figure: Figure) -> Value {
    let (name, title, published) = OPERATIONS[number];
    let provider = |index: usize| {
        let [time, reliability, price] = published.get(index).copied().unwrap_or_else(|| {
            let usual = published[0][2];
            [
                (1, 0.4, 1.8),
                (7, 0.96, 0.999),
                (13, 0.6 * usual, 1.5 * usual),
            ]
            .map(|(salt, low, high)| spread(index, number + salt, low, high))
        });
        context! {
            time => figure("time", time),
            reliability => figure("reliability", reliability),
            price => figure("price", price),
        }
    };
    context! { name, title, providers => (0..size).map(provider).collect::<Vec<_>>() }
}

/// A repeatable, irregular value from `low` to `high`, with four decimals.
fn spread(index: usize, salt: usize, low: f64, high: f64) -> f64 {
    let percent = (index * index * 37 + index * salt * 11 + salt * 53) % 101;
    let value = low + (high - low) * percent as f64 / 100.0;
    format!("{value:.4}").parse().unwrap_or(value)
}
