//! What each address gives.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use axum::Router;
use axum::extract::{DefaultBodyLimit, Path, Query, State};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::{get, post};
use entrust_actors::knowledge::Repository;
use entrust_text::Diagnostic;
use minijinja::context;
use serde::Deserialize;

use super::{Site, endorse};
use crate::dashboard::pages::overview::Selection;
use crate::dashboard::run::Run;
use crate::dashboard::templates::{self, FIGURES_SCRIPT, LIVE_SCRIPT, STYLE};
use crate::dashboard::{charts, pages, spreadsheet};
use crate::failure::Failure;

const SPACE_PATIENCE: Duration = Duration::from_secs(10);
const SPACES_KEPT: usize = 32;
const LONGEST_FORM: usize = 64 * 1024;

const SVG: &str = "image/svg+xml";
const JSON: &str = "application/json";
const SCRIPT: &str = "text/javascript; charset=utf-8";

type Shared = State<Arc<Site>>;

pub fn router(site: Arc<Site>) -> Router {
    let asset =
        |kind: &'static str, text: &'static str| get(async move || ([(CONTENT_TYPE, kind)], text));
    Router::new()
        .route("/", get(overview))
        .route("/stamp", get(stamp))
        .route("/timeline.svg", get(timeline))
        .route("/decisions.csv", get(decisions))
        .route("/report.html", get(report))
        .route("/decisions/{number}", get(decision))
        .route("/decisions/{number}/space", get(space))
        .route("/decisions/{number}/draft", get(draft))
        .route("/decisions/{number}/answer", post(endorse::answer))
        .route("/argument", get(latest_version))
        .route("/versions/{number}", get(version))
        .route("/versions/{number}/{file}", get(version_file))
        .route("/records/{number}", get(record))
        .route(
            "/assets/dashboard.css",
            asset("text/css; charset=utf-8", STYLE),
        )
        .route("/assets/figures.js", asset(SCRIPT, FIGURES_SCRIPT))
        .route("/assets/live.js", asset(SCRIPT, LIVE_SCRIPT))
        .route("/favicon.ico", get(StatusCode::NO_CONTENT))
        .fallback(async || problem(&missing("such page")))
        .layer(DefaultBodyLimit::max(LONGEST_FORM))
        .with_state(site)
}

#[derive(Deserialize)]
struct Comparison {
    since: Option<u64>,
}

async fn overview(site: Shared, Query(selection): Query<Selection>) -> Response {
    html(site, move |run| pages::overview::render(run, &selection)).await
}

async fn decision(site: Shared, Path(number): Path<u64>) -> Response {
    html(site, move |run| pages::decision::render(run, number)).await
}

async fn draft(site: Shared, Path(number): Path<u64>) -> Response {
    html(site, move |run| pages::argument::render_draft(run, number)).await
}

async fn latest_version(site: Shared, Query(comparison): Query<Comparison>) -> Response {
    html(site, move |run| {
        pages::argument::render(run, None, comparison.since)
    })
    .await
}

async fn version(
    site: Shared,
    Path(number): Path<u64>,
    Query(comparison): Query<Comparison>,
) -> Response {
    html(site, move |run| {
        pages::argument::render(run, Some(number), comparison.since)
    })
    .await
}

async fn stamp(site: Shared) -> Response {
    reading(site, |run| Ok(pages::stamp(run)?.into_response())).await
}

async fn timeline(site: Shared, Query(selection): Query<Selection>) -> Response {
    reading(site, move |run| {
        let window = run.history.window(selection.first, selection.last);
        Ok(download(
            SVG,
            "timeline.svg",
            charts::timeline::draw(run, window, &|_| None),
        ))
    })
    .await
}

async fn decisions(site: Shared) -> Response {
    reading(site, |run| {
        Ok(download(
            "text/csv; charset=utf-8",
            "decisions.csv",
            spreadsheet::decisions(run)?,
        ))
    })
    .await
}

