//! From a pattern and facts to an argument.

use std::collections::{HashMap, HashSet};

use entrust_text::{Diagnostic, Diagnostics};

use crate::argument::{Argument, Element, Kind, Links, Stage};
use crate::facts::Facts;
use crate::pattern::{Pattern, Template, Word};
use crate::placeholder::{Piece, pieces};
use crate::validation::{self, MAX_ELEMENTS, MAX_LINKS};

const MAIN_MODULE: &str = "Main";
const MAX_TEXT_BYTES: usize = 64 << 10;

/// A template, and the item of its list that it is instantiated for.
struct Instance<'a> {
    template: &'a Template,
    item: Option<(usize, &'a Facts)>,
    facts: &'a Facts,
}

impl Instance<'_> {
    fn scopes(&self) -> impl Iterator<Item = &Facts> {
        (self.item.map(|(_, item)| item).into_iter()).chain([self.facts])
    }

    fn applies(&self) -> bool {
        let is_set = |flag: &str| self.scopes().any(|facts| facts.flags.contains(flag));
        let holds = |word: &Word| match word.get_ref().strip_prefix('!') {
            Some(flag) => !is_set(flag),
            None => is_set(word.get_ref()),
        };
        self.template.entry.when.iter().all(holds)
    }

    /// The text with every known value put in, and whether any placeholder is left.
    fn fill(&self, word: &Word) -> Result<(String, bool), Diagnostic> {
        let (mut text, mut incomplete) = (String::new(), false);
        for piece in pieces(word.get_ref()) {
            match piece {
                Piece::Text(plain) => text.push_str(plain),
                Piece::Placeholder(name) => match self.scopes().find_map(|f| f.values.get(name)) {
                    Some(value) => text.push_str(value),
                    None => {
                        incomplete = true;
                        text.extend(["{", name, "}"]);
                    }
                },
            }
            if text.len() > MAX_TEXT_BYTES {
                let problem = "with its values, this text is over the limit of 64 KiB";
                return Err(self.template.error(word, problem).help("shorten it"));
            }
        }
        Ok((text, incomplete))
    }

    /// The element without its links, and whether it is a solution that has no evidence.
    fn element(&self, stage: Stage) -> Result<(Element, bool), Diagnostic> {
        let Template { kind, entry, .. } = self.template;
        let (id, id_incomplete) = self.fill(&entry.id)?;
        let (text, text_incomplete) = self.fill(&entry.text)?;
        let mut element = Element::new(*kind, id.replace(char::is_whitespace, "_"), text);
        element.uninstantiated = id_incomplete || text_incomplete;
        element.defeats = entry.defeats.is_some();
        if let Some(module) = &entry.module {
            element.module.clone_from(module.get_ref());
        }
        element.evidence = entry.evidence.as_ref().and_then(|name| {
            let name = name.get_ref().as_str();
            self.scopes().find_map(|f| f.evidence.get(name)).cloned()
        });
        let mut is_missing = *kind == Kind::Solution && element.evidence.is_none();
        if is_missing && stage == Stage::Partial {
            (element.uninstantiated, is_missing) = (true, false);
        }
        Ok((element, is_missing))
    }

    /// Within one list, an item's elements link only to that item's.
    fn may_link_to(&self, other: &Self) -> bool {
        self.template.list() != other.template.list()
            || self.item.map(|(index, _)| index) == other.item.map(|(index, _)| index)
    }
}

impl Pattern {
    /// Builds and validates the argument that these facts allow. A solution whose evidence does
    /// not exist supports nothing: it stays a placeholder in a partial argument, and leaves its
    /// goal undeveloped in a complete one.
    pub fn instantiate(&self, facts: &Facts, stage: Stage) -> Result<Argument, Diagnostics> {
        let instances = self.instances(facts)?;
        let made = instances.iter().map(|instance| instance.element(stage));
        let (mut elements, missing): (Vec<Element>, Vec<bool>) = made.collect::<Result<_, _>>()?;
        let mut ids = HashSet::new();
        if let Some(twin) = elements.iter().position(|element| !ids.insert(&element.id)) {
            let template = instances[twin].template;
            let problem = format!("two elements have the id `{}`", elements[twin].id);
            let cure = "rename one, put the item's id in it, or give them opposite `when`";
            return Err(template
                .error(&template.entry.id, problem)
                .help(cure)
                .into());
        }
        link(&instances, &mut elements, &missing)?;

        let root = instances
            .iter()
            .position(|instance| instance.template.id() == self.root);
        let root = root.ok_or_else(|| {
            Diagnostic::new(format!("no `when` of the root `{}` holds", self.root))
                .help("give the root a form for every situation")
        })?;
        let kept = reachable(&mut elements, root);
        for &position in &kept {
            if stage == Stage::Complete && elements[position].uninstantiated {
                let template = instances[position].template;
                let problem = format!(
                    "a placeholder has no value in \"{}\"",
                    elements[position].text
                );
                let cure = format!("add a `when` that leaves it out of \"{}\"", facts.title);
                return Err(template
                    .error(&template.entry.text, problem)
                    .help(cure)
                    .into());
            }
        }
        let mut elements: Vec<Option<Element>> = elements.into_iter().map(Some).collect();
        let mut elements: Vec<Element> =
            kept.iter().filter_map(|&at| elements[at].take()).collect();
        develop(&mut elements, facts);
        Argument::new(facts.title.clone(), stage, elements)
    }

