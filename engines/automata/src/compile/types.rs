//! Types, and their layout as runs of cells.

use std::sync::Arc;

use super::{Compiler, Symbol, over_limit};
use crate::code::{Domain, Passing};
use crate::syntax::tree::{Base, Dimension, Form, TypeSyntax, Variable};
use crate::syntax::{Checked, Span};

const MAX_CELLS: usize = 1 << 20;
const MAX_TYPE_DEPTH: usize = 32;

#[derive(Debug, PartialEq)]
pub(crate) enum Type {
    Integer(Domain),
    Clock,
    Channel {
        urgent: bool,
        broadcast: bool,
    },
    Array(Domain, Arc<Type>),
    Record {
        fields: Vec<(String, Arc<Type>)>,
        size: usize,
        depth: usize,
    },
}

impl Type {
    pub(super) fn size(&self) -> usize {
        match self {
            Self::Array(indices, element) => indices.size().saturating_mul(element.size()),
            Self::Record { size, .. } => *size,
            _ => 1,
        }
    }

    fn depth(&self) -> usize {
        match self {
            Self::Array(_, element) => element.depth() + 1,
            Self::Record { depth, .. } => *depth,
            _ => 0,
        }
    }

    /// What is left below all dimensions.
    pub(super) fn leaf(&self) -> &Self {
        match self {
            Self::Array(_, element) => element.leaf(),
            other => other,
        }
    }

    pub(super) fn is_data(&self) -> bool {
        !matches!(self.leaf(), Self::Clock | Self::Channel { .. })
    }

    /// Whether the two have the same shape. Ranges are checked as values are stored.
    pub(super) fn matches(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Integer(_), Self::Integer(_)) | (Self::Clock, Self::Clock) => true,
            (Self::Channel { broadcast: a, .. }, Self::Channel { broadcast: b, .. }) => a == b,
            (Self::Array(m, a), Self::Array(n, b)) => m == n && a.matches(b),
            (Self::Record { fields: a, .. }, Self::Record { fields: b, .. }) => {
                a.len() == b.len()
                    && a.iter()
                        .zip(b)
                        .all(|(a, b)| a.0 == b.0 && a.1.matches(&b.1))
            }
            _ => false,
        }
    }

    /// The range of each cell of a data type.
    pub(super) fn domains(&self) -> Vec<Domain> {
        match self {
            Self::Integer(domain) => vec![*domain],
            Self::Array(indices, element) => element.domains().repeat(indices.size()),
            Self::Record { fields, .. } => fields.iter().flat_map(|f| f.1.domains()).collect(),
            Self::Clock | Self::Channel { .. } => Vec::new(),
        }
    }

    /// Appends the name of each cell, such as `queue[2].id`.
    pub(super) fn cell_names(&self, stem: String, names: &mut Vec<String>) {
        match self {
            Self::Array(indices, element) => (indices.low..=indices.high)
                .for_each(|index| element.cell_names(format!("{stem}[{index}]"), names)),
            Self::Record { fields, .. } => (fields.iter())
                .for_each(|(field, kind)| kind.cell_names(format!("{stem}.{field}"), names)),
            _ => names.push(stem),
        }
    }

    pub(super) fn passing(&self) -> Passing {
        match self {
            Self::Integer(domain) => Passing::Value(*domain),
            _ => Passing::Cells(self.domains().into()),
        }
    }

    pub(super) fn describe(&self) -> String {
        match self {
            Self::Integer(_) => "an integer".into(),
            Self::Clock => "a clock".into(),
            Self::Channel {
                broadcast: true, ..
            } => "a broadcast channel".into(),
            Self::Channel { .. } => "a binary channel".into(),
            Self::Array(indices, element) => {
                format!("an array over {indices}, each {}", element.describe())
            }
            Self::Record { fields, .. } => {
                let names: Vec<&str> = fields.iter().map(|field| &*field.0).collect();
                format!("a record of {}", names.join(", "))
            }
        }
    }
}

