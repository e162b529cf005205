//! Times one message hop through the embedded broker, and through each broker named by its URL.
//!
//!     cargo run --release -p entrust-actors --example hop -- mqtt://127.0.0.1

use entrust_actors::bus::{Broker, EmbeddedBroker, Security, measure_hops};

const MESSAGES: usize = 2000;
const BYTES: usize = 1000;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let embedded = EmbeddedBroker::start(0)?;
    let mut brokers = vec![("embedded".to_owned(), embedded.broker().clone())];
    for url in std::env::args().skip(1) {
        let broker = Broker::new(&url, &Security::default())?;
        brokers.push((url, broker));
    }
    for (name, broker) in brokers {
        let times = measure_hops(&broker, MESSAGES, BYTES).await?;
        let percentile = |share: usize| times[MESSAGES * share / 100].as_micros();
        println!(
            "{name}: p50 {} µs, p99 {} µs",
            percentile(50),
            percentile(99)
        );
    }
    Ok(())
}