async fn version_file(site: Shared, Path((number, file)): Path<(u64, String)>) -> Response {
    reading(site, move |run| {
        let argument = run.version(number)?.argument;
        let (kind, text) = match file.as_str() {
            "argument.svg" => (SVG, argument.to_svg()),
            "argument.json" => (JSON, argument.to_json()),
            "argument.yaml" => ("application/yaml", argument.to_gsn2x()),
            _ => return Err(missing("such format")),
        };
        Ok(download(kind, &format!("version-{number}-{file}"), text))
    })
    .await
}

async fn record(site: Shared, Path(number): Path<u64>) -> Response {
    reading(site, move |run| {
        let entry = run
            .repository
            .entry(number)?
            .ok_or_else(|| missing(&format!("record {number}")))?;
        let json = serde_json::to_string_pretty(&entry).map_err(Failure::other)?;
        Ok(([(CONTENT_TYPE, JSON)], json).into_response())
    })
    .await
}

/// It lets go of the run before it computes, so that other pages do not wait.
async fn space(site: Shared, Path(number): Path<u64>) -> Response {
    blocking(site, move |site| {
        let (analyst, plan) = {
            let run = lock(&site.run);
            (run.analyst.clone(), run.decision(number)?.plan)
        };
        let mut spaces = lock(&site.spaces);
        if let Some((_, figures)) = spaces.iter().find(|(known, _)| *known == number) {
            return Ok(Html(figures.clone()).into_response());
        }
        let figures = pages::space::render(&analyst, &plan, SPACE_PATIENCE)?;
        spaces.push_front((number, figures.clone()));
        spaces.truncate(SPACES_KEPT);
        Ok(Html(figures).into_response())
    })
    .await
}

/// Likewise, it reads the repository for itself.
async fn report(site: Shared) -> Response {
    blocking(site, |site| {
        let _turn = lock(&site.reporting);
        let report = crate::dashboard::report(Repository::open(&site.folder)?)?;
        Ok(download("text/html; charset=utf-8", "report.html", report))
    })
    .await
}

async fn html(
    site: Shared,
    render: impl FnOnce(&Run) -> Result<String, Failure> + Send + 'static,
) -> Response {
    reading(site, |run| Ok(Html(render(run)?).into_response())).await
}

async fn reading(
    site: Shared,
    read: impl FnOnce(&Run) -> Result<Response, Failure> + Send + 'static,
) -> Response {
    blocking(site, |site| {
        let mut run = lock(&site.run);
        run.catch_up()?;
        read(&run)
    })
    .await
}

async fn blocking(
    State(site): Shared,
    work: impl FnOnce(&Site) -> Result<Response, Failure> + Send + 'static,
) -> Response {
    let outcome = tokio::task::spawn_blocking(move || work(&site)).await;
    outcome
        .map_err(Failure::other)
        .flatten()
        .unwrap_or_else(|failure| problem(&failure))
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// `name` is never a user's text.
fn download(kind: &str, name: &str, text: String) -> Response {
    let disposition = format!("attachment; filename=\"{name}\"");
    (
        [
            (CONTENT_TYPE, kind.to_owned()),
            (CONTENT_DISPOSITION, disposition),
        ],
        text,
    )
        .into_response()
}

fn missing(what: &str) -> Failure {
    Diagnostic::new(format!("there is no {what}")).into()
}

/// All that a reader can get wrong is to ask for what does not exist.
fn problem(failure: &Failure) -> Response {
    let status = match failure {
        Failure::Input(_) => StatusCode::NOT_FOUND,
        _ => StatusCode::INTERNAL_SERVER_ERROR,
    };
    match templates::render("problem.html", context! { problem => explanation(failure) }) {
        Ok(page) => (status, Html(page)).into_response(),
        Err(_) => (status, explanation(failure)).into_response(),
    }
}

/// Without the colours that a terminal gets.
pub fn explanation(failure: &Failure) -> String {
    match failure {
        Failure::Input(problems) => problems
            .iter()
            .map(Diagnostic::message)
            .collect::<Vec<_>>()
            .join("\n"),
        Failure::Other(problem) => problem.clone(),
        Failure::OutputClosed => "the output is closed".into(),
    }
}
