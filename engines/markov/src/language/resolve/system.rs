//! Works out the parallel composition as a list of moves, and gives each move its player.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Positions, Resolver};
use crate::language::syntax::{ModelFile, Process, Relabelling, Sharing};
use crate::model::{ModelKind, Module, Move};

type Parts = Vec<(usize, Option<usize>)>;

/// The ways in which a process takes each action of its alphabet; a blocked action has none.
type Behaviour = BTreeMap<Option<usize>, Vec<Parts>>;

struct Composition<'a, 'm> {
    modules: &'m [Module],
    positions: &'m Positions<'a>,
    actions: &'m mut Positions<'a>,
    used: Vec<bool>,
    span: Range<usize>,
}

fn behaviour(index: usize, module: &Module) -> Behaviour {
    let actions = module.commands.iter().map(|command| command.action);
    actions
        .map(|action| (action, vec![vec![(index, action)]]))
        .collect()
}

impl<'a> Resolver<'a> {
    pub(super) fn moves(
        &mut self,
        file: &'a ModelFile<'a>,
        modules: &[Module],
        positions: &Positions<'a>,
        actions: &mut Positions<'a>,
    ) -> Option<Vec<Move>> {
        let mut whole = Behaviour::new();
        if let Some((keyword, process)) = &file.system {
            let mut composition = Composition {
                modules,
                positions,
                actions,
                used: vec![false; modules.len()],
                span: keyword.span(),
            };
            whole = self.process(process, &mut composition)?;
            if let Some(missing) = composition.used.iter().position(|used| !used) {
                let message = format!("the module `{}` is left out", modules[missing].name);
                return self.refuse(&keyword.span(), &message, "name every module once");
            }
        } else {
            for (index, module) in modules.iter().enumerate() {
                let span = file.modules[index].name.span();
                self.compose(&mut whole, behaviour(index, module), None, &span)?;
            }
        }
        let mut moves = Vec::new();
        for (action, ways) in whole {
            for parts in ways {
                self.check_writers(&parts, file, modules)?;
                let player = None;
                moves.push(Move {
                    action,
                    parts,
                    player,
                });
            }
        }
        self.assign_players(file, &mut moves, positions, actions)?;
        Some(moves)
    }

    fn process(
        &mut self,
        process: &Process<'a>,
        all: &mut Composition<'a, '_>,
    ) -> Option<Behaviour> {
        match process {
            Process::Module(name) => {
                let index = self.position("module", *name, all.positions)?;
                if std::mem::replace(&mut all.used[index], true) {
                    let message = format!("the module `{}` is named twice", name.text);
                    return self.refuse(&name.span(), &message, "copy it by renaming");
                }
                Some(behaviour(index, &all.modules[index]))
            }
            Process::Parallel(first, rest) => {
                let mut left = self.process(first, all)?;
                for (sharing, right) in rest {
                    let right = self.process(right, all)?;
                    let shared = match sharing {
                        Sharing::Common => None,
                        Sharing::Only(names) => {
                            let shared = names.iter();
                            let shared =
                                shared.map(|name| self.position("action", *name, all.actions));
                            Some(shared.collect::<Option<_>>()?)
                        }
                    };
                    self.compose(&mut left, right, shared, &all.span)?;
                }
                Some(left)
            }
            Process::Relabelled(inner, maps) => {
                let inner = self.process(inner, all)?;
                maps.iter()
                    .try_fold(inner, |inner, map| self.relabel(inner, map, all))
            }
        }
    }

