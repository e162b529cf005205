//! Reads UPPAAL's XML into a [`Model`].

use std::sync::Arc;

use entrust_text::{Diagnostics, Source};
use roxmltree::{Document, Node, ParsingOptions};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::{EdgeSyntax, LocationSyntax, Model, Template, Urgency};
use crate::syntax::{Checked, Fragment, Parser, Span};

const MAX_XML_NODES: u32 = 1 << 21;

impl Model {
    /// Reads an UPPAAL XML file, and reports the first syntax error of each of its labels.
    pub fn parse(source: &Source) -> Result<Self, Diagnostics> {
        let document = xml(source)?;
        let mut reader = Reader {
            source: Arc::new(source.clone()),
            problems: Diagnostics::default(),
        };
        let model = reader.model(document.root_element());
        reader.problems.into_result(model)
    }
}

fn xml(source: &Source) -> Checked<Document<'_>> {
    let text = source.text();
    if text.trim().is_empty() {
        let problem = source.error(0..0, format!("{} is empty", source.name()));
        return Err(problem.help("save the model in it, as UPPAAL XML"));
    }
    if let Some(at) = text.find("<!ENTITY") {
        let problem = source.error(at..at + 8, "XML entity declarations are not supported");
        return Err(problem.help("write the text out"));
    }
    let options = ParsingOptions {
        allow_dtd: true,
        nodes_limit: MAX_XML_NODES,
        ..ParsingOptions::default()
    };
    let document = Document::parse_with_options(text, options).map_err(|error| {
        let (row, column) = (error.pos().row as usize, error.pos().col as usize);
        let lines = text.split_inclusive('\n').take(row.saturating_sub(1));
        let line: usize = lines.map(str::len).sum();
        let before = text[line..].chars().take(column.saturating_sub(1));
        let at = line + before.map(char::len_utf8).sum::<usize>();
        let cure = match text.trim_start().starts_with('<') {
            true => "mend the XML; in a label, write `&lt;` for `<` and `&amp;` for `&`",
            false => "save the model in UPPAAL's XML format; XTA and TA files are not supported",
        };
        source
            .error(at..at + 1, format!("this is not well-formed XML: {error}"))
            .help(cure)
    })?;
    let root = document.root_element();
    if !root.has_tag_name("nta") {
        let problem = source.error(root.range(), "this is not an UPPAAL model");
        return Err(problem.help("its root element must be <nta>"));
    }
    Ok(document)
}

struct Reader {
    source: Arc<Source>,
    problems: Diagnostics,
}

impl Reader {
    fn span(&self, node: Node) -> Span {
        Span::new(&self.source, node.range())
    }

    fn report(&mut self, node: Node, problem: impl Into<String>, cure: &str) {
        self.problems
            .push(self.span(node).error(problem).help(cure));
    }

    fn refuse(&mut self, node: Node, features: &str) {
        self.problems
            .push(self.span(node).unsupported(features, "remove this element"));
    }

    /// The child elements, each with its tag, or its kind if it is a label. A repeat of one that
    /// may stand only once is reported, since either copy would be lost.
    fn children<'a, 'i>(&mut self, node: Node<'a, 'i>) -> Vec<(&'a str, Node<'a, 'i>)> {
        const REPEATABLE: [&str; 8] = [
            "template",
            "location",
            "transition",
            "nail",
            "query",
            "comments",
            "branchpoint",
            "lsc",
        ];
        let mut seen = FxHashSet::default();
        let mut children = Vec::new();
        for child in node.children().filter(Node::is_element) {
            let kind = match child.tag_name().name() {
                "label" => child.attribute("kind").unwrap_or("label"),
                tag => tag,
            };
            if seen.insert(kind) || REPEATABLE.contains(&kind) {
                children.push((kind, child));
            } else {
                self.report(child, format!("a second `{kind}` here"), "merge the two");
            }
        }
        children
    }

