//! PRISM files as they are written.

use std::ops::Range;

use super::lexer::Token;
use crate::model::ModelKind;
use crate::operator::{Binary, Type, Unary};
use crate::property::{FilterOperator, Optimum};

pub struct Term<'a> {
    pub form: Form<'a>,
    pub span: Range<usize>,
    /// Whether a temporal operator occurs in it, outside any nested query.
    pub temporal: bool,
}

/// Runs of operators are flat, so that the length of a sum costs no depth of recursion.
pub enum Form<'a> {
    Literal(Type, f64),
    Name(&'a str),
    Label(&'a str),
    Prefix(Unary, Box<Term<'a>>),
    /// Operators of one precedence.
    Run(Box<Term<'a>>, Vec<(Binary, Term<'a>)>),
    /// `a ? b : c ? d : e`
    Cases(Vec<(Term<'a>, Term<'a>)>, Box<Term<'a>>),
    Call(Token<'a>, Vec<Term<'a>>),
    Temporal(Box<Temporal<'a>>),
    Query(Box<Query<'a>>),
    Filter(FilterOperator, Box<Term<'a>>, Option<Box<Term<'a>>>),
}

impl<'a> Term<'a> {
    pub fn new(form: Form<'a>, span: Range<usize>) -> Self {
        let temporal = match &form {
            Form::Temporal(_) => true,
            Form::Prefix(_, operand) => operand.temporal,
            Form::Run(first, rest) => first.temporal || rest.iter().any(|(_, term)| term.temporal),
            _ => false,
        };
        Self {
            form,
            span,
            temporal,
        }
    }
}

pub struct Temporal<'a> {
    /// One of `X F G U W R`.
    pub operator: &'a str,
    pub left: Option<Term<'a>>,
    pub right: Term<'a>,
    pub bound: Bound<'a>,
}

pub enum Bound<'a> {
    None,
    /// `<=t`, `<t`, `>=t`, `>t` or `=t`
    Relation(Binary, Term<'a>),
    Between(Term<'a>, Term<'a>),
}

pub struct Query<'a> {
    pub coalition: Option<Coalition<'a>>,
    pub optimum: Option<Optimum>,
    pub threshold: Option<(Binary, Term<'a>)>,
    pub body: Body<'a>,
}

pub struct Coalition<'a> {
    /// Names, numbers or `*`.
    pub players: Vec<Token<'a>>,
    /// `[[...]]`: whatever these players do.
    pub dual: bool,
}

pub enum Body<'a> {
    Probability(Term<'a>),
    SteadyState(Term<'a>),
    Exists(Term<'a>),
    ForAll(Term<'a>),
    /// With the name or number of the reward structure.
    Reward(Option<Term<'a>>, RewardBody<'a>),
}

pub enum RewardBody<'a> {
    Path(Term<'a>),
    Cumulative(Term<'a>),
    Total,
    Instant(Term<'a>),
    LongRun,
}

/// A constant, formula, label or property.
pub struct Definition<'a> {
    pub name: Token<'a>,
    pub role: Role,
    /// Absent for an undefined constant.
    pub value: Option<Term<'a>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Constant(Type),
    Formula,
    Label,
    /// Its name is the first token of the property, unless it is `named`.
    Property {
        named: bool,
    },
}

#[derive(Default)]
pub struct ModelFile<'a> {
    pub kind: Option<ModelKind>,
    pub definitions: Vec<Definition<'a>>,
    pub globals: Vec<Variable<'a>>,
    pub modules: Vec<Module<'a>>,
    pub initial: Option<Term<'a>>,
    pub system: Option<(Token<'a>, Process<'a>)>,
    pub rewards: Vec<Rewards<'a>>,
    pub players: Vec<Player<'a>>,
}

pub struct Variable<'a> {
    pub name: Token<'a>,
    pub ty: Type,
    pub range: Option<(Term<'a>, Term<'a>)>,
    pub initial: Option<Term<'a>>,
}

pub struct Module<'a> {
    pub name: Token<'a>,
    pub variables: Vec<Variable<'a>>,
    pub commands: Vec<Command<'a>>,
    /// The module that this one copies, and the pairs of old and new names.
    pub copy: Option<(Token<'a>, Vec<(Token<'a>, Token<'a>)>)>,
}

pub struct Command<'a> {
    pub action: Option<Token<'a>>,
    pub guard: Term<'a>,
    pub updates: Vec<Update<'a>>,
    pub span: Range<usize>,
}

pub struct Update<'a> {
    pub weight: Term<'a>,
    pub assignments: Vec<(Token<'a>, Term<'a>)>,
}

pub struct Rewards<'a> {
    pub name: Option<Token<'a>>,
    pub items: Vec<RewardItem<'a>>,
}

pub struct RewardItem<'a> {
    /// Present for a transition reward; its content is absent for `[]`.
    pub action: Option<Option<Token<'a>>>,
    pub guard: Term<'a>,
    pub value: Term<'a>,
}

pub struct Player<'a> {
    pub name: Token<'a>,
    pub modules: Vec<Token<'a>>,
    pub actions: Vec<Token<'a>>,
}

/// The expression of a `system` block.
pub enum Process<'a> {
    Module(Token<'a>),
    Parallel(Box<Process<'a>>, Vec<(Sharing<'a>, Process<'a>)>),
    /// Successive maps of actions; an action that is mapped to nothing is hidden.
    Relabelled(Box<Process<'a>>, Vec<Relabelling<'a>>),
}

pub type Relabelling<'a> = Vec<(Token<'a>, Option<Token<'a>>)>;

pub enum Sharing<'a> {
    /// `||`
    Common,
    /// `|[a, b]|`, or `|||` if there are none.
    Only(Vec<Token<'a>>),
}