    /// Puts `right` in parallel with `left`. By default they share the actions that both have.
    fn compose(
        &mut self,
        left: &mut Behaviour,
        mut right: Behaviour,
        shared: Option<BTreeSet<usize>>,
        span: &Range<usize>,
    ) -> Option<()> {
        let shared = shared.unwrap_or_else(|| {
            let common = right.keys().filter(|action| left.contains_key(action));
            common.flatten().copied().collect()
        });
        for action in shared.into_iter().map(Some) {
            let theirs = right.remove(&action).unwrap_or_default();
            let ours = left.entry(action).or_default();
            if let ([ours], [theirs]) = (ours.as_mut_slice(), theirs.as_slice()) {
                ours.extend(theirs);
                continue;
            }
            for our in std::mem::take(ours) {
                for their in &theirs {
                    self.charge(our.len() + their.len(), span)?;
                    ours.push([&our[..], their].concat());
                }
            }
        }
        for (action, ways) in right {
            left.entry(action).or_default().extend(ways);
        }
        Some(())
    }

    fn relabel(
        &mut self,
        mut inner: Behaviour,
        map: &Relabelling<'a>,
        all: &mut Composition<'a, '_>,
    ) -> Option<Behaviour> {
        let mut moved = Vec::new();
        for (old, new) in map {
            let old = self.position("action", *old, all.actions)?;
            let next = all.actions.len();
            let new = new.map(|name| *all.actions.entry(name.text).or_insert(next));
            moved.extend(inner.remove(&Some(old)).map(|ways| (new, ways)));
        }
        for (action, ways) in moved {
            self.charge(ways.len(), &all.span)?;
            inner.entry(action).or_default().extend(ways);
        }
        Some(inner)
    }

    /// Two modules that move together must not both set one global variable.
    fn check_writers(&mut self, parts: &Parts, file: &ModelFile, modules: &[Module]) -> Option<()> {
        if parts.len() == 1 || file.globals.is_empty() {
            return Some(());
        }
        let mut writers = FxHashMap::default();
        for &(module, action) in parts {
            let commands = &modules[module].commands;
            self.charge(commands.len() / 16, &file.modules[module].name.span())?;
            for command in commands.iter().filter(|command| command.action == action) {
                let assignments = command
                    .updates
                    .iter()
                    .flat_map(|update| &update.assignments);
                for (variable, _) in assignments {
                    if *writers.entry(*variable).or_insert(module) != module {
                        let name = file.globals.get(*variable)?.name.text;
                        let message = format!("two modules that move together both set `{name}`");
                        let problem = command.place.error(message);
                        return self.report(problem.help("let only one of them set it"));
                    }
                }
            }
        }
        Some(())
    }

    fn assign_players(
        &mut self,
        file: &'a ModelFile<'a>,
        moves: &mut [Move],
        modules: &Positions<'a>,
        actions: &Positions<'a>,
    ) -> Option<()> {
        match (self.outer.kind == ModelKind::Smg, file.players.first()) {
            (true, None) => {
                let cure = "add `player NAME module, [action] endplayer`";
                return self.refuse(&(0..0), "this game has no players", cure);
            }
            (false, Some(player)) => {
                let cure = "make the model's type `smg`";
                return self.refuse(&player.name.span(), "only a game has players", cure);
            }
            _ => {}
        }
        let mut names = BTreeSet::new();
        let mut owners = FxHashMap::default();
        for (index, player) in file.players.iter().enumerate() {
            if !names.insert(player.name.text) || index > usize::from(u16::MAX) {
                let message = "a game has at most 65536 players, each with its own name";
                return self.refuse(&player.name.span(), message, "rename or remove this one");
            }
            let owned = player.modules.iter().map(|name| ("module", name, modules));
            let owned = owned.chain(player.actions.iter().map(|name| ("action", name, actions)));
            for (what, name, known) in owned {
                let position = self.position(what, *name, known)?;
                if owners.insert((what, position), index).is_some() {
                    let message = format!("the {what} `{}` already has a player", name.text);
                    return self.refuse(&name.span(), &message, "give it to one player only");
                }
            }
        }
        for step in moves {
            let by_action = step
                .action
                .and_then(|action| owners.get(&("action", action)));
            let by_module = match step.parts[..] {
                [(module, _)] => owners.get(&("module", module)),
                _ => None,
            };
            step.player = by_action.or(by_module).copied();
        }
        Some(())
    }
}
