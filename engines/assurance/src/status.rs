//! How far each element is to be believed, computed from the evidence upwards.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::argument::{Element, Finding, Kind, Links};

/// From best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    /// Evidence supports all of it.
    Supported,
    /// An assumption, or what rests on assumptions or undeveloped goals.
    Conditional,
    /// Nothing supports it yet.
    Undeveloped,
    /// It, or something that it needs, is in doubt.
    Challenged,
    /// It, or something that supports it, is refuted.
    Defeated,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Supported => "supported",
            Self::Conditional => "conditional",
            Self::Undeveloped => "undeveloped",
            Self::Challenged => "challenged",
            Self::Defeated => "defeated",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

pub(crate) fn compute(elements: &mut [Element], links: &[Links], leaves_first: &[usize]) {
    let mut rests_on = vec![BTreeSet::new(); elements.len()];
    for &position in leaves_first {
        let links = &links[position];
        let mut status = alone(&elements[position]);
        for &support in &links.supports {
            status = status.max(match elements[support].status {
                Status::Undeveloped => Status::Conditional,
                other => other,
            });
        }
        for &context in &links.contexts {
            // A broken assumption takes away the ground of a claim without showing it false.
            status = status.max(match elements[context].status {
                Status::Undeveloped => Status::Conditional,
                Status::Defeated => Status::Challenged,
                other => other,
            });
        }
        for challenger in links.challengers.iter().map(|&other| &elements[other]) {
            match challenger.status {
                Status::Defeated => {}
                Status::Supported if challenger.defeats => status = Status::Defeated,
                _ => status = status.max(Status::Challenged),
            }
        }
        let mut open = BTreeSet::new();
        for &below in links.supports.iter().chain(&links.contexts) {
            open.extend(&rests_on[below]);
            if alone(&elements[below]) == Status::Undeveloped
                || elements[below].kind == Kind::Assumption
            {
                open.insert(below);
            }
        }
        elements[position].status = status;
        elements[position].rests_on = open.iter().map(|&at| elements[at].id.clone()).collect();
        rests_on[position] = open;
    }
}

/// The status that an element has whatever its links.
fn alone(element: &Element) -> Status {
    let finding = element.evidence.as_ref().map(|evidence| evidence.finding);
    match element.kind {
        _ if finding == Some(Finding::Refutes) => Status::Defeated,
        _ if element.is_undeveloped() => Status::Undeveloped,
        Kind::Solution | Kind::Context if element.uninstantiated => Status::Undeveloped,
        Kind::Assumption => Status::Conditional,
        _ if element.uninstantiated => Status::Conditional,
        _ => Status::Supported,
    }
}
