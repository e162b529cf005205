//! The YAML that gsn2x reads.

use std::collections::HashSet;

use crate::argument::{Argument, Element, Kind};
use crate::status::Status;

impl Argument {
    /// The whole argument as one gsn2x module.
    pub fn to_gsn2x(&self) -> String {
        self.gsn2x_file(self.modules()[0], &[], |_| true)
    }

    /// One file for each module, by its file name. The first uses the others.
    ///
    /// An argument that has challenges comes as one file: gsn2x 4.3 cannot draw them together
    /// with modules.
    pub fn to_gsn2x_modules(&self) -> Vec<(String, String)> {
        let modules = self.modules();
        let names: Vec<String> = (modules.iter().zip(1..))
            .map(|(module, number)| {
                let plain = module.chars().filter(char::is_ascii_alphanumeric).take(60);
                format!("{number}-{}.gsn.yaml", plain.collect::<String>())
            })
            .collect();
        if !self.countering().is_empty() {
            return vec![(names[0].clone(), self.to_gsn2x())];
        }
        let files = modules.iter().enumerate().map(|(index, &module)| {
            let uses = if index == 0 { &names[1..] } else { &[] };
            let text = self.gsn2x_file(module, uses, |element| element.module == module);
            (names[index].clone(), text)
        });
        files.collect()
    }

    fn gsn2x_file(
        &self,
        name: &str,
        uses: &[String],
        includes: impl Fn(&Element) -> bool,
    ) -> String {
        let mut yaml = format!(
            "module:\n  name: {}\n  brief: {}\n",
            quote(name),
            quote(self.title())
        );
        if !uses.is_empty() {
            yaml += &format!("  uses: {}\n", list(uses));
        }
        let countering = self.countering();
        for (position, element) in self.elements().iter().enumerate() {
            if !includes(element) {
                continue;
            }
            yaml += &format!("\n{}:\n", quote(&element.id));
            let mut field = |key: &str, value: &str| yaml += &format!("  {key}: {value}\n");
            field(
                "nodeType",
                node_type(element.kind, countering.contains(&position)),
            );
            field("text", &quote(&element.text));
            field("charWrap", "28");
            if !element.supported_by.is_empty() {
                field("supportedBy", &list(&element.supported_by));
            }
            if !element.in_context_of.is_empty() {
                field("inContextOf", &list(&element.in_context_of));
            }
            if let Some(target) = &element.challenges {
                field("challenges", &quote(target));
            }
            if element.is_undeveloped() {
                field("undeveloped", "true");
            }
            // gsn2x takes the mark only on what is challenged; the class carries the rest.
            if element.status == Status::Defeated && !self.links()[position].challengers.is_empty()
            {
                field("defeated", "true");
            }
            let uninstantiated = if element.uninstantiated {
                ", uninstantiated"
            } else {
                ""
            };
            field("classes", &format!("[{}{uninstantiated}]", element.status));
            if let Some(evidence) = &element.evidence {
                field("evidence", &quote(&evidence.reference));
            }
        }
        yaml
    }

    /// The challengers and all that supports them, which have node types of their own in gsn2x.
    fn countering(&self) -> HashSet<usize> {
        let challengers = self.links().iter().flat_map(|links| &links.challengers);
        let mut waiting: Vec<usize> = challengers.copied().collect();
        let mut countering = HashSet::new();
        while let Some(position) = waiting.pop() {
            if countering.insert(position) {
                waiting.extend(&self.links()[position].supports);
            }
        }
        countering
    }
}

fn node_type(kind: Kind, counters: bool) -> &'static str {
    match kind {
        Kind::Goal | Kind::Strategy if counters => "CounterGoal",
        Kind::Solution if counters => "CounterSolution",
        Kind::Goal => "Goal",
        Kind::Strategy => "Strategy",
        Kind::Solution => "Solution",
        Kind::Context => "Context",
        Kind::Assumption => "Assumption",
        Kind::Justification => "Justification",
    }
}

fn list(items: &[String]) -> String {
    let quoted: Vec<String> = items.iter().map(|item| quote(item)).collect();
    format!("[{}]", quoted.join(", "))
}

/// A double-quoted scalar, in which nothing is markup.
fn quote(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => quoted.extend(['\\', c]),
            '\n' => quoted.push_str("\\n"),
            _ if c.is_control()
                || matches!(
                    c,
                    '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}'
                ) =>
            {
                quoted += &format!("\\u{:04x}", u32::from(c));
            }
            _ => quoted.push(c),
        }
    }
    quoted + "\""
}
