//! A client of a MOOSDB, which reconnects for as long as the bridge runs.

use std::collections::VecDeque;
use std::io::{Error, Result};
use std::time::{Duration, Instant, SystemTime};

use entrust_decision::Value;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{interval, sleep, timeout};

use super::Ends;
use super::moos_wire::{self as wire, Message};
use super::relay::{Batch, News};
use super::table::{Channel, Kind};

/// A MOOSDB drops a client that is silent for five seconds.
const PULSE: Duration = Duration::from_millis(500);
/// How long a MOOSDB may owe an answer.
const PATIENCE: Duration = Duration::from_secs(2);
const RETRY: Duration = Duration::from_millis(250);

pub(super) async fn serve(address: String, name: String, mut ends: Ends) {
    let mut last_problem = String::new();
    while !ends.news.is_closed() {
        let problem = match timeout(PATIENCE, Session::open(&address, &name)).await {
            Ok(Ok(mut session)) => {
                tracing::info!("connected to the MOOSDB at {address}");
                last_problem.clear();
                let Err(problem) = session.relay(&mut ends).await else {
                    return;
                };
                let _ = ends.news.send(News::Down).await;
                problem.to_string()
            }
            Ok(Err(problem)) => problem.to_string(),
            Err(_) => "it does not answer".to_owned(),
        };
        if problem != last_problem {
            tracing::warn!("no link to the MOOSDB at {address}, and trying again: {problem}");
            last_problem = problem;
        }
        sleep(RETRY).await;
        // These were meant for the link that broke.
        while ends.batches.try_recv().is_ok() {}
    }
}

struct Session {
    stream: TcpStream,
    received: Vec<u8>,
    name: String,
    /// The MOOSDB's time, which may be warped, and when that was.
    clock: (f64, Instant),
    /// Each packet begins with a timing message, whose answer shows that it has been dealt with.
    unanswered: VecDeque<(Instant, Sent)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Sent {
    Registration,
    Batch(u64),
    Pulse,
}

impl Session {
    async fn open(address: &str, name: &str) -> Result<Self> {
        let stream = TcpStream::connect(address).await?;
        stream.set_nodelay(true)?;
        let now = SystemTime::UNIX_EPOCH
            .elapsed()
            .unwrap_or_default()
            .as_secs_f64();
        let mut session = Self {
            stream,
            received: Vec::new(),
            name: name.to_owned(),
            clock: (now, Instant::now()),
            unanswered: VecDeque::new(),
        };
        let introduction = Message {
            text: name.to_owned(),
            is_text: true,
            ..session.message(wire::INTRODUCE, "asynchronous")
        };
        session
            .stream
            .write_all(&[&wire::GREETING[..], &wire::packet(&[introduction])].concat())
            .await?;
        let answer = session
            .receive()
            .await?
            .into_iter()
            .next()
            .unwrap_or_default();
        if (answer.purpose, answer.text.as_str()) != (wire::WELCOME, "asynchronous") {
            return Err(Error::other(format!(
                "it refused us, or is older than MOOS 10: {:.200?}",
                answer.text
            )));
        }
        // The welcome holds the skew between its clock and ours.
        session.clock.0 += answer.number;
        Ok(session)
    }

    /// `Ok` when the bridge has stopped.
    async fn relay(&mut self, ends: &mut Ends) -> Result<()> {
        let inputs = ends.channels.iter().filter(|channel| !channel.is_output());
        let registrations = inputs
            .map(|channel| self.message(wire::REGISTER, &channel.name))
            .collect();
        self.send(registrations, Sent::Registration).await?;
        let mut pulses = interval(PULSE);
        loop {
            tokio::select! {
                batch = ends.batches.recv() => {
                    let Some(Batch { number, writes }) = batch else {
                        return Ok(());
                    };
                    let posts = writes.iter().map(|(index, value)| self.post(&ends.channels[*index], value));
                    self.send(posts.collect(), Sent::Batch(number)).await?;
                }
                messages = self.receive() => {
                    for news in self.interpret(&messages?, &ends.channels) {
                        let _ = ends.news.send(news).await;
                    }
                }
                _ = pulses.tick() => {
                    if self.unanswered.front().is_some_and(|(sent, _)| sent.elapsed() > PATIENCE) {
                        return Err(Error::other("it has stopped answering"));
                    }
                    self.send(Vec::new(), Sent::Pulse).await?;
                }
            }
        }
    }

    fn interpret(&mut self, messages: &[Message], channels: &[Channel]) -> Vec<News> {
        let mut answered = None;
        if let Some(timing) = messages
            .first()
            .filter(|first| first.purpose == wire::TIMING)
        {
            self.clock = (timing.number, Instant::now());
            answered = self.unanswered.pop_front().map(|(_, sent)| sent);
        }
        // A registration is answered with each variable's last value, however old.
        let is_old = answered == Some(Sent::Registration);
        let mut news = Vec::new();
        for message in messages
            .iter()
            .filter(|message| message.purpose == wire::NOTIFY)
        {
            let readers = channels
                .iter()
                .enumerate()
                .filter(|(_, channel)| channel.name == message.key);
            news.extend(readers.map(|(channel, _)| News::Reading {
                channel,
                value: message.value(),
                is_old,
            }));
        }
        match answered {
            Some(Sent::Registration) => news.push(News::Up),
            Some(Sent::Batch(number)) => news.push(News::Confirmed(number)),
            Some(Sent::Pulse) | None => {}
        }
        news
    }

    fn message(&self, purpose: u8, key: &str) -> Message {
        let time = self.clock.0 + self.clock.1.elapsed().as_secs_f64();
        Message {
            purpose,
            source: self.name.clone(),
            key: key.to_owned(),
            time,
            ..Message::default()
        }
    }

    fn post(&self, channel: &Channel, value: &Value) -> Message {
        let message = self.message(wire::NOTIFY, &channel.name);
        match (channel.kind, value) {
            (Kind::Bool | Kind::String, _) => Message {
                text: value.to_string(),
                is_text: true,
                ..message
            },
            (_, Value::Bool(truth)) => Message {
                number: f64::from(*truth),
                ..message
            },
            _ => Message {
                number: value.number().unwrap_or_default(),
                ..message
            },
        }
    }

    async fn send(&mut self, mut messages: Vec<Message>, sent: Sent) -> Result<()> {
        messages.insert(0, self.message(wire::TIMING, "_async_timing"));
        self.unanswered.push_back((Instant::now(), sent));
        timeout(PATIENCE, self.stream.write_all(&wire::packet(&messages))).await?
    }

    /// The next packet. Cancelling it loses nothing.
    async fn receive(&mut self) -> Result<Vec<Message>> {
        loop {
            if let Some(messages) = wire::unpack(&mut self.received).map_err(Error::other)? {
                return Ok(messages);
            }
            self.received.reserve(4096);
            if self.stream.read_buf(&mut self.received).await? == 0 {
                return Err(Error::other("it closed the connection"));
            }
        }
    }
}
