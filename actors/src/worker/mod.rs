//! A verification worker. It needs only a broker, keeps nothing that it cannot fetch again, and
//! serves every system there.

pub mod protocol;
mod queue;

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use actix::{Actor, AsyncContext, Context, Handler, Message, StreamHandler};
use entrust_decision::{Analyst, Bundle, Progress, Scenario, Summary};
use indexmap::IndexMap;
use tracing::info_span;

use crate::bus::{Broker, Bus, Delivery, Incoming, Reason, Role, SystemId, Topic};
use crate::node::Error;
use protocol::{Answer, Cancel, Fetch, JobId, Present, RollCall, Shard};
use queue::{Queue, Task};

/// How many scenarios are kept compiled.
const SCENARIOS: usize = 128;
/// The least time between two requests for one bundle.
const ASK_AGAIN: Duration = Duration::from_millis(50);
/// The least time between two answers to roll calls. Each answer goes to every Analyzer, so quicker
/// ones would swamp the broker while a fleet starts.
const ANSWER_AGAIN: Duration = Duration::from_secs(1);

pub(crate) async fn start(broker: &Broker, threads: usize) -> Result<Bus, Error> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .thread_name(|index| format!("worker-{index}"))
        .stack_size(16 << 20)
        .build()
        .map_err(|error| Error::Other(format!("cannot start a worker's threads: {error}")))?;
    let topics = [Topic::Shard, Topic::Bundle, Topic::Cancel, Topic::RollCall];
    let (bus, inbox) = Bus::connect(broker, Role::Worker, &SystemId::pool(), &topics).await?;
    let worker = Worker {
        name: format!("worker-{:08x}", bus.id() as u32),
        bus: bus.clone(),
        pool,
        scenarios: IndexMap::new(),
        queue: Queue::default(),
        running: None,
        will_announce: false,
        may_answer: Instant::now(),
    };
    Worker::create(|context| {
        context.add_stream(inbox);
        worker
    });
    Ok(bus)
}

struct Worker {
    name: String,
    bus: Bus,
    pool: rayon::ThreadPool,
    /// By hash, the least recently used first.
    scenarios: IndexMap<String, Stock>,
    queue: Queue,
    running: Option<(JobId, u64, Progress)>,
    will_announce: bool,
    /// The earliest time for the next answer to a roll call.
    may_answer: Instant,
}

enum Stock {
    Requested(Instant),
    Held(Arc<Held>),
}

/// A bundle, compiled by the first shard that needs it so that the actor's thread stays free.
struct Held {
    bundle: Bundle,
    analyst: OnceLock<Result<Analyst, String>>,
}

impl Held {
    fn summarise(&self, shard: &Shard, progress: &Progress) -> Result<Summary, String> {
        let analyst = self.analyst.get_or_init(|| {
            let scenario =
                Scenario::load(self.bundle.clone()).map_err(|problems| problems.to_string())?;
            Ok(Analyst::new(Arc::new(scenario)))
        });
        analyst
            .as_ref()?
            .summarise(&shard.conditions, shard.from..shard.to, progress)
            .map_err(|error| error.to_string())
    }
}

struct Finished;

impl Message for Finished {
    type Result = ();
}

impl Worker {
    fn on_shard(&mut self, delivery: &Delivery) {
        let Some(shard) = delivery.decode::<Shard>() else {
            return;
        };
        if self
            .running
            .as_ref()
            .is_some_and(|(job, from, _)| (*job, *from) == (shard.job, shard.from))
        {
            return;
        }
        let stock = match self.scenarios.shift_remove(&shard.scenario) {
            Some(Stock::Requested(at)) if at.elapsed() < ASK_AGAIN => Stock::Requested(at),
            Some(held @ Stock::Held(_)) => held,
            Some(Stock::Requested(_)) | None => {
                self.bus.to(&shard.system).send(
                    Topic::Fetch,
                    &Fetch {
                        scenario: shard.scenario.clone(),
                    },
                );
                Stock::Requested(Instant::now())
            }
        };
        self.scenarios.insert(shard.scenario.clone(), stock);
        if self.scenarios.len() > SCENARIOS {
            self.scenarios.shift_remove_index(0);
        }
        let due = delivery.received() + Duration::from_millis(shard.due_in_ms.into());
        if !self.queue.push(Task {
            shard,
            due,
            trace: delivery.trace().clone(),
        }) {
            delivery.reject(Reason::Overflow, "too many shards wait at this worker");
        }
    }

