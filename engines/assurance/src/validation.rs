//! The rules that every argument obeys.

use std::collections::{HashMap, HashSet};

use entrust_text::{Diagnostic, Diagnostics};

use crate::argument::{Element, Kind, Links, Stage};

pub(crate) const MAX_ELEMENTS: usize = 2000;
pub(crate) const MAX_LINKS: usize = 4 * MAX_ELEMENTS;
/// Keeps every recursive walk of a valid argument shallow.
const MAX_DEPTH: usize = 64;
const MAX_ID_CHARS: usize = 120;

#[derive(Clone, Copy)]
pub(crate) enum Relation {
    SupportedBy,
    InContextOf,
    Challenges,
}

impl Relation {
    /// Says why the standard forbids this link, if it does.
    pub(crate) fn objection(self, from: Kind, to: Kind) -> Option<&'static str> {
        match self {
            Self::SupportedBy => match (from, to) {
                (Kind::Goal, Kind::Goal | Kind::Strategy | Kind::Solution)
                | (Kind::Strategy, Kind::Goal) => None,
                (Kind::Goal, _) => Some("only goals, strategies and solutions support a goal"),
                (Kind::Strategy, _) => Some("only goals support a strategy"),
                _ => Some("only goals and strategies can be supported"),
            },
            Self::InContextOf if !from.is_inference() => {
                Some("only goals and strategies have a context")
            }
            Self::InContextOf if !to.is_contextual() => {
                Some("only contexts, assumptions and justifications give context")
            }
            Self::Challenges if !matches!(from, Kind::Goal | Kind::Solution) => {
                Some("only goals and solutions can challenge")
            }
            Self::InContextOf | Self::Challenges => None,
        }
    }
}

/// Gives the positions of the elements, each after all those that bear on it.
pub(crate) fn validate(
    elements: &[Element],
    links: &[Links],
    stage: Stage,
) -> Result<Vec<usize>, Diagnostics> {
    let link_count: usize = links.iter().map(|links| links.all().count()).sum();
    if elements.len() > MAX_ELEMENTS || link_count > MAX_LINKS {
        return Err(too_large().into());
    }
    let mut problems = Vec::new();
    let mut kinds = HashMap::new();
    for element in elements {
        if kinds.insert(element.id.as_str(), element.kind).is_some() {
            problems.push(format!("two elements have the id `{}`", element.id));
        }
    }
    for element in elements {
        check_content(element, stage, &mut problems);
        check_links(element, &kinds, &mut problems);
    }
    if !problems.is_empty() {
        let mut all = Diagnostics::default();
        all.extend(problems.into_iter().map(Diagnostic::new));
        return Err(all);
    }
    order(elements, links).map_err(|problem| Diagnostic::new(problem).into())
}

pub(crate) fn too_large() -> Diagnostic {
    Diagnostic::new(format!(
        "the argument is over the limit of {MAX_ELEMENTS} elements and {MAX_LINKS} links"
    ))
    .help("cite a part of it as evidence instead")
}

fn check_content(element: &Element, stage: Stage, problems: &mut Vec<String>) {
    let Element { id, kind, .. } = element;
    let mut report = |problem: &str| problems.push(format!("{kind} `{id}` {problem}"));
    if id.is_empty() || id.chars().count() > MAX_ID_CHARS || id.contains(char::is_whitespace) {
        report(&format!(
            "needs an id of 1 to {MAX_ID_CHARS} characters with no spaces"
        ));
    }
    if element.module.is_empty() {
        report("belongs to no module");
    }
    if element.uninstantiated && stage == Stage::Complete {
        report(&format!("has a placeholder left in \"{}\"", element.text));
    }
    match (kind, &element.evidence) {
        (Kind::Solution, None) if !element.uninstantiated => report("points at no evidence"),
        (Kind::Goal | Kind::Strategy, Some(_)) => report("cites evidence without a solution"),
        _ => {}
    }
}

fn check_links(element: &Element, kinds: &HashMap<&str, Kind>, problems: &mut Vec<String>) {
    let relations = [
        (Relation::SupportedBy, element.supported_by.as_slice()),
        (Relation::InContextOf, element.in_context_of.as_slice()),
        (Relation::Challenges, element.challenges.as_slice()),
    ];
    for (relation, targets) in relations {
        let mut seen = HashSet::new();
        for target in targets {
            let objection = match kinds.get(target.as_str()) {
                None => Some("there is no such element"),
                Some(_) if !seen.insert(target) => Some("the link is there twice"),
                Some(&kind) => relation.objection(element.kind, kind),
            };
            if let Some(objection) = objection {
                problems.push(format!(
                    "`{}` cannot link to `{target}`: {objection}",
                    element.id
                ));
            }
        }
    }
}

/// Sorts topologically, without recursion, and checks the shape of the whole graph.
fn order(elements: &[Element], links: &[Links]) -> Result<Vec<usize>, String> {
    let mut parents = vec![0_usize; elements.len()];
    for child in links.iter().flat_map(Links::all) {
        parents[child] += 1;
    }
    if elements.first().is_none_or(|root| root.kind != Kind::Goal) {
        return Err("the root of an argument must be a goal".into());
    }
    if let Some(other) = (1..elements.len()).find(|&position| parents[position] == 0) {
        let (root, other) = (&elements[0].id, &elements[other].id);
        return Err(format!("there are two roots, `{root}` and `{other}`"));
    }
    let mut order = Vec::from_iter((parents[0] == 0).then_some(0));
    let mut depths = vec![1; elements.len()];
    let mut done = 0;
    while let Some(&parent) = order.get(done) {
        done += 1;
        if depths[parent] > MAX_DEPTH {
            return Err(format!(
                "the argument is over the limit of {MAX_DEPTH} levels"
            ));
        }
        for child in links[parent].all() {
            depths[child] = depths[child].max(depths[parent] + 1);
            parents[child] -= 1;
            if parents[child] == 0 {
                order.push(child);
            }
        }
    }
    if order.len() < elements.len() {
        let id = &elements[on_a_cycle(links, &parents)].id;
        return Err(format!("the argument is circular: `{id}` bears on itself"));
    }
    order.reverse();
    Ok(order)
}

/// Every unsorted element has an unsorted parent, so climbing for long enough ends on a cycle.
fn on_a_cycle(links: &[Links], unsorted_parents: &[usize]) -> usize {
    let mut parent_of = vec![0; links.len()];
    let mut position = 0;
    for parent in (0..links.len()).filter(|&parent| unsorted_parents[parent] > 0) {
        links[parent]
            .all()
            .for_each(|child| parent_of[child] = parent);
        position = parent;
    }
    (0..links.len()).fold(position, |position, _| parent_of[position])
}
