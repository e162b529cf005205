//! Joins an actor to its automaton. The automaton decides; the actor only carries out.

use actix::{Actor, AsyncContext, Context};

use super::machine::Machine;
use super::signal::{Input, Output};

pub trait Shell: Actor<Context = Context<Self>> {
    fn machine(&mut self) -> &mut Machine;

    /// Carries out what the automaton asks for, and gives the answer if that is known at once.
    fn perform(&mut self, output: Output, context: &mut Context<Self>) -> Option<Input>;

    /// Lets the automaton's time catch up with the wall clock, acting on any timeout on the way.
    /// Call it first whenever something happens, so that events are handled in their true order.
    fn catch_up(&mut self, context: &mut Context<Self>) {
        self.machine().catch_up();
        drain(self, context);
    }

    /// Offers `input` to the automaton. If it listens, `prepare` runs before anything is performed.
    fn offer(
        &mut self,
        input: Input,
        context: &mut Context<Self>,
        prepare: impl FnOnce(&mut Self),
    ) -> bool {
        let taken = self.machine().offer(input);
        if taken {
            prepare(self);
        }
        drain(self, context);
        taken
    }

    fn tell(&mut self, input: Input, context: &mut Context<Self>) -> bool {
        self.offer(input, context, |_| ())
    }
}

fn drain<S: Shell>(shell: &mut S, context: &mut Context<S>) {
    while let Some(output) = shell.machine().next_output() {
        if let Some(answer) = shell.perform(output, context) {
            shell.machine().offer(answer);
        }
    }
    let machine = shell.machine();
    machine.write_moves();
    if let Some(alarm) = machine.alarm.take() {
        context.cancel_future(alarm);
    }
    machine.alarm = machine
        .until_wake()
        .map(|wait| context.run_later(wait, |shell, context| shell.catch_up(context)));
}
