//! What is known when a pattern is instantiated.

use std::collections::{HashMap, HashSet};

use crate::argument::{Evidence, Finding};

/// The names that a pattern may use. Those that belong to the items of a list begin with the
/// list's name and a dot, as `requirement.id` does.
#[derive(Clone, Copy, Debug, Default)]
pub struct Vocabulary<'a> {
    /// For `{placeholders}`.
    pub values: &'a [&'a str],
    /// For `when`.
    pub flags: &'a [&'a str],
    /// For `evidence`.
    pub evidence: &'a [&'a str],
    /// For `for_each`.
    pub lists: &'a [&'a str],
}

/// A user's own evidence for a goal.
#[derive(Clone, Debug)]
pub(crate) struct Development {
    pub(crate) goal: String,
    pub(crate) text: String,
    pub(crate) evidence: Evidence,
}

/// Values, flags, evidence and lists, by their names in a [`Vocabulary`].
#[derive(Clone, Debug, Default)]
pub struct Facts {
    pub(crate) title: String,
    pub(crate) values: HashMap<&'static str, String>,
    pub(crate) flags: HashSet<&'static str>,
    pub(crate) evidence: HashMap<&'static str, Evidence>,
    pub(crate) lists: HashMap<&'static str, Vec<Facts>>,
    pub(crate) developments: Vec<Development>,
}

impl Facts {
    /// The facts for an argument with this title.
    pub fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            ..Self::default()
        }
    }

    pub fn set(&mut self, name: &'static str, value: impl Into<String>) -> &mut Self {
        self.values.insert(name, value.into());
        self
    }

    pub fn flag(&mut self, name: &'static str) -> &mut Self {
        self.flags.insert(name);
        self
    }

    /// Says where a piece of evidence is stored, and what it found.
    pub fn cite(
        &mut self,
        name: &'static str,
        reference: impl Into<String>,
        finding: Finding,
    ) -> &mut Self {
        let reference = reference.into();
        self.evidence.insert(name, Evidence { reference, finding });
        self
    }

    /// Adds an item to a list, and gives it to be filled.
    pub fn item(&mut self, list: &'static str) -> &mut Self {
        self.lists
            .entry(list)
            .or_default()
            .push_mut(Self::default())
    }

    /// Puts a solution under `goal`, in those arguments that have this goal.
    pub fn develop(&mut self, goal: &str, text: &str, reference: String, finding: Finding) {
        self.developments.push(Development {
            goal: goal.into(),
            text: text.into(),
            evidence: Evidence { reference, finding },
        });
    }
}
