//! What changed between two versions of an argument.

use std::collections::HashMap;
use std::fmt;

use serde::Serialize;

use crate::argument::{Argument, Element, Evidence};
use crate::status::Status;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Difference {
    /// The element concerned.
    pub id: String,
    #[serde(flatten)]
    pub change: Change,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "change", rename_all = "snake_case")]
pub enum Change {
    Added {
        text: String,
    },
    Removed {
        text: String,
    },
    Text {
        before: String,
        after: String,
    },
    Evidence {
        before: Option<Evidence>,
        after: Option<Evidence>,
    },
    /// Its kind, module or links.
    Structure,
    Status {
        before: Status,
        after: Status,
    },
}

impl Argument {
    /// Every way in which this differs from `earlier`: causes first, then the statuses that follow.
    pub fn changes_since(&self, earlier: &Argument) -> Vec<Difference> {
        let by_id = earlier
            .elements()
            .iter()
            .map(|element| (element.id.as_str(), element));
        let mut unmatched: HashMap<&str, &Element> = by_id.collect();
        let mut differences = Vec::new();
        let mut note = |element: &Element, change| {
            let id = element.id.clone();
            differences.push(Difference { id, change });
        };
        for after in self.elements() {
            match unmatched.remove(after.id.as_str()) {
                None => note(
                    after,
                    Change::Added {
                        text: after.text.clone(),
                    },
                ),
                Some(before) => compare(before, after, |change| note(after, change)),
            }
        }
        for before in earlier.elements() {
            if unmatched.contains_key(before.id.as_str()) {
                note(
                    before,
                    Change::Removed {
                        text: before.text.clone(),
                    },
                );
            }
        }
        differences.sort_by_key(|difference| matches!(difference.change, Change::Status { .. }));
        differences
    }
}

fn compare(before: &Element, after: &Element, mut note: impl FnMut(Change)) {
    if before.text != after.text {
        note(Change::Text {
            before: before.text.clone(),
            after: after.text.clone(),
        });
    }
    if before.evidence != after.evidence {
        note(Change::Evidence {
            before: before.evidence.clone(),
            after: after.evidence.clone(),
        });
    }
    if (before.kind, &before.module, before.uninstantiated)
        != (after.kind, &after.module, after.uninstantiated)
        || (&before.supported_by, &before.in_context_of)
            != (&after.supported_by, &after.in_context_of)
        || (&before.challenges, before.defeats) != (&after.challenges, after.defeats)
    {
        note(Change::Structure);
    }
    if before.status != after.status {
        note(Change::Status {
            before: before.status,
            after: after.status,
        });
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let id = &self.id;
        let cited = |evidence: &Option<Evidence>| match evidence {
            Some(evidence) => format!("{} ({:?})", evidence.reference, evidence.finding),
            None => "nothing".into(),
        };
        match &self.change {
            Change::Added { text } => write!(f, "{id} is added: {text:?}"),
            Change::Removed { text } => write!(f, "{id} is removed: {text:?}"),
            Change::Text { before, after } => write!(f, "{id} says {after:?}, not {before:?}"),
            Change::Evidence { before, after } => {
                write!(f, "{id} cites {}, not {}", cited(after), cited(before))
            }
            Change::Structure => write!(f, "{id} has another place in the argument"),
            Change::Status { before, after } => write!(f, "{id} is {after}, not {before}"),
        }
    }
}
