//! Makes one process from a template and its arguments.

use std::sync::Arc;

use entrust_text::Diagnostics;

use super::terms::{Place, Term};
use super::{Compiler, Scope, Symbol, Type};
use crate::code::{Code, Condition, Domain};
use crate::model::{EdgeSyntax, LocationSyntax, Template};
use crate::network::{Edge, Location, Port, Process, Slot};
use crate::syntax::tree::{Synchronisation, Variable};
use crate::syntax::{Checked, Span};

/// What an edge counts for in the size of the model, in terms.
const EDGE_SIZE: usize = 8;

/// An argument of a template, with where it was given.
pub(super) enum Argument {
    Reference(Place),
    Values(Vec<i32>, Span),
}

impl Compiler {
    /// Binds a parameter in the innermost scope.
    pub(super) fn bind(
        &mut self,
        formal: &Variable,
        given: Argument,
        constant: bool,
    ) -> Checked<()> {
        match given {
            Argument::Reference(mut place) => {
                place.writable &= !formal.element.constant;
                self.define(&formal.name, Symbol::Place(place))
            }
            Argument::Values(values, origin) => {
                let kind = self.type_of(formal)?;
                self.allocate(&formal.name, kind, &values, constant, &origin)
            }
        }
    }

    /// Compiles into the innermost scope, which is the process's own. Also gives that scope.
    pub(super) fn process(
        &mut self,
        name: String,
        template: &Template,
        arguments: Vec<Argument>,
    ) -> Result<(Process, Arc<Scope>), Diagnostics> {
        let (slot, clock) = (self.layout.slots.len(), self.layout.clocks.len() + 1);
        Arc::make_mut(&mut self.layout).slots.push(Slot {
            name: name.clone(),
            domain: Domain::new(0, template.locations.len() as i32 - 1),
            initial: template.initial as i32,
        });
        self.owner = Some(name.clone());
        for (formal, argument) in template.parameters.iter().zip(arguments) {
            self.bind(formal, argument, formal.element.constant)?;
        }
        for declaration in &template.declarations {
            self.declare(declaration)?;
        }
        self.effects = Default::default();
        let mut problems = Diagnostics::default();
        let (mut locations, mut edges) = (Vec::new(), Vec::new());
        for syntax in &template.locations {
            self.grow(EDGE_SIZE, &syntax.span)?;
            match self.location(syntax) {
                Ok(location) => locations.push(location),
                Err(problem) => problems.push(problem),
            }
        }
        for syntax in &template.edges {
            let span = &template.locations[syntax.source].span;
            problems.extend(self.select(syntax, span, &mut edges).err());
            if self.size > super::MAX_SIZE || problems.iter().count() > super::MAX_PROBLEMS {
                break;
            }
        }
        // They are named last, so that a location does not hide a global from the labels.
        for (number, location) in (0..).zip(&template.locations) {
            if let Some(name) = &location.name {
                problems.extend(self.define(name, Symbol::Location(slot, number)).err());
            }
        }
        problems.into_result(())?;
        for (index, edge) in edges.iter().enumerate() {
            let location = &mut locations[edge.source];
            location.edges.push(index);
            if edge.port.as_ref().is_none_or(|port| port.sends) {
                location.initiatives.push(index);
            }
        }
        let effects = std::mem::take(&mut self.effects);
        let process = Process {
            name,
            slots: slot..self.layout.slots.len(),
            clocks: clock..self.layout.clocks.len() + 1,
            locations,
            edges,
            shared_variables: effects
                .shared_variables
                .iter()
                .map(|n| n.to_string())
                .collect(),
            shared_clocks: effects
                .shared_clocks
                .iter()
                .map(|n| n.to_string())
                .collect(),
        };
        Ok((process, self.scopes.last().cloned().unwrap_or_default()))
    }

    fn location(&mut self, syntax: &LocationSyntax) -> Checked<Location> {
        let invariant = self.convex("an invariant", syntax.invariant.as_ref())?;
        if let Some(expression) = &syntax.invariant
            && invariant.contains(&|leaf| matches!(leaf, Condition::Clock(test) if !test.upper))
        {
            let problem = expression
                .span
                .error("an invariant may bound a clock only from above");
            return Err(problem.help("move the lower bound to the guards of the edges"));
        }
        Ok(Location {
            name: syntax
                .name
                .as_ref()
                .map_or(&syntax.id, |name| &name.text)
                .clone(),
            urgency: syntax.urgency,
            invariant,
            edges: Vec::new(),
            initiatives: Vec::new(),
            span: syntax.span.clone(),
        })
    }

    /// Adds an edge for each choice of the selections, the last varying fastest.
    fn select(&mut self, syntax: &EdgeSyntax, span: &Span, edges: &mut Vec<Edge>) -> Checked<()> {
        let domains = syntax
            .select
            .iter()
            .map(|binding| self.domain(&binding.domain));
        let domains: Vec<Domain> = domains.collect::<Checked<_>>()?;
        let span = syntax
            .select
            .first()
            .map_or(span, |binding| &binding.name.span);
        for choice in self.combinations(&domains, EDGE_SIZE, span)? {
            let edge = self.scoped(|this| {
                for (binding, value) in syntax.select.iter().zip(choice) {
                    this.define(&binding.name, Symbol::Number(value))?;
                }
                this.edge(syntax)
            })?;
            if !matches!(edge.guard, Condition::Data(Code::Constant(0))) {
                edges.push(edge);
            }
        }
        Ok(())
    }

    /// Every choice of one value from each domain. Each counts for `weight` terms.
    pub(super) fn combinations(
        &mut self,
        domains: &[Domain],
        weight: usize,
        span: &Span,
    ) -> Checked<Vec<Vec<i32>>> {
        let count = domains
            .iter()
            .fold(1usize, |count, d| count.saturating_mul(d.size()));
        self.grow(count.saturating_mul(weight + domains.len()), span)?;
        let choice = |mut number: usize| {
            let mut values = vec![0; domains.len()];
            for (value, domain) in values.iter_mut().zip(domains).rev() {
                *value = domain.low + (number % domain.size()) as i32;
                number /= domain.size();
            }
            values
        };
        Ok((0..count).map(choice).collect())
    }

    fn edge(&mut self, syntax: &EdgeSyntax) -> Checked<Edge> {
        let guard = self.convex("a guard", syntax.guard.as_ref())?;
        let port = syntax
            .synchronisation
            .as_ref()
            .map(|s| self.port(s))
            .transpose()?;
        if let (Some(Port { urgent: true, .. }), Some(expression)) = (&port, &syntax.guard)
            && guard.is_timed()
        {
            let problem = expression
                .span
                .error("an edge on an urgent channel may not test a clock");
            return Err(problem.help("use an invariant to force the edge"));
        }
        let update = syntax
            .update
            .iter()
            .map(|expression| self.effect(expression));
        Ok(Edge {
            source: syntax.source,
            target: syntax.target,
            guard,
            port,
            update: update.collect::<Checked<_>>()?,
        })
    }

    fn port(&mut self, syntax: &Synchronisation) -> Checked<Port> {
        let span = &syntax.channel.span;
        match self.pure("a synchronisation", span, |this| this.term(&syntax.channel))? {
            Term::Place(place) if let Type::Channel { urgent, broadcast } = *place.kind => {
                self.grow(
                    (place.candidates.end() - place.candidates.start()) as usize,
                    span,
                )?;
                Ok(Port {
                    channel: place.address,
                    candidates: place.candidates,
                    sends: syntax.sends,
                    urgent,
                    broadcast,
                })
            }
            other => Err(other.mismatch("a channel", span)),
        }
    }
}
