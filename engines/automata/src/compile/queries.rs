//! Compiles queries against a network.

use std::sync::Arc;

use entrust_text::{Diagnostics, Source};

use super::Compiler;
use crate::code::Condition;
use crate::network::{Layout, Network};
use crate::syntax::tree::{Expression, Temporal};
use crate::syntax::{Checked, Fragment, Span};

/// `A[] p`, `E<> p`, `A<> p`, `E[] p` or `p --> q`, compiled for one network.
#[derive(Clone, Debug)]
pub struct Query {
    text: String,
    comment: String,
    pub(crate) form: Temporal<Condition>,
    /// Tells which network it belongs to.
    pub(crate) layout: Arc<Layout>,
}

impl Query {
    /// The query on one line.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The comment beside it in the model's file, or nothing.
    pub fn comment(&self) -> &str {
        &self.comment
    }
}

type Parsed = (Temporal<Expression>, String);

impl Network {
    /// The queries in the model's own file. Those without a formula are headings, and are skipped.
    pub fn queries(&self) -> Result<Vec<Query>, Diagnostics> {
        let parsed = (self.queries.iter())
            .filter_map(|(formula, comment)| Some((formula.query().transpose()?, &**comment)));
        self.compile_queries(parsed.collect())
    }

    /// One query, which may span lines.
    pub fn query(&self, source: &Source) -> Result<Query, Diagnostics> {
        let fragment = whole(source);
        let parsed = fragment.query()?.ok_or_else(|| {
            let problem = fragment.span.error("this query is empty");
            problem.help("write one such as `A[] not deadlock`")
        })?;
        Ok(self.compiler().query(parsed, "")?)
    }

    /// The queries of a `.q` file, one a line.
    pub fn query_file(&self, source: &Source) -> Result<Vec<Query>, Diagnostics> {
        let lines = whole(source).query_lines()?;
        self.compile_queries(lines.into_iter().map(|line| (line, "")).collect())
    }

    fn compile_queries(
        &self,
        all: Vec<(Checked<Parsed>, &str)>,
    ) -> Result<Vec<Query>, Diagnostics> {
        let mut compiler = self.compiler();
        let (mut queries, mut problems) = (Vec::new(), Vec::new());
        for (parsed, comment) in all {
            match parsed.and_then(|parsed| compiler.query(parsed, comment)) {
                Ok(query) => queries.push(query),
                Err(problem) => problems.push(problem),
            }
            if problems.len() == super::MAX_PROBLEMS {
                break;
            }
        }
        let mut found = Diagnostics::default();
        found.extend(problems);
        found.into_result(queries)
    }

    fn compiler(&self) -> Compiler {
        Compiler {
            layout: self.layout.clone(),
            scopes: self.scopes.clone(),
            in_query: true,
            ..Compiler::default()
        }
    }
}

impl Compiler {
    fn query(&mut self, (syntax, text): Parsed, comment: &str) -> Checked<Query> {
        let mut property = |p: Expression| self.pure("a query", &p.span, |this| this.condition(&p));
        let form = match syntax {
            Temporal::Possibly(p) => Temporal::Possibly(property(p)?),
            Temporal::Invariantly(p) => Temporal::Invariantly(property(p)?),
            Temporal::PotentiallyAlways(p) => Temporal::PotentiallyAlways(property(p)?),
            Temporal::Eventually(p) => Temporal::Eventually(property(p)?),
            Temporal::LeadsTo(p, q) => Temporal::LeadsTo(property(p)?, property(q)?),
        };
        Ok(Query {
            text,
            comment: comment.to_owned(),
            form,
            layout: self.layout.clone(),
        })
    }
}

fn whole(source: &Source) -> Fragment {
    Fragment {
        span: Span::new(&Arc::new(source.clone()), 0..source.text().len()),
        escaped: false,
    }
}
