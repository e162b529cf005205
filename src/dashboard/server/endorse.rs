//! An operator's answer to a proposal: the one request that changes anything.

use std::sync::Arc;

use axum::Form;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect, Response};
use entrust_actors::argument::{self, Answer};
use entrust_actors::knowledge::Endorsement;
use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::Site;
use super::routes::explanation;
use crate::failure::Failure;

/// A secret of this process, which only its starter is told. No page holds it.
pub struct Token(String);

impl Token {
    pub fn new() -> Result<Self, Failure> {
        let mut bytes = [0; 16];
        getrandom::fill(&mut bytes).map_err(Failure::other)?;
        Ok(Self(format!("{:032x}", u128::from_be_bytes(bytes))))
    }

    pub fn reveal(&self) -> &str {
        &self.0
    }

    /// The time that it takes to compare hashes says nothing of the token.
    fn is(&self, offered: &str) -> bool {
        Sha256::digest(&self.0) == Sha256::digest(offered.trim())
    }
}

#[derive(Deserialize)]
pub struct Filled {
    #[serde(default)]
    token: String,
    by: String,
    reason: String,
    verdict: Verdict,
}

#[derive(PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Verdict {
    Endorse,
    Reject,
}

pub async fn answer(
    State(site): State<Arc<Site>>,
    Path(decision): Path<u64>,
    Form(form): Form<Filled>,
) -> Response {
    if !site.token.is(&form.token) {
        let why = "The token is wrong. It ends the address that `entrust serve` printed.";
        return (StatusCode::FORBIDDEN, why).into_response();
    }
    let answer = Answer {
        decision,
        approve: form.verdict == Verdict::Endorse,
        by: form.by,
        reason: form.reason,
    };
    let recorded = argument::endorse(&site.folder, answer, |url| site.broker.or(url)).await;
    match recorded.map_err(Failure::from) {
        Ok(Endorsement { refused: None, .. }) => {
            Redirect::to(&format!("/decisions/{decision}")).into_response()
        }
        Ok(Endorsement {
            refused: Some(why), ..
        }) => (
            StatusCode::CONFLICT,
            format!("Decision {decision} cannot be answered: {why}"),
        )
            .into_response(),
        Err(failure @ Failure::Input(_)) => {
            (StatusCode::BAD_REQUEST, explanation(&failure)).into_response()
        }
        Err(failure) => (StatusCode::BAD_GATEWAY, explanation(&failure)).into_response(),
    }
}
