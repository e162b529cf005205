//! The bare cost of one message hop, against which the loop's latency is judged.

use std::time::{Duration, Instant};

use super::{Broker, Bus, Error, Role, SystemId, Topic};

const WARM_UP: usize = 20;
const PATIENCE: Duration = Duration::from_secs(5);

/// Times `count` messages of `bytes` each, one at a time, from one connection through the broker to
/// another, and returns the times from shortest to longest. A round trip is two such hops.
pub async fn measure_hops(
    broker: &Broker,
    count: usize,
    bytes: usize,
) -> Result<Vec<Duration>, Error> {
    let (sender, _) = Bus::connect(broker, Role::Operator, &SystemId::pool(), &[]).await?;
    let system = SystemId::from_name(&format!("echo-{:016x}", sender.id()));
    let sender = sender.to(&system);
    let (receiver, mut inbox) =
        Bus::connect(broker, Role::Operator, &system, &[Topic::Echo]).await?;
    let body = "x".repeat(bytes);
    let mut times = Vec::new();
    for _ in 0..count.saturating_add(WARM_UP) {
        let start = Instant::now();
        sender.send(Topic::Echo, &body);
        let delivery = tokio::time::timeout(PATIENCE, inbox.next_message())
            .await
            .ok()
            .flatten();
        if delivery
            .and_then(|delivery| delivery.decode::<String>())
            .is_none()
        {
            return Err(Error::Stalled {
                broker: broker.to_string(),
            });
        }
        times.push(start.elapsed());
    }
    sender.close().await;
    receiver.close().await;
    times.drain(..WARM_UP);
    times.sort();
    Ok(times)
}