    fn on_bundle(&mut self, bundle: Bundle) {
        // Filed under the hash of what arrived, so nobody can pass off one scenario as another.
        if let Some(stock @ Stock::Requested(_)) = self.scenarios.get_mut(&bundle.hash()) {
            *stock = Stock::Held(Arc::new(Held {
                bundle,
                analyst: OnceLock::new(),
            }));
        }
    }

    fn on_cancel(&mut self, cancel: Cancel) {
        self.queue.cancel(cancel);
        if let Some((_, _, progress)) = self
            .running
            .as_ref()
            .filter(|(job, from, _)| cancel.covers(*job, *from))
        {
            progress.cancel();
        }
    }

    fn announce(&self) {
        self.bus.send(
            Topic::Worker,
            &Present {
                worker: self.name.clone(),
            },
        );
    }

    /// A fleet that starts calls the roll once for each system; one answer serves them all.
    fn on_roll_call(&mut self, context: &mut Context<Self>) {
        if !std::mem::replace(&mut self.will_announce, true) {
            let pause = self.may_answer.saturating_duration_since(Instant::now());
            context.run_later(pause, |worker, _| {
                worker.will_announce = false;
                worker.may_answer = Instant::now() + ANSWER_AGAIN;
                worker.announce();
            });
        }
    }

    fn work(&mut self, context: &mut Context<Self>) {
        if self.running.is_some() {
            return;
        }
        let held = |shard: &Shard| match self.scenarios.get(&shard.scenario) {
            Some(Stock::Held(held)) => Some(held.clone()),
            _ => None,
        };
        let Some(Task { shard, trace, .. }) = self
            .queue
            .pop(Instant::now(), |shard| held(shard).is_some())
        else {
            return;
        };
        let Some(held) = held(&shard) else { return };
        let progress = Progress::default();
        self.running = Some((shard.job, shard.from, progress.clone()));
        let (worker, bus, address) = (
            self.name.clone(),
            self.bus.to(&shard.system),
            context.address(),
        );
        self.pool.spawn(move || {
            let _span = trace
                .adopt(info_span!(
                    "shard",
                    worker,
                    from = shard.from,
                    to = shard.to
                ))
                .entered();
            let began = Instant::now();
            // A worker serves many systems, so a fault in one's analysis must not end it.
            let summary = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                held.summarise(&shard, &progress)
            }))
            .unwrap_or_else(|_| Err("the analysis crashed".into()));
            if !progress.is_cancelled() {
                let seconds = began.elapsed().as_secs_f64();
                bus.send(
                    Topic::Summary,
                    &Answer {
                        job: shard.job,
                        worker,
                        from: shard.from,
                        seconds,
                        summary,
                    },
                );
            }
            address.do_send(Finished);
        });
    }
}

impl Actor for Worker {
    type Context = Context<Self>;

    fn stopped(&mut self, _: &mut Context<Self>) {
        if let Some((_, _, progress)) = &self.running {
            progress.cancel();
        }
    }
}

impl Handler<Finished> for Worker {
    type Result = ();

    fn handle(&mut self, _: Finished, context: &mut Context<Self>) {
        self.running = None;
        self.work(context);
    }
}

impl StreamHandler<Incoming> for Worker {
    fn handle(&mut self, incoming: Incoming, context: &mut Context<Self>) {
        let Incoming::Message(delivery) = incoming else {
            return self.announce();
        };
        match delivery.topic() {
            Topic::Shard => self.on_shard(&delivery),
            Topic::Bundle => delivery
                .decode()
                .into_iter()
                .for_each(|bundle| self.on_bundle(bundle)),
            Topic::Cancel => delivery
                .decode()
                .into_iter()
                .for_each(|cancel| self.on_cancel(cancel)),
            Topic::RollCall if delivery.decode::<RollCall>().is_some() => {
                self.on_roll_call(context)
            }
            _ => {}
        }
        self.work(context);
    }
}
