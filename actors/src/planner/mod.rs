//! The Planner: turns a verdict into a stepwise plan.

mod order;

use actix::{Actor, AsyncContext, Context, StreamHandler};
use entrust_decision::Configuration;
use entrust_text::Diagnostics;
use tracing::info_span;

use crate::bus::{Bus, Delivery, Incoming, Role, Topic};
use crate::control::{Automata, Best, Input, Machine, Output, Rounds, Shell};
use crate::messages::{Beat, Choice, Finding, Plan, Stay, Step, Verdict, WallTime};
use crate::mission::Mission;
use crate::node::{Error, Wiring};
pub(crate) use order::Order;

pub(crate) fn check(mission: &Mission) -> Result<(), Diagnostics> {
    Order::read(mission).map(drop)
}

pub(crate) async fn start(wiring: &Wiring, automata: &Automata) -> Result<Bus, Error> {
    let order = Order::read(&wiring.mission)?;
    let topics = [Topic::Verdict, Topic::Beat(Role::Analyzer)];
    let (bus, inbox) = Bus::connect(&wiring.broker, Role::Planner, &wiring.system, &topics).await?;
    let planner = Planner {
        bus: bus.clone(),
        machine: automata.machine("Planner")?,
        rounds: Rounds::new(&wiring.mission),
        order,
        draft: None,
    };
    Planner::create(|context| {
        context.add_stream(inbox);
        planner
    });
    Ok(bus)
}

struct Planner {
    bus: Bus,
    machine: Machine,
    rounds: Rounds,
    order: Order,
    draft: Option<Draft>,
}

struct Draft {
    verdict: Verdict,
    steps: Vec<Step>,
    received: WallTime,
}

/// The configuration that a verdict calls for. `None` is the failsafe.
pub(crate) fn target<'a>(finding: &'a Finding, choice: &'a Choice) -> Option<&'a Configuration> {
    match (choice, finding) {
        (Choice::Winner, Finding::Decided(decision)) => {
            decision.winner.as_ref().map(|winner| &winner.configuration)
        }
        (Choice::Proposal { kept }, _) => kept.as_ref().map(|kept| &kept.configuration),
        _ => None,
    }
}

impl Planner {
    fn on_verdict(&mut self, delivery: &Delivery, context: &mut Context<Self>) {
        let received = WallTime::now();
        let Some(verdict) = delivery.decode::<Verdict>() else {
            return;
        };
        if !self.rounds.admit(&verdict.start, delivery) {
            return;
        }
        let _span = delivery.span(info_span!("plan")).entered();
        let best = Best::of(
            target(&verdict.finding, &verdict.choice),
            &verdict.start.conditions.current,
        );
        self.offer(Input::Decided(best), context, |planner| {
            planner.draft = Some(Draft {
                verdict,
                steps: Vec::new(),
                received,
            });
        });
    }
}

impl Shell for Planner {
    fn machine(&mut self) -> &mut Machine {
        &mut self.machine
    }

    fn perform(&mut self, output: Output, _: &mut Context<Self>) -> Option<Input> {
        match output {
            Output::Compose => {
                let Draft { verdict, steps, .. } = self.draft.as_mut()?;
                *steps = self.order.steps(
                    &verdict.start.conditions.current,
                    target(&verdict.finding, &verdict.choice)?,
                );
                Some(Input::Composed(steps.len().max(1)))
            }
            Output::Plan(commands) => {
                let Draft {
                    verdict,
                    steps,
                    received,
                } = self.draft.take()?;
                let target = target(&verdict.finding, &verdict.choice)
                    .filter(|_| commands > 0)
                    .cloned();
                let steps = if target.is_some() { steps } else { Vec::new() };
                self.bus.set_epoch(verdict.start.round.epoch);
                self.bus.send(
                    Topic::Plan,
                    &Plan {
                        verdict,
                        target,
                        steps,
                        stay: Stay::until_now(received),
                    },
                );
                None
            }
            _ => None,
        }
    }
}

impl Actor for Planner {
    type Context = Context<Self>;
}

impl StreamHandler<Incoming> for Planner {
    fn handle(&mut self, incoming: Incoming, context: &mut Context<Self>) {
        let Incoming::Message(delivery) = incoming else {
            return;
        };
        self.catch_up(context);
        if delivery.topic() == Topic::Verdict {
            self.on_verdict(&delivery, context);
        } else if let Some(beat) = delivery
            .decode::<Beat>()
            .filter(|_| self.machine.is_sound())
        {
            self.bus.send(Topic::Beat(Role::Planner), &beat);
        }
    }
}