impl Compiler {
    pub(super) fn type_of(&mut self, variable: &Variable) -> Checked<Arc<Type>> {
        let mut kind = self.resolve(&variable.element, variable.element.constant)?;
        for dimension in variable.dimensions.iter().rev() {
            let indices = match dimension {
                Dimension::Domain(syntax) => self.domain(syntax)?,
                Dimension::Size(size) => match &*size.form {
                    Form::Name(name) if let Some(Symbol::Type(kind)) = self.find(name) => {
                        bounded(kind, &size.span)?
                    }
                    _ => interval(0, self.number(size)?.saturating_sub(1), &size.span)?,
                },
            };
            kind = limited(Type::Array(indices, kind), &variable.name.span)?;
        }
        Ok(kind)
    }

    /// A plain `int` has 16 bits, unless it is constant.
    pub(super) fn resolve(&mut self, syntax: &TypeSyntax, constant: bool) -> Checked<Arc<Type>> {
        let span = &syntax.span;
        self.grow(1, span)?;
        let kind = match &syntax.base {
            Base::Void => {
                return Err(span
                    .error("only a function can be `void`")
                    .help("give it a type"));
            }
            Base::Bool => Type::Integer(Domain::BOOL),
            Base::Int(None) if constant => Type::Integer(Domain::WIDE),
            Base::Int(None) => Type::Integer(Domain::INT),
            Base::Int(Some((low, high))) => {
                Type::Integer(interval(self.number(low)?, self.number(high)?, span)?)
            }
            Base::Scalar(size) => {
                Type::Integer(interval(0, self.number(size)?.saturating_sub(1), span)?)
            }
            Base::Clock => Type::Clock,
            &Base::Channel { urgent, broadcast } => Type::Channel { urgent, broadcast },
            Base::Record(fields) => self.record(fields)?,
            Base::Named(name) => {
                return match self.lookup(name, span)? {
                    Symbol::Type(kind) => Ok(kind),
                    _ => Err(span
                        .error(format!("`{name}` is not a type"))
                        .help("name a typedef")),
                };
            }
        };
        limited(kind, span)
    }

    fn record(&mut self, syntax: &[Variable]) -> Checked<Type> {
        let mut fields: Vec<(String, Arc<Type>)> = Vec::new();
        for field in syntax {
            let (kind, name) = (self.type_of(field)?, &field.name);
            self.grow(fields.len() / 16, &name.span)?;
            if !kind.is_data() {
                let features = "clocks and channels inside records";
                return Err(name
                    .span
                    .unsupported(features, "declare them beside the record"));
            }
            if fields.iter().any(|(earlier, _)| *earlier == name.text) {
                let problem = name
                    .span
                    .error(format!("`{}` is declared twice", name.text));
                return Err(problem.help("rename one of the two"));
            }
            fields.push((name.text.clone(), kind));
        }
        Ok(Type::Record {
            size: fields.iter().map(|field| field.1.size()).sum(),
            depth: fields
                .iter()
                .map(|field| field.1.depth())
                .max()
                .unwrap_or(0)
                + 1,
            fields,
        })
    }

    /// The values of a type that is to be enumerated.
    pub(super) fn domain(&mut self, syntax: &TypeSyntax) -> Checked<Domain> {
        bounded(&*self.resolve(syntax, false)?, &syntax.span)
    }
}

pub(super) fn bounded(kind: &Type, span: &Span) -> Checked<Domain> {
    match *kind {
        Type::Integer(domain) if domain != Domain::INT && domain != Domain::WIDE => {
            Ok(Domain::new(domain.low, domain.high))
        }
        _ => Err(span
            .error("this type has no range to run through")
            .help("use a bounded integer, such as int[0,3]")),
    }
}

fn interval(low: i32, high: i32, span: &Span) -> Checked<Domain> {
    if low > high {
        let problem = span.error(format!("the range [{low},{high}] is empty"));
        return Err(problem.help("give it at least one value"));
    }
    Ok(Domain::new(low, high))
}

fn limited(kind: Type, span: &Span) -> Checked<Arc<Type>> {
    if kind.depth() > MAX_TYPE_DEPTH {
        return Err(over_limit(
            span,
            MAX_TYPE_DEPTH,
            "nested arrays and records",
        ));
    }
    if kind.size() > MAX_CELLS {
        return Err(over_limit(span, MAX_CELLS, "elements"));
    }
    Ok(Arc::new(kind))
}