    fn unknown(&mut self, kind: &str, node: Node, known: &[&str]) {
        let problem = self
            .span(node)
            .error(format!("`{kind}` is not supported here"));
        self.problems.push(problem.suggest(kind, known));
    }

    /// What stands between an element's tags.
    fn content(&mut self, node: Node) -> Fragment {
        if let Some(inner) = node.children().find(Node::is_element) {
            self.report(inner, "an element inside text", "write `&lt;` for `<`");
        }
        let whole = node.range();
        let range = node.first_child().map_or(whole.end..whole.end, |first| {
            let closing = self.source.text()[..whole.end].rfind("</");
            first.range().start..closing.unwrap_or(whole.end)
        });
        Fragment {
            span: Span::new(&self.source, range),
            escaped: true,
        }
    }

    fn code<T>(&mut self, node: Node, rule: fn(&mut Parser) -> Checked<T>) -> Option<T> {
        let parsed = Parser::parse(&self.content(node), rule);
        parsed.map_err(|problem| self.problems.push(problem)).ok()?
    }

    fn list<T>(&mut self, node: Node, rule: fn(&mut Parser) -> Checked<Vec<T>>) -> Vec<T> {
        self.code(node, rule).unwrap_or_default()
    }

    fn model(&mut self, root: Node) -> Model {
        let mut model = Model {
            root: self.span(root),
            declarations: Vec::new(),
            templates: Vec::new(),
            system: Vec::new(),
            queries: Vec::new(),
            templates_range: 0..0,
            overrides: Default::default(),
        };
        let (mut templates, mut previous) = (None, "");
        for (kind, node) in self.children(root) {
            match kind {
                "declaration" => model.declarations = self.list(node, Parser::declarations),
                "template" => {
                    if templates.is_some() && previous != "template" {
                        self.report(node, "this template stands apart", "move it to the others");
                    }
                    templates.get_or_insert(node.range()).end = node.range().end;
                    model.templates.extend(self.template(node));
                }
                "instantiation" | "system" => {
                    templates.get_or_insert(node.range().start..node.range().start);
                    model.system.extend(self.list(node, Parser::declarations));
                }
                "queries" => model.queries = self.queries(node),
                "lsc" => self.refuse(node, "live sequence charts"),
                "imports" if node.text().is_none_or(|text| text.trim().is_empty()) => {}
                _ => self.unknown(
                    kind,
                    node,
                    &["declaration", "template", "system", "queries"],
                ),
            }
            previous = kind;
        }
        match templates {
            Some(range) => model.templates_range = range,
            None => self.report(root, "this model has no template", "add a <template>"),
        }
        model
    }

    fn queries(&mut self, node: Node) -> Vec<(Fragment, String)> {
        let mut queries = Vec::new();
        // The other children hold the editor's search options and its last results.
        for query in node.children().filter(|child| child.has_tag_name("query")) {
            let child = |tag| query.children().find(|child| child.has_tag_name(tag));
            let comment = child("comment").map(|node| self.content(node).text());
            if let Some(formula) = child("formula") {
                let comment = comment.unwrap_or_default().trim().to_owned();
                queries.push((self.content(formula), comment));
            }
        }
        queries
    }

