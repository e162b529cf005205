//! Pattern files: reading them, and finding what is wrong before anything is instantiated.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use entrust_text::{Diagnostic, Diagnostics, Source};
use serde::Deserialize;
use toml::Spanned;

use crate::argument::Kind;
use crate::facts::Vocabulary;
use crate::placeholder::{Piece, pieces};
use crate::validation::{self, MAX_ELEMENTS, MAX_LINKS, Relation};

/// The pattern for self-adaptive systems, after Calinescu et al., *Engineering Trustworthy
/// Self-Adaptive Software with Dynamic Assurance Cases*.
pub const STANDARD_PATTERN: &str = include_str!("../patterns/standard.toml");

const FORMAT: u32 = 1;
const MAX_BYTES: usize = 1 << 20;

pub(crate) type Word = Spanned<String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: u32,
    root: Option<Word>,
    extends: Option<Word>,
    #[serde(default)]
    goal: Vec<Entry>,
    #[serde(default)]
    strategy: Vec<Entry>,
    #[serde(default)]
    solution: Vec<Entry>,
    #[serde(default)]
    context: Vec<Entry>,
    #[serde(default)]
    assumption: Vec<Entry>,
    #[serde(default)]
    justification: Vec<Entry>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Entry {
    pub(crate) id: Word,
    pub(crate) text: Word,
    pub(crate) module: Option<Word>,
    pub(crate) for_each: Option<Word>,
    #[serde(default)]
    pub(crate) when: Vec<Word>,
    #[serde(default)]
    pub(crate) supported_by: Vec<Word>,
    #[serde(default)]
    pub(crate) in_context_of: Vec<Word>,
    pub(crate) challenges: Option<Word>,
    pub(crate) defeats: Option<Word>,
    pub(crate) evidence: Option<Word>,
}

/// An element of a pattern, which stands for any number of elements of an argument.
#[derive(Clone, Debug)]
pub(crate) struct Template {
    pub(crate) kind: Kind,
    pub(crate) entry: Entry,
    source: Source,
}

impl Template {
    pub(crate) fn id(&self) -> &str {
        self.entry.id.get_ref()
    }

    pub(crate) fn list(&self) -> Option<&str> {
        self.entry
            .for_each
            .as_ref()
            .map(|list| list.get_ref().as_str())
    }

    pub(crate) fn target(&self) -> Option<&Word> {
        self.entry
            .challenges
            .as_ref()
            .or(self.entry.defeats.as_ref())
    }

    pub(crate) fn error(&self, word: &Word, message: impl Into<String>) -> Diagnostic {
        self.source.error(word.span(), message)
    }

    fn links(&self) -> impl Iterator<Item = (Relation, &Word)> {
        let supports = self.entry.supported_by.iter();
        let contexts = self.entry.in_context_of.iter();
        (supports.map(|word| (Relation::SupportedBy, word)))
            .chain(contexts.map(|word| (Relation::InContextOf, word)))
            .chain(self.target().map(|word| (Relation::Challenges, word)))
    }
}

/// A reusable argument, with placeholders, repeated elements and optional elements.
#[derive(Clone, Debug)]
pub struct Pattern {
    pub(crate) root: String,
    pub(crate) templates: Vec<Template>,
}

impl Pattern {
    /// Reads a pattern that stands alone or extends [`STANDARD_PATTERN`].
    pub fn parse(source: &Source, vocabulary: &Vocabulary) -> Result<Self, Diagnostics> {
        Self::parse_over(source, STANDARD_PATTERN, vocabulary)
    }

