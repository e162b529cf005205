//! Properties files, and the operators that only properties have.

use super::term::infix;
use super::{Context, Parsed, Parser};
use crate::language::lexer::Class;
use crate::language::syntax::{
    Body, Bound, Coalition, Definition, Form, Query, RewardBody, Role, Temporal, Term,
};
use crate::operator::Binary;
use crate::property::{FilterOperator, Optimum};

const FILTERS: [(&str, FilterOperator); 17] = [
    ("min", FilterOperator::Min),
    ("max", FilterOperator::Max),
    ("argmin", FilterOperator::ArgMin),
    ("argmax", FilterOperator::ArgMax),
    ("count", FilterOperator::Count),
    ("sum", FilterOperator::Sum),
    ("avg", FilterOperator::Average),
    ("first", FilterOperator::First),
    ("range", FilterOperator::Range),
    ("forall", FilterOperator::ForAll),
    ("exists", FilterOperator::Exists),
    ("state", FilterOperator::State),
    ("print", FilterOperator::Print),
    ("printall", FilterOperator::PrintAll),
    ("+", FilterOperator::Sum),
    ("&", FilterOperator::ForAll),
    ("|", FilterOperator::Exists),
];

/// The letter and the rest of `P`, `Rmax`, `Pminmax` and their like.
fn query_word(word: &str) -> Option<(&str, &str)> {
    let (letter, rest) = word.split_at_checked(1)?;
    let optima = ["", "min", "max", "minmin", "minmax", "maxmin", "maxmax"];
    (matches!(letter, "P" | "R" | "S") && optima.contains(&rest)).then_some((letter, rest))
}

