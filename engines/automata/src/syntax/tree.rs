//! The syntax tree. Names are not yet resolved, and types not yet checked.

use super::Span;

#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    Minimum,
    Maximum,
    BitAnd,
    BitOr,
    BitXor,
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

impl Operator {
    pub fn compares(self) -> bool {
        use Operator::*;
        matches!(self, Less | AtMost | Equal | Unequal | AtLeast | Greater)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Connective {
    And,
    Or,
    Imply,
    Xor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantifier {
    Forall,
    Exists,
    Sum,
}

#[derive(Clone, Debug)]
pub(crate) struct Expression {
    pub form: Box<Form>,
    pub span: Span,
    pub depth: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    Number(i32),
    Name(String),
    Deadlock,
    Index(Expression, Expression),
    Member(Expression, Name),
    Call(Name, Vec<Expression>),
    /// `Process.function(arguments)`, in a query.
    MemberCall(Expression, Name, Vec<Expression>),
    Not(Expression),
    Binary(Operator, Expression, Expression),
    Logic(Connective, Expression, Expression),
    Conditional(Expression, Expression, Expression),
    Assign {
        target: Expression,
        operator: Option<Operator>,
        value: Expression,
        /// `i++` yields the value from before.
        postfix: bool,
    },
    Quantified(Quantifier, Binding, Expression),
}

/// `name : type`, in a select, a quantifier or a loop.
#[derive(Clone, Debug)]
pub(crate) struct Binding {
    pub name: Name,
    pub domain: TypeSyntax,
}

#[derive(Clone, Debug)]
pub(crate) struct TypeSyntax {
    pub base: Base,
    pub constant: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Base {
    Void,
    Bool,
    Int(Option<(Expression, Expression)>),
    Scalar(Expression),
    Clock,
    Channel { urgent: bool, broadcast: bool },
    Record(Vec<Variable>),
    Named(String),
}

#[derive(Clone, Debug)]
pub(crate) enum Dimension {
    /// A number, or the name of a type: the parser cannot tell.
    Size(Expression),
    Domain(TypeSyntax),
}

/// A variable, constant, field, parameter or type name.
#[derive(Clone, Debug)]
pub(crate) struct Variable {
    /// Shared by the names of one declaration, so that nested records cannot multiply.
    pub element: std::sync::Arc<TypeSyntax>,
    pub reference: bool,
    pub name: Name,
    pub dimensions: Vec<Dimension>,
    pub initialiser: Option<Initialiser>,
}

#[derive(Clone, Debug)]
pub(crate) enum Initialiser {
    Value(Expression),
    List(Vec<Initialiser>, Span),
}

#[derive(Clone, Debug)]
pub(crate) enum Declaration {
    Variable(Variable),
    Type(Variable),
    Function(FunctionSyntax),
    Instance(Instance),
    System(Vec<Name>),
}

#[derive(Clone, Debug)]
pub(crate) struct FunctionSyntax {
    pub result: TypeSyntax,
    pub name: Name,
    pub parameters: Vec<Variable>,
    pub body: Vec<Statement>,
}

/// `name(parameters) = template(arguments);`
#[derive(Clone, Debug)]
pub(crate) struct Instance {
    pub name: Name,
    pub parameters: Vec<Variable>,
    pub template: Name,
    pub arguments: Vec<Expression>,
}

#[derive(Clone, Debug)]
pub(crate) enum Statement {
    Declare(Vec<Declaration>),
    Evaluate(Vec<Expression>),
    Block(Vec<Statement>),
    If(Expression, Box<Statement>, Box<Statement>),
    Loop {
        condition: Option<Expression>,
        step: Vec<Expression>,
        body: Box<Statement>,
        tests_first: bool,
    },
    Each(Box<Binding>, Box<Statement>),
    Return(Option<Expression>, Span),
}

#[derive(Clone, Debug)]
pub(crate) struct Synchronisation {
    pub channel: Expression,
    pub sends: bool,
}

/// A query over state properties of type `P`.
#[derive(Clone, Debug)]
pub(crate) enum Temporal<P> {
    Possibly(P),
    Invariantly(P),
    PotentiallyAlways(P),
    Eventually(P),
    LeadsTo(P, P),
}