    /// As [`Pattern::parse`], with the text that "standard" meant when a run was recorded.
    pub fn parse_over(
        source: &Source,
        standard: &str,
        vocabulary: &Vocabulary,
    ) -> Result<Self, Diagnostics> {
        let mut file = read(source)?;
        let mut root = file.root.take().map(|root| (source.clone(), root));
        let extends = file.extends.take();
        let own = templates(file, source);
        let mut all = Vec::new();
        if let Some(name) = extends {
            if name.get_ref() != "standard" {
                let problem = source.error(name.span(), "there is no such pattern to extend");
                return Err(problem.suggest(name.get_ref(), ["standard"]).into());
            }
            let source = Source::new("standard pattern", standard);
            let mut base = read(&source)?;
            root = root.or(base.root.take().map(|root| (source.clone(), root)));
            let replaced: HashSet<&str> = own.iter().map(Template::id).collect();
            all = templates(base, &source);
            all.retain(|template| !replaced.contains(template.id()));
        }
        let inherited = all.len();
        all.extend(own);
        let links: usize = all.iter().map(|template| template.links().count()).sum();
        if all.len() > MAX_ELEMENTS || links > MAX_LINKS {
            return Err(validation::too_large().into());
        }
        let (root_source, root) = root.ok_or_else(|| {
            source
                .error(0..0, "the pattern names no root")
                .help("add `root = \"ID\"`, or `extends = \"standard\"`")
        })?;

        let mut problems = Diagnostics::default();
        let goals = all.iter().filter(|template| template.kind == Kind::Goal);
        if !goals.clone().any(|goal| goal.id() == root.get_ref()) {
            let problem = root_source.error(root.span(), "the root must be a goal of the pattern");
            problems.push(problem.suggest(root.get_ref(), goals.map(Template::id)));
        }
        for template in &all {
            check_names(template, vocabulary, &mut problems);
        }
        check_links(&all, &mut problems);
        let pattern = Self {
            root: root.into_inner(),
            templates: all,
        };
        if problems.is_empty() {
            pattern.check_reach(inherited, &mut problems);
        }
        problems.into_result(pattern)
    }

    /// An extension may cut off parts of its base, but nothing of its own may go unused.
    fn check_reach(&self, inherited: usize, problems: &mut Diagnostics) {
        let mut below: HashMap<&str, Vec<&str>> = HashMap::new();
        for template in &self.templates {
            for (relation, word) in template.links() {
                let (parent, child) = match relation {
                    Relation::Challenges => (word.get_ref().as_str(), template.id()),
                    _ => (template.id(), word.get_ref().as_str()),
                };
                below.entry(parent).or_default().push(child);
            }
        }
        let mut reached = HashSet::new();
        let mut waiting = vec![self.root.as_str()];
        while let Some(id) = waiting.pop() {
            if reached.insert(id) {
                waiting.extend(below.get(id).into_iter().flatten());
            }
        }
        for template in &self.templates[inherited..] {
            if !reached.contains(template.id()) {
                let problem = format!("the root `{}` does not lead to this element", self.root);
                let cure = "name it in another element's `supported_by` or `in_context_of`";
                problems.push(template.error(&template.entry.id, problem).help(cure));
            }
        }
    }
}

fn read(source: &Source) -> Result<File, Diagnostic> {
    #[derive(Deserialize)]
    struct Version {
        format: Option<Spanned<i64>>,
    }
    if source.text().len() > MAX_BYTES {
        let problem = format!("{} is over the limit of 1 MiB for a pattern", source.name());
        return Err(Diagnostic::new(problem).help("check that this is the file you meant"));
    }
    let unreadable = |error: toml::de::Error| explain(source, error.message(), error.span());
    let version: Version = toml::from_str(source.text()).map_err(unreadable)?;
    match version.format {
        Some(format) if *format.get_ref() == i64::from(FORMAT) => {
            toml::from_str(source.text()).map_err(unreadable)
        }
        Some(format) => Err(source
            .error(
                format.span(),
                format!("this release reads patterns of format {FORMAT}"),
            )
            .help("upgrade entrust")),
        None => Err(source
            .error(0..0, "the pattern does not state its format")
            .help(format!("begin the file with `format = {FORMAT}`"))),
    }
}

fn explain(source: &Source, message: &str, span: Option<Range<usize>>) -> Diagnostic {
    let problem = source.table_error(span, message);
    match message.ends_with("expected a sequence") {
        true => problem.help("a list is needed: write [\"a\"], or head an element with [[ ]]"),
        false => problem,
    }
}