impl<'a> Parser<'a> {
    pub(super) fn properties_file(&mut self) -> Vec<Definition<'a>> {
        let mut definitions = Vec::new();
        while !self.done() {
            self.statement(Self::starts_line, |parser| {
                if !parser.eat(";") {
                    definitions.push(parser.entry()?);
                }
                Ok(())
            });
        }
        definitions
    }

    fn entry(&mut self) -> Parsed<Definition<'a>> {
        if let Some(definition) = self.definition()? {
            return Ok(definition);
        }
        let name = self.peek();
        let named = name.class == Class::Quoted && self.eat_all(&[name.text, ":"]);
        let value = Some(self.term()?);
        if !self.done() && !self.starts_line() {
            self.expect(";")?;
        }
        let role = Role::Property { named };
        Ok(Definition { name, role, value })
    }

    pub(super) fn sees_property_operator(&self) -> bool {
        let next = self.ahead(1).text;
        match self.peek().text {
            _ if self.context == Context::Model => false,
            "X" | "F" | "G" | "Fc" | "F0" => self.context == Context::Path,
            "A" | "E" | "[" => next == "[",
            "<" => next == "<",
            "filter" | "multi" => next == "(",
            word => query_word(word).is_some() && self.opens_query(),
        }
    }

    /// Tells `R>=2 [ ... ]` from a comparison of a variable or constant that is called `R`.
    fn opens_query(&self) -> bool {
        const LONGEST_BOUND: usize = 200;
        match self.ahead(1).text {
            "{" | "(" | "[" | "min" | "max" => true,
            "=" => self.ahead(2).text == "?" || self.ahead(3).text == "[",
            "<" | "<=" | ">" | ">=" => (2..LONGEST_BOUND)
                .map(|distance| self.ahead(distance).text)
                .find(|text| ["[", "]", ";", "&", "|", "=>", "U", ""].contains(text))
                .is_none_or(|text| text == "["),
            _ => false,
        }
    }

    pub(super) fn property_operator(&mut self) -> Parsed<Term<'a>> {
        match self.peek().text {
            "X" | "F" | "G" => self.temporal(None),
            "Fc" | "F0" => Err(self
                .unsupported("the reward operators Fc and F0")
                .help("use F, under which a path that misses the goal counts as infinite")),
            "multi" => Err(self
                .unsupported("multi-objective queries")
                .help("check each objective by itself")),
            "filter" => self.nested(Context::Property, Self::filter),
            _ => self.nested(Context::Property, Self::query),
        }
    }

    /// The operator that comes next, with its bound and right operand.
    pub(super) fn temporal(&mut self, left: Option<Term<'a>>) -> Parsed<Term<'a>> {
        let operator = self.advance();
        let start = left.as_ref().map_or(operator.start, |left| left.span.start);
        let bound = self.nested(Context::TimeBound, Self::time_bound)?;
        let right = self.nested(Context::Path, Self::conditional)?;
        let temporal = Temporal {
            operator: operator.text,
            left,
            right,
            bound,
        };
        Ok(self.finish(start, Form::Temporal(Box::new(temporal))))
    }

    /// Takes `<`, `<=`, `>` or `>=`.
    fn order(&mut self) -> Option<Binary> {
        let text = self.peek().text;
        let ordering = matches!(text, "<" | "<=" | ">" | ">=") && !self.sees(&["<", "<"]);
        ordering
            .then(|| infix(self.advance().text))?
            .map(|found| found.0)
    }

    fn time_bound(&mut self) -> Parsed<Bound<'a>> {
        if self.sees(&["{"]) || self.sees(&["^"]) {
            let problem = self.unsupported("reward-bounded path formulas");
            return Err(problem.help("count the reward in a variable of the model"));
        }
        if !self.sees(&["[", "["]) && self.eat("[") {
            let from = self.term()?;
            self.expect(",")?;
            let to = self.term()?;
            self.expect("]")?;
            return Ok(Bound::Between(from, to));
        }
        let relation = self.order();
        match relation.or_else(|| self.eat("=").then_some(Binary::Equal)) {
            Some(relation) => Ok(Bound::Relation(relation, self.term()?)),
            None => Ok(Bound::None),
        }
    }

    fn filter(&mut self) -> Parsed<Term<'a>> {
        let start = self.advance().start;
        self.expect("(")?;
        let word = self.peek().text;
        let Some(&(_, operator)) = FILTERS.iter().find(|(name, _)| *name == word) else {
            let problem = self.expected("the operator of a filter");
            return Err(problem.suggest(word, FILTERS.map(|(name, _)| name)));
        };
        self.advance();
        self.expect(",")?;
        let operand = Box::new(self.term()?);
        let states = self.eat(",").then(|| self.term()).transpose()?;
        self.expect(")")?;
        Ok(self.finish(start, Form::Filter(operator, operand, states.map(Box::new))))
    }

    fn coalition(&mut self) -> Parsed<Option<Coalition<'a>>> {
        let dual = self.eat_all(&["[", "["]);
        if !dual && !self.eat_all(&["<", "<"]) {
            return Ok(None);
        }
        let close = if dual { "]" } else { ">" };
        let mut players = Vec::new();
        if !self.sees(&[close]) {
            players = self.list(",", |parser| match parser.peek() {
                token if token.class == Class::Integer || token.text == "*" => Ok(parser.advance()),
                _ => parser.name(),
            })?;
        }
        if self.sees(&[":"]) {
            return Err(self.unsupported("equilibrium queries"));
        }
        self.expect(close)?;
        self.expect(close)?;
        if self.sees(&["("]) {
            let problem = self.unsupported("multi-objective queries");
            return Err(problem.help("put one P or R operator after the coalition"));
        }
        Ok(Some(Coalition { players, dual }))
    }

    fn query(&mut self) -> Parsed<Term<'a>> {
        let start = self.peek().start;
        let coalition = self.coalition()?;
        let word = self.peek().text;
        let quantifier = coalition.is_none() && matches!(word, "A" | "E");
        let Some((letter, suffix)) = query_word(word).or(quantifier.then_some((word, ""))) else {
            return Err(self.expected("`P`, `R` or `S`"));
        };
        self.advance();
        let structure = self.reward_structure(letter)?;
        let optimum = self.optimum(suffix)?;
        let threshold = if quantifier || self.eat_all(&["=", "?"]) {
            None
        } else if let Some(relation) = self.order() {
            Some((relation, self.term()?))
        } else {
            return Err(self.expected("`=?`, or a bound such as `>=0.9`"));
        };
        self.expect("[")?;
        let body = self.nested(Context::Path, |parser| {
            Ok(match letter {
                "P" => Body::Probability(parser.term()?),
                "S" => Body::SteadyState(parser.term()?),
                "E" => Body::Exists(parser.term()?),
                "A" => Body::ForAll(parser.term()?),
                _ => Body::Reward(structure, parser.reward_body()?),
            })
        })?;
        let filter = self.filter_suffix(threshold.is_some())?;
        self.expect("]")?;
        let query = Query {
            coalition,
            optimum,
            threshold,
            body,
        };
        let query = self.finish(start, Form::Query(Box::new(query)));
        Ok(match filter {
            Some((operator, states)) => {
                self.finish(start, Form::Filter(operator, Box::new(query), Some(states)))
            }
            None => query,
        })
    }

    fn reward_structure(&mut self, letter: &str) -> Parsed<Option<Term<'a>>> {
        if self.sees(&["("]) {
            return Err(self.unsupported("modifiers of P, R and S"));
        }
        if letter != "R" || !self.eat("{") {
            return Ok(None);
        }
        let structure = self.term()?;
        self.expect("}")?;
        if self.sees(&["/"]) {
            return Err(self.unsupported("ratio rewards"));
        }
        Ok(Some(structure))
    }

    fn optimum(&mut self, suffix: &'a str) -> Parsed<Option<Optimum>> {
        let separate = suffix.is_empty() && self.peek().class == Class::Word;
        let optimum = match if separate { self.peek().text } else { suffix } {
            "min" => Optimum::Min,
            "max" => Optimum::Max,
            "minmin" | "minmax" | "maxmin" | "maxmax" => {
                return Err(self.unsupported("queries on interval models"));
            }
            _ => return Ok(None),
        };
        self.at += usize::from(separate);
        Ok(Some(optimum))
    }

    fn reward_body(&mut self) -> Parsed<RewardBody<'a>> {
        let alone = matches!(self.ahead(1).text, "]" | "{");
        Ok(if self.eat_all(&["C", "<="]) {
            RewardBody::Cumulative(self.term()?)
        } else if self.eat_all(&["I", "="]) {
            RewardBody::Instant(self.term()?)
        } else if alone && self.eat("C") {
            RewardBody::Total
        } else if alone && self.eat("S") {
            RewardBody::LongRun
        } else {
            RewardBody::Path(self.term()?)
        })
    }

    /// The older form of a filter: `{states}`, then perhaps `{min}` and `{max}`.
    fn filter_suffix(&mut self, bounded: bool) -> Parsed<Option<(FilterOperator, Box<Term<'a>>)>> {
        if !self.eat("{") {
            return Ok(None);
        }
        let states = Box::new(self.term()?);
        self.expect("}")?;
        let mut max = self.eat_all(&["{", "max", "}"]);
        let min = self.eat_all(&["{", "min", "}"]);
        max |= self.eat_all(&["{", "max", "}"]);
        let operator = match (min, max) {
            (true, true) => FilterOperator::Range,
            (true, false) => FilterOperator::Min,
            (false, true) => FilterOperator::Max,
            (false, false) if bounded => FilterOperator::ForAll,
            (false, false) => FilterOperator::State,
        };
        Ok(Some((operator, states)))
    }
}
