//! Modules, their copies, variables and rewards.

use std::sync::Arc;

use entrust_text::{Diagnostics, Source};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Entry, Meanings, Positions, Resolver, Space, Symbols, all};
use crate::expression::{Expr, Kind};
use crate::language::MAX_MODULES;
use crate::language::lexer::Token;
use crate::language::syntax::{self, ModelFile};
use crate::model::{
    Command, Earned, Model, ModelKind, Module, RewardItem, RewardStructure, Update, Variable,
};
use crate::operator::Type;

pub fn model(source: &Source, file: &ModelFile) -> Result<Model, Diagnostics> {
    let rewards = file.rewards.iter();
    let players = file.players.iter();
    let header = Symbols {
        kind: file.kind.unwrap_or(ModelKind::Mdp),
        meanings: Meanings::default(),
        rewards: rewards
            .map(|block| Some(block.name?.name().to_owned()))
            .collect(),
        players: players.map(|player| player.name.text.to_owned()).collect(),
    };
    let mut resolver = Resolver::new(source, &header);
    let model = resolver.model(file);
    let (mut model, meanings) = resolver.finish(model)?;
    Arc::make_mut(&mut model.symbols).meanings = meanings;
    Ok(model)
}

/// The text of a module, and the renaming under which it is read.
#[derive(Clone)]
struct Instance<'a> {
    text: &'a syntax::Module<'a>,
    renaming: FxHashMap<&'a str, &'a str>,
}

/// What commands refer to.
struct Targets<'a> {
    /// The name and module of each variable.
    variables: Vec<(&'a str, Option<usize>)>,
    actions: Positions<'a>,
}

impl<'a> Resolver<'a> {
    fn model(&mut self, file: &'a ModelFile<'a>) -> Option<Model> {
        let mut constants = Vec::new();
        self.declare(&file.definitions, &mut constants);
        let positions = self.module_positions(file)?;
        let modules = file.modules.iter();
        let instances = all(modules.map(|module| self.instance(module, file, &positions)))?;
        let mut targets = Targets {
            variables: self.declare_variables(file, &instances),
            actions: Positions::default(),
        };
        for definition in &file.definitions {
            self.define(definition);
        }
        let globals = file.globals.iter();
        let mut variables: Vec<_> = globals
            .map(|text| self.variable(text, None, file))
            .collect();
        let mut modules = Vec::new();
        for (index, Instance { text, renaming }) in instances.into_iter().enumerate() {
            self.renaming = renaming;
            let locals = text.variables.iter();
            variables.extend(locals.map(|text| self.variable(text, Some(index), file)));
            let commands = text.commands.iter();
            let commands = all(commands.map(|text| self.command(text, index, &mut targets)));
            let name = file.modules[index].name.text.to_owned();
            modules.push(commands.map(|commands| Module { name, commands }));
            self.renaming.clear();
            self.renamed_formulas.clear();
        }
        let initial = all(file.initial.iter().map(|term| self.typed(term, Type::Bool)));
        let modules = all(modules.into_iter());
        let mut actions = targets.actions;
        let moves = modules
            .as_ref()
            .and_then(|all| self.moves(file, all, &positions, &mut actions));
        let mut names = FxHashSet::default();
        let blocks = file.rewards.iter();
        let rewards = all(blocks.map(|block| self.rewards(block, &actions, &mut names)));
        let mut actions: Vec<_> = actions.into_iter().collect();
        actions.sort_unstable_by_key(|(_, position)| *position);
        Some(Model {
            kind: self.outer.kind,
            constants,
            variables: all(variables.into_iter())?,
            initial: initial?.pop(),
            modules: modules?,
            actions: actions
                .into_iter()
                .map(|(name, _)| name.to_owned())
                .collect(),
            moves: moves?,
            rewards: rewards?,
            players: self.outer.players.clone(),
            symbols: Arc::new(self.outer.clone()),
        })
    }

