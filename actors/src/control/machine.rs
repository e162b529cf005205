//! One MAPE automaton, interpreted against the wall clock.

use std::collections::VecDeque;
use std::fmt::Display;
use std::sync::Arc;
use std::time::Duration;

use actix::SpawnHandle;
use entrust_automata::{Interpreter, Network, Signal};
use entrust_text::Diagnostics;

use super::moves::{Move, MoveLog};
use super::signal::{Input, Output};
use super::verification::diagnose;
use crate::messages::WallTime;

pub struct Machine {
    process: &'static str,
    initial: Interpreter,
    /// `None` after an error, which verification rules out. The actor then stops passing on the
    /// beat, so the effectors' lease lapses.
    interpreter: Option<Interpreter>,
    /// The wall millisecond that is the automaton's time zero.
    origin_ms: u64,
    now: WallTime,
    outputs: VecDeque<Output>,
    log: Option<MoveLog>,
    moves: Vec<Move>,
    pub(super) alarm: Option<SpawnHandle>,
}

impl Machine {
    pub(super) fn new(
        network: Arc<Network>,
        process: &'static str,
        log: Option<MoveLog>,
    ) -> Result<Self, Diagnostics> {
        let initial = Interpreter::new(network, process).map_err(diagnose)?;
        let now = WallTime::now();
        let mut machine = Self {
            process,
            interpreter: Some(initial.clone()),
            initial,
            origin_ms: now.0 / 1000,
            now,
            outputs: VecDeque::new(),
            log,
            moves: Vec::new(),
            alarm: None,
        };
        machine.note(now.0, None, &[], false);
        machine.write_moves();
        Ok(machine)
    }

    pub fn is_sound(&self) -> bool {
        self.interpreter.is_some()
    }

    /// Starts afresh, as if the actor had been restarted.
    pub fn reset(&mut self) {
        self.interpreter = Some(self.initial.clone());
        self.origin_ms = self.now.0 / 1000;
        self.outputs.clear();
    }

    pub(super) fn catch_up(&mut self) {
        self.now = WallTime::now();
        let instant = self.now.0 / 1000 - self.origin_ms;
        for signal in self
            .attempt(|interpreter| interpreter.advance(instant))
            .unwrap_or_default()
        {
            // A timeout counts at its own instant. Lateness in acting on it is part of the link's delay.
            self.queue((self.origin_ms + signal.instant) * 1000, &signal);
        }
    }

    /// Whether the automaton took `input`.
    pub(super) fn offer(&mut self, input: Input) -> bool {
        let (channel, word) = input.channel();
        let Some(Some(signals)) =
            self.attempt(|interpreter| interpreter.offer(channel, word.as_slice()))
        else {
            return false;
        };
        self.note(self.now.0, Some(channel), word.as_slice(), false);
        signals
            .iter()
            .for_each(|signal| self.queue(self.now.0, signal));
        true
    }

    pub(super) fn next_output(&mut self) -> Option<Output> {
        self.outputs.pop_front()
    }

    pub(super) fn until_wake(&mut self) -> Option<Duration> {
        let instant = self.attempt(|interpreter| interpreter.next_wake())??;
        Some(Duration::from_micros(
            ((self.origin_ms + instant) * 1000).saturating_sub(WallTime::now().0),
        ))
    }

    pub(super) fn write_moves(&mut self) {
        if let Some(log) = self.log.as_ref().filter(|_| !self.moves.is_empty()) {
            log.append(&std::mem::take(&mut self.moves));
        }
    }

    fn queue(&mut self, micros: u64, signal: &Signal) {
        self.note(micros, Some(&signal.channel), &signal.indices, true);
        self.outputs
            .extend(Output::of(&signal.channel, &signal.indices));
    }

    fn note(&mut self, micros: u64, channel: Option<&str>, indices: &[i32], sent: bool) {
        if self.log.is_some() {
            self.moves
                .push(Move::new(micros, self.process, channel, indices, sent));
        }
    }

    fn attempt<T, E: Display>(
        &mut self,
        step: impl FnOnce(&mut Interpreter) -> Result<T, E>,
    ) -> Option<T> {
        match step(self.interpreter.as_mut()?) {
            Ok(value) => Some(value),
            Err(error) => {
                tracing::error!(
                    "the {} has stopped, and the failsafe will follow: {error}",
                    self.process
                );
                self.interpreter = None;
                None
            }
        }
    }
}
