//! The embedded templates and assets. Every value is escaped, unless it is [`trusted`].

use std::sync::LazyLock;

use minijinja::{AutoEscape, Environment, UndefinedBehavior, Value};

use crate::failure::Failure;

pub const STYLE: &str = include_str!("assets/dashboard.css");
/// What both the dashboard and a report run.
pub const FIGURES_SCRIPT: &str = include_str!("assets/figures.js");
/// What needs a server.
pub const LIVE_SCRIPT: &str = include_str!("assets/live.js");

macro_rules! embedded {
    ($($name:literal),* $(,)?) => {
        [$(($name, include_str!(concat!("templates/", $name)))),*]
    };
}

static TEMPLATES: LazyLock<Result<Environment, minijinja::Error>> = LazyLock::new(|| {
    let mut environment = Environment::new();
    environment.set_auto_escape_callback(|_| AutoEscape::Html);
    environment.set_undefined_behavior(UndefinedBehavior::SemiStrict);
    for (name, source) in embedded![
        "argument.html",
        "decision.html",
        "draft.html",
        "frame.html",
        "overview.html",
        "problem.html",
        "report.html",
        "parts/decision.html",
        "parts/evidence.html",
        "parts/macros.html",
        "parts/space.html",
        "parts/viewer.html",
    ] {
        environment.add_template(name, source)?;
    }
    Ok(environment)
});

pub fn render(name: &str, values: Value) -> Result<String, Failure> {
    let template = TEMPLATES
        .as_ref()
        .map_err(Failure::other)?
        .get_template(name);
    template
        .and_then(|template| template.render(values))
        .map_err(Failure::other)
}

/// Markup whose maker has escaped what users wrote.
pub fn trusted(markup: String) -> Value {
    Value::from_safe_string(markup)
}