    fn instances<'a>(&'a self, facts: &'a Facts) -> Result<Vec<Instance<'a>>, Diagnostic> {
        let mut instances = Vec::new();
        for template in &self.templates {
            let items = match template.list() {
                None => vec![None],
                Some(list) => {
                    let items = facts.lists.get(list).into_iter().flatten();
                    items.enumerate().map(Some).collect()
                }
            };
            let all = items.into_iter().map(|item| Instance {
                template,
                item,
                facts,
            });
            instances.extend(all.filter(Instance::applies));
            if instances.len() > MAX_ELEMENTS {
                return Err(validation::too_large());
            }
        }
        Ok(instances)
    }
}

fn link(
    instances: &[Instance],
    elements: &mut [Element],
    missing: &[bool],
) -> Result<(), Diagnostic> {
    let mut by_template: HashMap<&str, Vec<usize>> = HashMap::new();
    for (position, instance) in instances.iter().enumerate() {
        by_template
            .entry(instance.template.id())
            .or_default()
            .push(position);
    }
    let mut link_count = 0;
    for (position, instance) in instances.iter().enumerate() {
        let mut resolve = |words: &[Word]| -> Result<Vec<usize>, Diagnostic> {
            let found = words
                .iter()
                .filter_map(|word| by_template.get(word.get_ref().as_str()));
            let found = found.flatten().copied();
            let found = found.filter(|&other| instance.may_link_to(&instances[other]));
            let found: Vec<usize> = found.take(MAX_LINKS + 1).collect();
            link_count += found.len();
            if link_count > MAX_LINKS {
                return Err(validation::too_large());
            }
            Ok(found)
        };
        let entry = &instance.template.entry;
        let mut supports = resolve(&entry.supported_by)?;
        let contexts = resolve(&entry.in_context_of)?;
        if supports.iter().all(|&support| missing[support]) {
            supports.clear();
        }
        if let Some(word) = instance.template.target().filter(|_| !missing[position]) {
            let targets = resolve(std::slice::from_ref(word))?;
            if targets.len() > 1 {
                let problem = instance.template.error(word, "an element has one target");
                return Err(problem.help("give this element the same `for_each` as its target"));
            }
            elements[position].challenges = targets.first().map(|&at| elements[at].id.clone());
        }
        let ids = |positions: &[usize]| {
            positions
                .iter()
                .map(|&at| elements[at].id.clone())
                .collect()
        };
        (
            elements[position].supported_by,
            elements[position].in_context_of,
        ) = (ids(&supports), ids(&contexts));
    }
    // Where a goal has other support, the gap must still show.
    for (element, _) in elements
        .iter_mut()
        .zip(missing)
        .filter(|(_, missing)| **missing)
    {
        element.kind = Kind::Goal;
        element.text = "The evidence for this part does not exist yet".into();
        element.uninstantiated = false;
    }
    Ok(())
}

/// The elements that the root leads to, in reading order. Each that names no module is put in
/// that of the first element to lead to it.
fn reachable(elements: &mut [Element], root: usize) -> Vec<usize> {
    let links = Links::of(elements);
    let mut is_kept = vec![false; elements.len()];
    let mut kept = Vec::new();
    let mut waiting = vec![(root, None::<usize>)];
    while let Some((position, parent)) = waiting.pop() {
        if std::mem::replace(&mut is_kept[position], true) {
            continue;
        }
        if elements[position].module.is_empty() {
            let inherited = parent.map_or(MAIN_MODULE, |parent| &elements[parent].module);
            elements[position].module = inherited.to_owned();
        }
        kept.push(position);
        let Links {
            supports,
            contexts,
            challengers,
        } = &links[position];
        let below = contexts.iter().chain(challengers).chain(supports);
        waiting.extend(below.rev().map(|&child| (child, Some(position))));
    }
    kept
}

fn develop(elements: &mut Vec<Element>, facts: &Facts) {
    for development in &facts.developments {
        let is_goal =
            |element: &Element| element.kind == Kind::Goal && element.id == development.goal;
        let Some(goal) = elements.iter().position(is_goal) else {
            continue;
        };
        let number = elements[goal].supported_by.len() + 1;
        let id = format!("{}Evidence{number}", development.goal);
        elements[goal].supported_by.push(id.clone());
        let mut solution = Element::new(Kind::Solution, id, development.text.clone());
        solution.module.clone_from(&elements[goal].module);
        solution.evidence = Some(development.evidence.clone());
        elements.push(solution);
    }
}
