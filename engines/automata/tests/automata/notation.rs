//! A short notation for models, which is written out as UPPAAL XML.
//!
//! ```text
//! chan go[2];                    global declarations
//! process P(const int limit)
//!   clock x;                     local declarations
//!   at A: x <= limit             the first location named is the initial one
//!   at B committed
//!   A -> B for i : int[0,1] when x > 3 sync go[i]! do x = 0
//! instances                      optional: without it, the system is one of each template
//!   Q = P(5); system Q;
//! ```

use entrust_automata::{Error, Limits, Model, Network, Report, Trace};
use entrust_text::{Diagnostics, Source};

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

fn label(kind: &str, text: &str) -> String {
    format!("<label kind=\"{kind}\">{}</label>", escape(text))
}

pub fn xml(notation: &str) -> String {
    let notation = format!(
        "\n{}",
        notation
            .lines()
            .map(str::trim)
            .collect::<Vec<_>>()
            .join("\n")
    );
    let (body, system) = notation
        .split_once("\ninstances\n")
        .unwrap_or((&notation, ""));
    let mut sections = body.split("\nprocess ");
    let global = escape(sections.next().unwrap());
    let (names, templates): (Vec<&str>, String) = sections.map(template).unzip();
    let system = match system {
        "" => format!("system {};", names.join(", ")),
        given => escape(given),
    };
    format!(
        "<nta>\n<declaration>{global}</declaration>\n{templates}<system>{system}</system>\n</nta>"
    )
}

fn template(section: &str) -> (&str, String) {
    let (head, body) = section.split_once('\n').unwrap();
    let (name, parameters) = head.split_once('(').unwrap_or((head, ")"));
    let parameters = escape(parameters.strip_suffix(')').unwrap());
    let (mut declarations, mut edges) = (String::new(), String::new());
    let mut locations = indexmap::IndexMap::<&str, String>::new();
    for line in body.lines() {
        if let Some(location) = line.strip_prefix("at ") {
            let (head, invariant) = location.split_once(':').unwrap_or((location, ""));
            let mut words = head.split_whitespace();
            let inside = locations.entry(words.next().unwrap()).or_default();
            *inside += &label("invariant", invariant);
            inside.extend(words.map(|flag| format!("<{flag}/>")));
        } else if let Some((source, mut rest)) = line.split_once(" -> ") {
            let mut labels = String::new();
            let kinds = ["assignment", "synchronisation", "guard", "select"];
            for (word, kind) in [" do ", " sync ", " when ", " for "].into_iter().zip(kinds) {
                if let Some((before, text)) = rest.split_once(word) {
                    (rest, labels) = (before, label(kind, text) + &labels);
                }
            }
            locations.entry(source).or_default();
            locations.entry(rest).or_default();
            edges += &format!(
                "<transition><source ref=\"{source}\"/><target ref=\"{rest}\"/>{labels}</transition>\n"
            );
        } else {
            declarations += &format!("{}\n", escape(line));
        }
    }
    let mut text = format!("<template><name>{name}</name><parameter>{parameters}</parameter>\n");
    text += &format!("<declaration>{declarations}</declaration>\n");
    for (id, inside) in &locations {
        text += &format!("<location id=\"{id}\"><name>{id}</name>{inside}</location>\n");
    }
    let initial = locations.keys().next().unwrap();
    (
        name,
        format!("{text}<init ref=\"{initial}\"/>\n{edges}</template>\n"),
    )
}

pub fn compile(xml: &str) -> Result<Network, Diagnostics> {
    Model::parse(&Source::new("model.xml", xml))?.compile()
}

#[track_caller]
pub fn network(notation: &str) -> Network {
    compile(&xml(notation)).unwrap_or_else(|problems| panic!("{problems}"))
}

/// Checks queries, one a line.
pub fn check(network: &Network, queries: &str) -> Result<Report, Error> {
    network.check(
        &network.query_file(&Source::new("queries.q", queries))?,
        &Limits::default(),
    )
}

/// Each line is `yes` or `no` and a query. They are checked together, and each alone.
#[track_caller]
pub fn expect(notation: &str, expectations: &str) {
    let network = network(notation);
    let lines = expectations
        .trim()
        .lines()
        .map(|line| line.trim().split_once(' ').unwrap());
    let (answers, queries): (Vec<&str>, Vec<&str>) = lines.unzip();
    let verdicts = |queries| {
        check(&network, queries)
            .unwrap_or_else(|e| panic!("{e}"))
            .verdicts
    };
    let all = queries.join("\n");
    let together = verdicts(&all);
    assert_eq!(together.len(), queries.len());
    for ((answer, query), verdict) in answers.into_iter().zip(&queries).zip(together) {
        assert!(matches!(answer, "yes" | "no"));
        assert_eq!(
            verdict.satisfied,
            answer == "yes",
            "{query}, with the others"
        );
        assert_eq!(
            verdicts(query)[0].satisfied,
            answer == "yes",
            "{query}, alone"
        );
    }
}

#[track_caller]
pub fn trace(notation: &str, query: &str) -> Trace {
    check(&network(notation), query)
        .unwrap()
        .verdicts
        .remove(0)
        .trace
        .unwrap()
}