    fn template(&mut self, element: Node) -> Option<Template> {
        let children = self.children(element);
        let (mut name, mut initial) = (None, None);
        let (mut parameters, mut declarations) = (Vec::new(), Vec::new());
        let (mut locations, mut edges) = (Vec::new(), Vec::new());
        let mut ids = FxHashMap::default();
        for &(_, node) in children.iter().filter(|(kind, _)| *kind == "location") {
            let id = node.attribute("id").unwrap_or_default();
            if ids.insert(id, locations.len()).is_some() || id.is_empty() {
                self.report(
                    node,
                    "this location has no id of its own",
                    "give it a new `id`",
                );
            }
            locations.push(self.location(node, id));
        }
        for (kind, node) in children {
            match kind {
                "name" => name = self.code(node, Parser::name),
                "parameter" => parameters = self.list(node, |p| p.list(Parser::parameter)),
                "declaration" => declarations = self.list(node, Parser::declarations),
                "location" => {}
                "init" => initial = self.reference(node, &ids),
                "transition" => edges.extend(self.edge(node, &ids)),
                "branchpoint" => self.refuse(node, "probabilistic branch points"),
                _ => self.unknown(kind, node, &["name", "parameter", "location", "transition"]),
            }
        }
        if name.is_none() || initial.is_none() {
            let problem = "a template needs a name and an initial location";
            self.report(
                element,
                problem,
                "give it a <name> and an <init ref=\"...\"/>",
            );
        }
        let identifiers = (element.descendants())
            .flat_map(|node| node.attributes())
            .filter(|attribute| matches!(attribute.name(), "id" | "ref"))
            .map(|attribute| (attribute.range_value(), attribute.value().to_owned()));
        Some(Template {
            element: self.span(element),
            identifiers: identifiers.collect(),
            name: name?,
            parameters,
            declarations,
            locations,
            initial: initial?,
            edges,
        })
    }

    fn location(&mut self, element: Node, id: &str) -> LocationSyntax {
        let mut location = LocationSyntax {
            id: id.to_owned(),
            name: None,
            urgency: Urgency::Normal,
            invariant: None,
            span: self.span(element),
        };
        for (kind, node) in self.children(element) {
            match kind {
                "name" => location.name = self.code(node, Parser::name),
                "invariant" => location.invariant = self.code(node, Parser::expression),
                "urgent" | "committed" if location.urgency != Urgency::Normal => {
                    self.report(node, "both urgent and committed", "keep one of the two");
                }
                "urgent" => location.urgency = Urgency::Urgent,
                "committed" => location.urgency = Urgency::Committed,
                // These have no meaning for a symbolic query in UPPAAL either.
                "comments" | "exponentialrate" | "testcodeEnter" | "testcodeExit" => {}
                _ => self.unknown(kind, node, &["name", "invariant", "urgent", "committed"]),
            }
        }
        location
    }

    fn edge(&mut self, element: Node, ids: &FxHashMap<&str, usize>) -> Option<EdgeSyntax> {
        const KNOWN: [&str; 6] = [
            "source",
            "target",
            "select",
            "guard",
            "synchronisation",
            "assignment",
        ];
        let mut edge = EdgeSyntax::default();
        let (mut source, mut target) = (None, None);
        for (kind, node) in self.children(element) {
            match kind {
                "source" => source = Some(self.reference(node, ids)),
                "target" => target = Some(self.reference(node, ids)),
                "select" => edge.select = self.list(node, |p| p.list(Parser::binding)),
                "guard" => edge.guard = self.code(node, Parser::expression),
                "synchronisation" => {
                    edge.synchronisation = self.code(node, Parser::synchronisation);
                }
                "assignment" => edge.update = self.list(node, |p| p.list(Parser::expression)),
                "probability" => self.refuse(node, "probabilistic weights"),
                "nail" | "comments" | "testcode" => {}
                _ => self.unknown(kind, node, &KNOWN),
            }
        }
        if source.is_none() || target.is_none() {
            self.report(
                element,
                "this edge lacks an end",
                "give it a <source> and a <target>",
            );
        }
        (edge.source, edge.target) = (source??, target??);
        Some(edge)
    }

    fn reference(&mut self, node: Node, ids: &FxHashMap<&str, usize>) -> Option<usize> {
        let id = node.attribute("ref").unwrap_or_default();
        let found = ids.get(id).copied();
        if found.is_none() {
            let problem = self
                .span(node)
                .error(format!("no location has the id `{id}`"));
            self.problems
                .push(problem.help("name a location of this template"));
        }
        found
    }
}
