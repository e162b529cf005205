//! A file of the moves that the running automata made, and its replay on the verified network.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use entrust_automata::{Direction, Event, Limits};
use entrust_text::{Diagnostics, Source};
use serde::{Deserialize, Serialize};

use super::Automata;
use super::signal::PORTS;
use super::verification::diagnose;
use crate::managed::edge::Format;

/// One line of the file.
#[derive(Serialize, Deserialize)]
pub(super) struct Move {
    format: Format,
    /// Since 1970.
    micros: u64,
    process: String,
    /// `None` marks the start of the process.
    channel: Option<String>,
    indices: Vec<i32>,
    sent: bool,
}

impl Move {
    pub fn new(
        micros: u64,
        process: &str,
        channel: Option<&str>,
        indices: &[i32],
        sent: bool,
    ) -> Self {
        Self {
            format: Format,
            micros,
            process: process.into(),
            channel: channel.map(Into::into),
            indices: indices.into(),
            sent,
        }
    }
}

/// Several actors, and several processes of one host, may append to one file.
#[derive(Clone)]
pub struct MoveLog(Arc<File>);

impl MoveLog {
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self(Arc::new(
            File::options().create(true).append(true).open(path)?,
        )))
    }

    pub(super) fn append(&self, moves: &[Move]) {
        let lines: String = moves
            .iter()
            .filter_map(|entry| serde_json::to_string(entry).ok())
            .map(|line| line + "\n")
            .collect();
        if let Err(error) = (&*self.0).write_all(lines.as_bytes()) {
            tracing::warn!("cannot write the automata's moves: {error}");
        }
    }
}

/// Whether what the actors did is a run of the network that was verified.
pub struct Replay {
    pub moves: usize,
    /// Where and why it is not.
    pub divergence: Option<String>,
}

impl Automata {
    pub fn replay(&self, log: &Source) -> Result<Replay, Diagnostics> {
        let events = read_events(log)?;
        let divergence = self
            .network
            .replay(
                &PORTS.map(|(process, ..)| process),
                &events,
                &Limits::default(),
            )
            .map_err(diagnose)?;
        Ok(Replay {
            moves: events.len(),
            divergence: divergence.map(|divergence| divergence.to_string()),
        })
    }
}

fn read_events(log: &Source) -> Result<Vec<Event>, Diagnostics> {
    let mut moves = Vec::new();
    let mut origin = None;
    let mut offset = 0;
    for line in log.text().split_inclusive('\n') {
        let span = offset..offset + line.trim_end().len();
        offset += line.len();
        if span.is_empty() {
            continue;
        }
        let entry: Move = serde_json::from_str(line).map_err(|error| {
            log.error(span.clone(), format!("this is not a move: {error}"))
                .help("give a file that `--moves` wrote")
        })?;
        // Only the Monitor may keep time before its first input, so its start is the network's.
        if entry.channel.is_none()
            && entry.process == PORTS[0].0
            && origin.replace(entry.micros / 1000).is_some()
        {
            return Err(log
                .error(span, "a second Monitor starts here")
                .help("replay one Monitor's life at a time")
                .into());
        }
        moves.push(entry);
    }
    let origin = origin.ok_or_else(|| {
        log.error(0..0, "no Monitor starts in this file")
            .help("give a file that `--moves` wrote")
    })?;
    moves.sort_by_key(|entry| entry.micros);
    let events = moves.into_iter().filter_map(|entry| {
        Some(Event {
            instant: (entry.micros / 1000).saturating_sub(origin),
            process: entry.process,
            direction: if entry.sent {
                Direction::Send
            } else {
                Direction::Receive
            },
            channel: entry.channel?,
            indices: entry.indices,
        })
    });
    Ok(events.collect())
}
