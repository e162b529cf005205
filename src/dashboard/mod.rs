//! A run as pages and pictures: served while it goes on, or written as one file.
//!
//! `run` reads the repository and keeps its `history`. `pages` turns that into values for the
//! `templates`, which escape them, and `charts` draws it. `server` is the only part that knows HTTP.
//! No page grows with the number of decisions or of configurations, except the report's one table.

mod charts;
mod history;
mod pages;
mod run;
mod server;
mod spreadsheet;
mod survey;
mod templates;
mod words;

use entrust_actors::knowledge::Repository;

use crate::failure::Failure;
use run::Run;
pub use server::Dashboard;

/// The whole run as one HTML file that loads nothing.
pub fn report(repository: Repository) -> Result<String, Failure> {
    pages::report::render(&Run::open(repository)?)
}

/// The parameters, configurations and requirement values of the whole run, as SVG.
pub fn timeline(repository: Repository) -> Result<String, Failure> {
    let run = Run::open(repository)?;
    Ok(charts::timeline::draw(
        &run,
        run.history.everything(),
        &|_| None,
    ))
}