fn templates(file: File, source: &Source) -> Vec<Template> {
    let groups = [
        (Kind::Goal, file.goal),
        (Kind::Strategy, file.strategy),
        (Kind::Solution, file.solution),
        (Kind::Context, file.context),
        (Kind::Assumption, file.assumption),
        (Kind::Justification, file.justification),
    ];
    let mut templates = Vec::new();
    for (kind, entries) in groups {
        templates.extend(entries.into_iter().map(|entry| Template {
            kind,
            entry,
            source: source.clone(),
        }));
    }
    templates.sort_by_key(|template| template.entry.id.span().start);
    templates
}

fn check_names(template: &Template, vocabulary: &Vocabulary, problems: &mut Diagnostics) {
    let entry = &template.entry;
    let mut check = |word: &Word, name: &str, what: &str, known: &[&str]| {
        let list = name.split_once('.').map(|(list, _)| list);
        if !known.contains(&name) {
            let problem = template.error(word, format!("unknown {what} `{name}`"));
            problems.push(problem.suggest(name, known));
        } else if let Some(list) = list.filter(|list| vocabulary.lists.contains(list))
            && template.list() != Some(list)
        {
            let problem = template.error(word, format!("`{name}` belongs to one item of a list"));
            problems.push(problem.help(format!("add `for_each = \"{list}\"` to this element")));
        }
    };
    for word in [&entry.id, &entry.text] {
        for piece in pieces(word.get_ref()) {
            if let Piece::Placeholder(name) = piece {
                check(word, name, "placeholder", vocabulary.values);
            }
        }
    }
    for word in &entry.when {
        let name = word.get_ref().strip_prefix('!').unwrap_or(word.get_ref());
        check(word, name, "condition", vocabulary.flags);
    }
    if let Some(word) = &entry.for_each {
        check(word, word.get_ref(), "list", vocabulary.lists);
    }
    if let Some(word) = &entry.evidence {
        check(word, word.get_ref(), "evidence", vocabulary.evidence);
    }

    let mut report = |word, problem, cure| problems.push(template.error(word, problem).help(cure));
    match &entry.evidence {
        None if template.kind == Kind::Solution => report(
            &entry.id,
            "this solution points at no evidence",
            format!("add `evidence`, one of: {}", vocabulary.evidence.join(", ")),
        ),
        Some(word) if template.kind.is_inference() => report(
            word,
            "a goal or strategy cannot cite evidence itself",
            "support a goal with a solution that cites it".into(),
        ),
        _ => {}
    }
    if let (Some(_), Some(word)) = (&entry.challenges, &entry.defeats) {
        report(
            word,
            "an element has one target",
            "keep `challenges` or `defeats`".into(),
        );
    }
    if entry.text.get_ref().trim().is_empty() {
        report(
            &entry.text,
            "this element says nothing",
            "write its statement".into(),
        );
    }
    if entry.id.get_ref().is_empty() || entry.id.get_ref().contains(char::is_whitespace) {
        report(
            &entry.id,
            "an id is one word",
            "write it like `FailuresManaged`".into(),
        );
    }
    if let Some(word) = entry
        .module
        .as_ref()
        .filter(|word| word.get_ref().trim().is_empty())
    {
        report(
            word,
            "a module needs a name",
            "name it, or leave `module` out".into(),
        );
    }
}

fn check_links(templates: &[Template], problems: &mut Diagnostics) {
    /// Each suggestion reads every id, and only the first few problems are shown.
    const ENOUGH: usize = 50;
    let mut kinds: HashMap<&str, Vec<Kind>> = HashMap::new();
    for template in templates {
        kinds.entry(template.id()).or_default().push(template.kind);
    }
    let links = templates
        .iter()
        .flat_map(|template| template.links().map(move |link| (template, link)));
    let found = links.filter_map(|(template, (relation, word))| {
        let id = word.get_ref();
        let Some(kinds) = kinds.get(id.as_str()) else {
            let problem = template.error(word, format!("there is no element `{id}`"));
            return Some(problem.suggest(id, templates.iter().map(Template::id)));
        };
        kinds.iter().find_map(|&kind| {
            let rule = relation.objection(template.kind, kind)?;
            let problem = format!("this {} cannot link to the {kind} `{id}`", template.kind);
            Some(template.error(word, problem).help(rule))
        })
    });
    problems.extend(found.take(ENOUGH));
}
