//! What an operator asks of a running system: amendments and endorsements.

use actix::Context;

use super::Monitor;
use super::Phase;
use super::rounds::Cause;
use crate::bus::{Delivery, Reason};
use crate::managed::edge::Amend;
use crate::messages::{Endorsed, Trigger};

/// Every message of a round lists its amendments, and one too large to send would never be answered.
const MOST_AMENDMENTS: usize = 32;
const MOST_TEXT_BYTES: usize = 16 << 10;

impl Monitor {
    pub(super) fn on_amend(&mut self, delivery: &Delivery, context: &mut Context<Self>) {
        let Some(amend) = delivery.json::<Amend>() else {
            return;
        };
        // Those of the round under way join the next one if it is lost.
        let causes = self.pending.iter().chain(&self.under_way);
        let waiting: usize = causes.map(Cause::amendments).sum();
        if self.phase != Phase::Running || waiting >= MOST_AMENDMENTS {
            return delivery.reject(
                Reason::Overflow,
                "the controller cannot take an amendment now: send it again",
            );
        }
        if amend.by.trim().is_empty() || amend.reason.trim().is_empty() {
            return delivery.reject(
                Reason::Invalid,
                "an amendment must say who makes it (`by`) and why (`reason`)",
            );
        }
        let texts = amend
            .requirements
            .values()
            .chain([&amend.by, &amend.reason]);
        if texts.map(String::len).sum::<usize>() > MOST_TEXT_BYTES {
            return delivery.reject(
                Reason::Oversized,
                format!("an amendment's texts may have {MOST_TEXT_BYTES} bytes in all"),
            );
        }
        match self.view.amend(amend) {
            Ok(Some(amendment)) => {
                self.notice(Trigger::Amendment(amendment), delivery.trace(), context)
            }
            Ok(None) => delivery.reject(Reason::Repeated, "the amendment changes nothing"),
            Err(problems) => delivery.reject(Reason::Invalid, problems),
        }
    }

    pub(super) fn on_endorsed(&mut self, delivery: &Delivery, context: &mut Context<Self>) {
        let Some(endorsed) = delivery.decode::<Endorsed>() else {
            return;
        };
        if endorsed.proposal != self.round || !self.is_idle() {
            delivery.reject(Reason::Stale, "the system has changed since the proposal");
        } else if endorsed.approved {
            self.notice(Trigger::Endorsement(endorsed), delivery.trace(), context);
        } else {
            self.proposed_at = None;
            self.publish_status();
        }
    }
}
