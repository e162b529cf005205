//! A mission whose controller and platform have passed their checks.

use std::sync::Arc;

use entrust_text::{Diagnostic, Diagnostics};

use super::Error;
use crate::argument::Grounds;
use crate::control::evidence::ControllerEvidence;
use crate::control::{Automata, MoveLog, self_test, verify_cached};
use crate::mission::Mission;

/// No actor of the controller can be started without one.
#[derive(Clone)]
pub struct Assured {
    pub(super) mission: Arc<Mission>,
    pub(super) automata: Automata,
    pub(super) grounds: Grounds,
    was_cached: bool,
}

impl Assured {
    pub fn establish(mission: Arc<Mission>) -> Result<Self, Error> {
        let automata = Automata::compose(&mission)?;
        let (controller, was_cached) = verify_cached(&automata)?;
        if !controller.passed() {
            return Err(refusal(&controller).into());
        }
        let platform = self_test();
        if let Some(check) = platform.checks.iter().find(|check| !check.passed) {
            return Err(Error::Other(format!(
                "this build of entrust fails its self-test: `{}` of the {} model gave {}, not {}",
                check.property, check.model, check.computed, check.expected
            )));
        }
        let grounds = Grounds {
            controller,
            network: automata.xml().to_owned(),
            platform,
        };
        Ok(Self {
            mission,
            automata,
            grounds,
            was_cached,
        })
    }

    pub fn logging_to(mut self, log: MoveLog) -> Self {
        self.automata = self.automata.logging_to(log);
        self
    }

    pub fn mission(&self) -> &Arc<Mission> {
        &self.mission
    }

    pub fn controller(&self) -> &ControllerEvidence {
        &self.grounds.controller
    }

    pub fn was_cached(&self) -> bool {
        self.was_cached
    }
}

fn refusal(controller: &ControllerEvidence) -> Diagnostics {
    let mut problems = Diagnostics::default();
    problems.extend(
        controller
            .properties
            .iter()
            .filter(|property| !property.passed())
            .map(|property| {
                let how = if property.holds {
                    "holds only vacuously"
                } else {
                    "is violated"
                };
                Diagnostic::new(format!(
                    "the controller {} may not run, since {} {how}: {}",
                    controller.name, property.id, property.text
                ))
                .help("`entrust verify` on this scenario shows why")
            }),
    );
    problems
}