    fn module_positions(&mut self, file: &'a ModelFile<'a>) -> Option<Positions<'a>> {
        if file.modules.is_empty() {
            let cure = "add `module NAME ... endmodule`, or check that this file is the model";
            return self.refuse(&(0..0), "the model has no module", cure);
        }
        if let Some(excess) = file.modules.get(MAX_MODULES) {
            let message = format!("the model is over the limit of {MAX_MODULES} modules");
            return self.refuse(&excess.name.span(), &message, "count alike modules in one");
        }
        let mut positions = Positions::default();
        for (index, syntax::Module { name, .. }) in file.modules.iter().enumerate() {
            if positions.insert(name.text, index).is_some() {
                let message = format!("there are two modules called `{}`", name.text);
                return self.refuse(&name.span(), &message, "give one of them another name");
            }
        }
        Some(positions)
    }

    fn instance(
        &mut self,
        module: &'a syntax::Module<'a>,
        file: &'a ModelFile<'a>,
        positions: &Positions<'a>,
    ) -> Option<Instance<'a>> {
        let mut text = module;
        let mut renaming: FxHashMap<&str, &str> = FxHashMap::default();
        let mut generations = 0;
        while let Some((base, pairs)) = &text.copy {
            generations += 1;
            if generations > file.modules.len() {
                let cure = "copy a module that is written out";
                return self.refuse(&base.span(), "this module is a copy of itself", cure);
            }
            // In a copy of a copy, the inner renaming applies first.
            self.charge(1 + pairs.len() + renaming.len(), &base.span())?;
            let mut inner = self.pairs(pairs)?;
            for new in inner.values_mut() {
                *new = renaming.get(*new).copied().unwrap_or(new);
            }
            renaming.extend(inner);
            text = &file.modules[self.position("module", *base, positions)?];
        }
        self.charge(
            text.variables.len() + text.commands.len(),
            &module.name.span(),
        )?;
        let mut names = text.variables.iter().map(|variable| variable.name.text);
        if let Some(name) = names.find(|name| generations > 0 && !renaming.contains_key(name)) {
            let message = format!("this copy must rename the variable `{name}`");
            let cure = format!("add `{name}=NEW_NAME` to its list");
            return self.refuse(&module.name.span(), &message, &cure);
        }
        Some(Instance { text, renaming })
    }

    fn pairs(&mut self, pairs: &[(Token<'a>, Token<'a>)]) -> Option<FxHashMap<&'a str, &'a str>> {
        let mut renaming = FxHashMap::default();
        for (old, new) in pairs {
            if self.formulas.contains_key(old.text) {
                let cure = "formulas are expanded first, so rename the variables that it reads";
                return self.refuse(&old.span(), "a formula cannot be renamed", cure);
            }
            if renaming.insert(old.text, new.text).is_some() {
                let message = format!("`{}` is renamed twice", old.text);
                return self.refuse(&old.span(), &message, "remove one of the pairs");
            }
        }
        Some(renaming)
    }

    fn declare_variables(
        &mut self,
        file: &'a ModelFile<'a>,
        instances: &[Instance<'a>],
    ) -> Vec<(&'a str, Option<usize>)> {
        let globals = file.globals.iter().map(|text| (text, None));
        let locals = instances.iter().enumerate().flat_map(|(index, instance)| {
            instance
                .text
                .variables
                .iter()
                .map(move |text| (text, Some(index)))
        });
        let mut declared = Vec::new();
        for (text, module) in globals.chain(locals) {
            let renamed = module.and_then(|index| {
                let name = *instances[index].renaming.get(text.name.text)?;
                Some((name, file.modules[index].name.span()))
            });
            let (name, span) = renamed.unwrap_or((text.name.text, text.name.span()));
            let expr = Expr::new(Kind::Variable(declared.len()), text.ty, self.place(&span));
            self.enter(Space::Name, name, span, Entry::Resolved(Some(expr)));
            declared.push((name, module));
        }
        declared
    }

    fn variable(
        &mut self,
        text: &'a syntax::Variable<'a>,
        module: Option<usize>,
        file: &ModelFile,
    ) -> Option<Variable> {
        let span = text.name.span();
        let zero = self.literal(text.ty, 0.0, &span);
        let range = match &text.range {
            Some((low, high)) => Some(
                self.constant(low, Type::Int)
                    .zip(self.constant(high, Type::Int))?,
            ),
            None if text.ty == Type::Bool => {
                Some((zero.clone(), self.literal(text.ty, 1.0, &span)))
            }
            None => None,
        };
        let initial = match &text.initial {
            Some(term) if file.initial.is_some() => {
                let message = "this model's initial states are given by its `init` block";
                return self.refuse(&term.span, message, "move this value into the block");
            }
            Some(term) => self.constant(term, text.ty)?,
            None => range.as_ref().map_or(zero, |(low, _)| low.clone()),
        };
        Some(Variable {
            name: self.renamed(text.name.text).to_owned(),
            ty: text.ty,
            range,
            initial,
            module,
            place: self.place(&span),
        })
    }

    fn command(
        &mut self,
        text: &'a syntax::Command<'a>,
        module: usize,
        targets: &mut Targets<'a>,
    ) -> Option<Command> {
        let action = text.action.map(|name| {
            let next = targets.actions.len();
            *targets
                .actions
                .entry(self.renamed(name.text))
                .or_insert(next)
        });
        let guard = self.typed(&text.guard, Type::Bool);
        let updates = all(text.updates.iter().map(|update| {
            let weight = self.typed(&update.weight, Type::Real);
            let mut assigned = FxHashSet::default();
            let assignments = all(update.assignments.iter().map(|(name, value)| {
                let (variable, ty) = self.target(*name, module, targets)?;
                if !assigned.insert(variable) {
                    let message = format!("this update sets `{}` twice", name.text);
                    return self.refuse(&name.span(), &message, "remove one of the two");
                }
                Some((variable, self.typed(value, ty)?))
            }));
            Some(Update {
                weight: weight?,
                assignments: assignments?,
            })
        }));
        Some(Command {
            action,
            guard: guard?,
            updates: updates?,
            place: self.place(&text.span),
        })
    }

    /// The variable that `module` assigns to.
    fn target(
        &mut self,
        name: Token<'a>,
        module: usize,
        targets: &Targets,
    ) -> Option<(usize, Type)> {
        let span = name.span();
        let expr = self.name(name.text, &span)?;
        let name = self.renamed(name.text);
        match *expr.kind() {
            Kind::Variable(index) if targets.variables[index].0 == name => {
                if targets.variables[index]
                    .1
                    .is_some_and(|owner| owner != module)
                {
                    let message = format!("`{name}` belongs to another module");
                    let cure = "synchronise with that module on an action, or make it `global`";
                    return self.refuse(&span, &message, cure);
                }
                Some((index, expr.ty()))
            }
            _ => {
                let message = format!("`{name}` is not a variable");
                self.refuse(&span, &message, "constants and formulas cannot be updated")
            }
        }
    }

    fn rewards(
        &mut self,
        block: &'a syntax::Rewards<'a>,
        actions: &Positions<'a>,
        names: &mut FxHashSet<&'a str>,
    ) -> Option<RewardStructure> {
        if let Some(name) = block.name.filter(|name| !names.insert(name.text)) {
            let message = format!("there are two reward structures called {}", name.text);
            return self.refuse(&name.span(), &message, "merge them, or rename one");
        }
        let items = all(block.items.iter().map(|item| {
            let guard = self.typed(&item.guard, Type::Bool);
            let value = self.typed(&item.value, Type::Real);
            let earned = match item.action {
                None => Earned::InState,
                Some(None) => Earned::OnMove(None),
                Some(Some(name)) => Earned::OnMove(Some(self.position("action", name, actions)?)),
            };
            Some(RewardItem {
                earned,
                guard: guard?,
                value: value?,
            })
        }))?;
        let name = block.name.map(|name| name.name().to_owned());
        Some(RewardStructure { name, items })
    }
}
