//! The GSN model, and its JSON form.

use std::collections::HashMap;
use std::fmt;
use std::ops::Not;

use entrust_text::{Diagnostic, Diagnostics};
use serde::{Deserialize, Serialize};

use crate::status::{self, Status};
use crate::validation;

/// The version of the JSON form.
const FORMAT: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Goal,
    Strategy,
    Solution,
    Context,
    Assumption,
    Justification,
}

impl Kind {
    /// Goals and strategies are the kinds that need support.
    pub(crate) fn is_inference(self) -> bool {
        matches!(self, Self::Goal | Self::Strategy)
    }

    pub(crate) fn is_contextual(self) -> bool {
        matches!(self, Self::Context | Self::Assumption | Self::Justification)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Goal => "goal",
            Self::Strategy => "strategy",
            Self::Solution => "solution",
            Self::Context => "context",
            Self::Assumption => "assumption",
            Self::Justification => "justification",
        })
    }
}

/// What a piece of evidence says of the statement that cites it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Finding {
    Confirms,
    Refutes,
}

/// A pointer to stored evidence.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Evidence {
    pub reference: String,
    pub finding: Finding,
}

/// Whether placeholders may remain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    /// Before a run: what only a run can give stays uninstantiated.
    Partial,
    Complete,
}

/// One node of the graph. A link to an element of another module is drawn as an away element.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Element {
    pub id: String,
    pub kind: Kind,
    pub module: String,
    pub text: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub supported_by: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub in_context_of: Vec<String>,
    /// The element that this one is raised against.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub challenges: Option<String>,
    /// Whether the challenge, once it is supported, defeats its target or only puts it in doubt.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub defeats: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub evidence: Option<Evidence>,
    #[serde(default, skip_serializing_if = "Not::not")]
    pub uninstantiated: bool,
    pub status: Status,
    /// The assumptions, undeveloped and uninstantiated elements below this one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rests_on: Vec<String>,
}

impl Element {
    pub(crate) fn new(kind: Kind, id: String, text: String) -> Self {
        Self {
            id,
            kind,
            module: String::new(),
            text,
            supported_by: Vec::new(),
            in_context_of: Vec::new(),
            challenges: None,
            defeats: false,
            evidence: None,
            uninstantiated: false,
            status: Status::Undeveloped,
            rests_on: Vec::new(),
        }
    }

    /// A goal or strategy that nothing supports yet.
    pub fn is_undeveloped(&self) -> bool {
        self.kind.is_inference() && self.supported_by.is_empty()
    }
}

/// The links of an argument, by position in its list of elements.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Links {
    pub(crate) supports: Vec<usize>,
    pub(crate) contexts: Vec<usize>,
    pub(crate) challengers: Vec<usize>,
}

impl Links {
    pub(crate) fn all(&self) -> impl Iterator<Item = usize> {
        let lists = [&self.supports, &self.contexts, &self.challengers];
        lists.into_iter().flatten().copied()
    }

    /// Links to elements that do not exist are left out: validation reports them.
    pub(crate) fn of(elements: &[Element]) -> Vec<Self> {
        let ids = elements.iter().map(|element| element.id.as_str());
        let positions: HashMap<&str, usize> = ids.zip(0..).collect();
        let find = |id: &String| positions.get(id.as_str()).copied();
        let mut links = vec![Self::default(); elements.len()];
        for (position, element) in elements.iter().enumerate() {
            links[position].supports = element.supported_by.iter().filter_map(find).collect();
            links[position].contexts = element.in_context_of.iter().filter_map(find).collect();
            if let Some(target) = element.challenges.as_ref().and_then(find) {
                links[target].challengers.push(position);
            }
        }
        links
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    format: u32,
    title: String,
    stage: Stage,
    /// The root comes first.
    elements: Vec<Element>,
}

/// A valid argument: there is no way to make any other.
#[derive(Clone, Debug, PartialEq)]
pub struct Argument {
    document: Document,
    links: Vec<Links>,
}

impl Argument {
    pub(crate) fn new(
        title: String,
        stage: Stage,
        mut elements: Vec<Element>,
    ) -> Result<Self, Diagnostics> {
        let links = Links::of(&elements);
        let leaves_first = validation::validate(&elements, &links, stage)?;
        status::compute(&mut elements, &links, &leaves_first);
        let document = Document {
            format: FORMAT,
            title,
            stage,
            elements,
        };
        Ok(Self { document, links })
    }

    /// Reads and validates an argument. One that states a status which does not follow from its
    /// evidence is refused.
    pub fn from_json(text: &str) -> Result<Self, Diagnostics> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        let unreadable = |error| Diagnostic::new(format!("this is not an argument: {error}"));
        let Version { format } = serde_json::from_str(text).map_err(unreadable)?;
        check_format(format)?;
        Self::checked(serde_json::from_str(text).map_err(unreadable)?)
    }

    /// The JSON form, indented for people to read.
    pub fn to_json(&self) -> String {
        // Only a map whose keys are not text can fail, and there is none.
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }

    fn checked(stated: Document) -> Result<Self, Diagnostics> {
        check_format(stated.format)?;
        let argument = Self::new(stated.title, stated.stage, stated.elements.clone())?;
        let mut pairs = stated.elements.iter().zip(argument.elements());
        match pairs.find(|(stated, computed)| stated != computed) {
            None => Ok(argument),
            Some((Element { id, .. }, _)) => {
                let problem =
                    format!("the status stated for `{id}` does not follow from its evidence");
                Err(Diagnostic::new(problem).into())
            }
        }
    }

    pub fn title(&self) -> &str {
        &self.document.title
    }

    pub fn stage(&self) -> Stage {
        self.document.stage
    }

    pub fn root(&self) -> &Element {
        &self.document.elements[0]
    }

    /// The status of the root.
    pub fn status(&self) -> Status {
        self.root().status
    }

    pub fn elements(&self) -> &[Element] {
        &self.document.elements
    }

    pub fn element(&self, id: &str) -> Option<&Element> {
        self.elements().iter().find(|element| element.id == id)
    }

    /// The elements raised against others that are not themselves defeated.
    pub fn open_challenges(&self) -> impl Iterator<Item = &Element> {
        self.elements()
            .iter()
            .filter(|element| element.challenges.is_some() && element.status != Status::Defeated)
    }

    /// The names of the modules, the root's first.
    pub fn modules(&self) -> Vec<&str> {
        let modules = self
            .elements()
            .iter()
            .map(|element| element.module.as_str());
        Vec::from_iter(modules.collect::<indexmap::IndexSet<_>>())
    }

    pub(crate) fn links(&self) -> &[Links] {
        &self.links
    }
}

impl Serialize for Argument {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.document.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Argument {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::checked(Document::deserialize(deserializer)?).map_err(|problems| {
            serde::de::Error::custom(problems.iter().next().map_or("", Diagnostic::message))
        })
    }
}

fn check_format(format: u32) -> Result<(), Diagnostic> {
    if format == FORMAT {
        return Ok(());
    }
    let problem = format!("the argument has format {format}; this release reads {FORMAT}");
    Err(Diagnostic::new(problem).help("upgrade entrust"))
}
