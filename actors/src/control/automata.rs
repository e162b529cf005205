//! A scenario's controller, joined with the links and the environment into one network.

use std::sync::Arc;

use entrust_automata::{Direction, Model, Network};
use entrust_text::{Diagnostic, Diagnostics, Source};
use sha2::{Digest, Sha256};

use super::evidence::Timing;
use super::signal::PORTS;
use super::{Machine, MoveLog};
use crate::mission::Mission;

const ENVIRONMENT: &str = include_str!("../../controllers/environment.xml");
/// A message's word must be able to say which of three things is best.
const FEWEST_STEPS: usize = 2;

/// The one network that is both model-checked and interpreted.
#[derive(Clone)]
pub struct Automata {
    pub(super) name: String,
    pub(super) timing: Timing,
    pub(super) network: Arc<Network>,
    xml: Arc<str>,
    log: Option<MoveLog>,
}

impl Automata {
    /// Only the four MAPE templates are the controller's to choose. All else is ours, so that no
    /// controller can pass by weakening its environment or its properties.
    pub fn compose(mission: &Mission) -> Result<Self, Diagnostics> {
        let controller = mission.controller();
        let mut model = Model::parse(&Source::new("environment.xml", ENVIRONMENT))?;
        model.adopt(
            &Model::parse(&controller.source)?,
            &PORTS.map(|(template, ..)| template),
        )?;
        let Timing {
            deadline_ms,
            link_ms,
            lease_ms,
        } = controller.timing;
        let steps = mission.scenario().knobs().len().max(FEWEST_STEPS) as u32;
        for (name, value) in [
            ("DEADLINE", deadline_ms),
            ("LINK", link_ms),
            ("LEASE", lease_ms),
            ("STEPS", steps),
        ] {
            model.set_constant(name, value as i32)?;
        }
        let network = model.compile()?;
        check_isolation(&network, &controller.name)?;
        Ok(Self {
            name: controller.name.clone(),
            timing: controller.timing,
            network: Arc::new(network),
            xml: model.to_xml().into(),
            log: None,
        })
    }

    /// The whole network as one UPPAAL file, with its queries.
    pub fn xml(&self) -> &str {
        &self.xml
    }

    pub fn hash(&self) -> String {
        hex::encode(Sha256::digest(self.xml.as_bytes()))
    }

    /// Has every actor that is started from here on write its automaton's moves to `log`.
    pub fn logging_to(mut self, log: MoveLog) -> Self {
        self.log = Some(log);
        self
    }

    pub(crate) fn machine(&self, process: &'static str) -> Result<Machine, Diagnostics> {
        Machine::new(self.network.clone(), process, self.log.clone())
    }
}

/// An automaton that reaches past its own channels would verify, and then act otherwise alone in
/// its process.
fn check_isolation(network: &Network, file: &str) -> Result<(), Diagnostics> {
    let mut problems = Diagnostics::default();
    for (process, inputs, outputs) in PORTS {
        for name in network.shared_state(process)? {
            problems.push(
                Diagnostic::new(format!("{file}: {process} uses the global `{name}`, but actors share nothing"))
                    .help("keep its state in its own declarations, and pass on what others need by a channel"),
            );
        }
        for (channel, direction) in network.channels_of(process)? {
            let (allowed, verb) = match direction {
                Direction::Receive => (inputs, "receive from"),
                Direction::Send => (outputs, "send on"),
            };
            if !allowed.contains(&channel.as_str()) {
                problems.push(
                    Diagnostic::new(format!("{file}: {process} cannot {verb} `{channel}`"))
                        .help(format!("it can {verb}: {}", allowed.join(", "))),
                );
            }
        }
    }
    problems.into_result(())
}
