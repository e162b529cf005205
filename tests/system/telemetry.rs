//! Traces and metrics, as a collector receives them from separate processes.

use std::collections::BTreeSet;
use std::net::TcpListener;

use entrust_actors::bus::{Bus, EmbeddedBroker, Role, SystemId, Topic};
use serde_json::json;

use crate::collector::{Collector, HEADERS, Span};
use crate::harness::{Desk, Process};

fn exporting(desk: &Desk, line: &str, endpoint: &str) -> Process {
    let mut command = desk.command(line);
    command
        .env("OTEL_EXPORTER_OTLP_ENDPOINT", endpoint)
        .env("OTEL_EXPORTER_OTLP_HEADERS", HEADERS);
    Process::start(command.env("NO_PROXY", "127.0.0.1"))
}

/// The names from the root of the span's trace down to the span.
fn lineage(span: &Span, all: &[Span]) -> String {
    if span.parent.is_empty() {
        return span.name.clone();
    }
    let parent = all
        .iter()
        .find(|other| other.trace == span.trace && other.id == span.parent);
    format!(
        "{} > {}",
        parent.map_or("LOST".into(), |parent| lineage(parent, all)),
        span.name
    )
}

#[test]
fn one_adaptation_is_one_trace_across_processes() {
    let (desk, collector, embedded) = (
        Desk::new(),
        Collector::start(),
        EmbeddedBroker::start(0).unwrap(),
    );
    // A deadline that a busy machine cannot miss, so that there is one round for each event.
    desk.scenario("uuv", |text| {
        crate::harness::replaced(&text, "deadline = \"2s\"", "deadline = \"30s\"")
    });
    let start = |role: &str| {
        let line = format!(
            "node {role} --scenario scenario --out knowledge --json --broker {}",
            embedded.broker()
        );
        let node = exporting(&desk, &line, &collector.endpoint);
        node.await_stderr("ready");
        node
    };
    let nodes = [
        "argument", "worker", "worker", "executor", "planner", "analyzer", "monitor",
    ]
    .map(start);
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let (operator, _) = Bus::connect(
            embedded.broker(),
            Role::Operator,
            &SystemId::from_name("uuv"),
            &[],
        )
        .await
        .unwrap();
        operator.send_json(Topic::Amend, &json!({ "format": 2 }));
        operator.close().await;
    });
    start("simulator").finish().expect(0);
    nodes.iter().for_each(|node| node.signal("TERM"));
    let [argument, ..] = nodes.map(|node| node.finish().expect(0));
    let (adaptations, received) = (argument.json().len(), collector.received());

    let named = |name: &'static str| received.spans.iter().filter(move |span| span.name == name);
    let traces: BTreeSet<_> = named("argument").map(|span| &span.trace).collect();
    assert!(adaptations >= 7, "{}", argument.stdout);
    assert_eq!(traces.len(), adaptations);
    let mut unobserved = 0;
    for trace in traces {
        let spans: Vec<Span> = received
            .spans
            .iter()
            .filter(|span| span.trace == *trace)
            .cloned()
            .collect();
        let found: BTreeSet<String> = spans
            .iter()
            .map(|span| format!("{}: {}", span.service, lineage(span, &spans)))
            .collect();
        let expected = [
            "entrust-managed: observe",
            "entrust-monitor: observe > monitor",
            "entrust-analyzer: observe > monitor > analysis",
            "entrust-worker: observe > monitor > analysis > shard",
            "entrust-analyzer: observe > monitor > analysis > confirm",
            "entrust-planner: observe > monitor > analysis > plan",
            "entrust-argument: observe > monitor > analysis > plan > record",
            "entrust-executor: observe > monitor > analysis > plan > record > execute",
            "entrust-executor: observe > monitor > analysis > plan > record > execute > step",
            "entrust-managed: observe > monitor > analysis > plan > record > execute > step > effect",
            "entrust-argument: observe > monitor > analysis > plan > record > execute > argument",
        ];
        if spans.iter().any(|span| span.name == "observe") {
            assert_eq!(found, expected.map(String::from).into());
        } else {
            let rest = expected[1..]
                .iter()
                .map(|line| line.replace("observe > ", ""));
            assert_eq!(found, rest.collect());
            unobserved += 1;
        }
    }
    assert!(
        unobserved <= 1,
        "only the round at startup has no observation for its cause"
    );
    assert_eq!(
        named("shard")
            .map(|span| &span.instance)
            .collect::<BTreeSet<_>>()
            .len(),
        2,
        "both workers"
    );

    assert_eq!(
        received.total(&["entrust.adaptation.duration", "system=uuv"]),
        adaptations as u64
    );
    assert_eq!(
        received.total(&["entrust.stage.duration", "stage=step"]),
        named("step").count() as u64
    );
    assert_eq!(
        received.total(&["entrust.messages.dropped", "topic=amend", "reason=format"]),
        1
    );
}

#[test]
fn a_collector_that_never_answers_is_not_waited_for() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let desk = Desk::new();
    let mut command = desk.command("run uuv --json");
    command.env(
        "OTEL_EXPORTER_OTLP_ENDPOINT",
        format!("http://{}/sesame", silent.local_addr().unwrap()),
    );
    // Every span is exported at once and with no time limit, so a single wait would be for ever.
    command
        .env("OTEL_BSP_MAX_EXPORT_BATCH_SIZE", "1")
        .env("OTEL_EXPORTER_OTLP_TIMEOUT", "0");
    let run = Process::start(command.env("NO_PROXY", "127.0.0.1"))
        .finish()
        .expect(0);
    assert!(run.json().len() >= 7, "{}", run.stdout);
    assert_eq!(
        run.stderr
            .matches("traces do not reach the collector")
            .count(),
        1,
        "{}",
        run.stderr
    );
    assert!(!run.stderr.contains("sesame"));
}

#[test]
fn a_protocol_that_is_not_supported_is_refused_by_name() {
    let desk = Desk::new();
    let mut command = desk.command("run uuv");
    command
        .env("OTEL_EXPORTER_OTLP_ENDPOINT", "http://127.0.0.1:4317")
        .env("OTEL_EXPORTER_OTLP_PROTOCOL", "grpc");
    let refusal = Process::start(&mut command).finish().expect(2);
    assert!(
        refusal
            .stderr
            .contains("OTEL_EXPORTER_OTLP_PROTOCOL=grpc is not supported"),
        "{}",
        refusal.stderr
    );
}
