//! A bounded queue in which one topic's flood can neither evict nor hold up another topic.

use std::collections::VecDeque;

use super::Topic;

/// The most messages that wait on one topic.
pub(super) const LANE_MESSAGES: usize = 16_384;
/// The most bytes that wait on one topic.
const LANE_BYTES: usize = 32 << 20;
/// An edge topic with more messages waiting than this gives way to the other topics.
const BACKLOG: usize = 32;

struct Waiting<T> {
    arrival: u64,
    bytes: usize,
    item: T,
}

struct Lane<T> {
    topic: Topic,
    waiting: VecDeque<Waiting<T>>,
    bytes: usize,
    has_lost: bool,
}

impl<T> Lane<T> {
    fn take(&mut self) -> Option<T> {
        let first = self.waiting.pop_front()?;
        self.bytes -= first.bytes;
        if self.waiting.is_empty() {
            self.waiting.shrink_to(BACKLOG);
        }
        Some(first.item)
    }
}

pub(super) struct Next<T> {
    pub topic: Topic,
    pub item: T,
    /// Whether the messages just before this one, on its topic, were evicted.
    pub follows_loss: bool,
}

pub(super) struct Lanes<T> {
    lanes: Vec<Lane<T>>,
    arrivals: u64,
}

impl<T> Default for Lanes<T> {
    fn default() -> Self {
        Self {
            lanes: Vec::new(),
            arrivals: 0,
        }
    }
}

impl<T> Lanes<T> {
    /// Always takes the item, and returns how many older ones of its topic made room for it.
    pub fn push(&mut self, topic: Topic, bytes: usize, item: T) -> usize {
        let index = self
            .lanes
            .iter()
            .position(|lane| lane.topic == topic)
            .unwrap_or_else(|| {
                self.lanes.push(Lane {
                    topic,
                    waiting: VecDeque::new(),
                    bytes: 0,
                    has_lost: false,
                });
                self.lanes.len() - 1
            });
        let lane = &mut self.lanes[index];
        let mut evicted = 0;
        while (lane.waiting.len() >= LANE_MESSAGES || lane.bytes + bytes > LANE_BYTES)
            && lane.take().is_some()
        {
            lane.has_lost = true;
            evicted += 1;
        }
        self.arrivals += 1;
        lane.bytes += bytes;
        lane.waiting.push_back(Waiting {
            arrival: self.arrivals,
            bytes,
            item,
        });
        evicted
    }

    /// The item that came first, passing over edge topics with a backlog while others wait.
    pub fn pop(&mut self) -> Option<Next<T>> {
        let (_, lane) = self
            .lanes
            .iter_mut()
            .filter_map(|lane| {
                let gives_way = lane.topic.is_edge() && lane.waiting.len() > BACKLOG;
                Some(((gives_way, lane.waiting.front()?.arrival), lane))
            })
            .min_by_key(|(rank, _)| *rank)?;
        let item = lane.take()?;
        Some(Next {
            topic: lane.topic,
            item,
            follows_loss: std::mem::take(&mut lane.has_lost),
        })
    }

    pub fn is_empty(&self) -> bool {
        self.lanes.iter().all(|lane| lane.waiting.is_empty())
    }
}
