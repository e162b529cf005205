//! The engine against the brute-force checker, on small random networks.
//! `PROPTEST_CASES` sets how many, and `PROPTEST_RNG_SEED` which.

use std::collections::HashSet;

use entrust_automata::{Direction, Ending, Event, Limits, Trace};
use entrust_text::Source;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use proptest::{collection::vec, option::weighted, sample::select};

use crate::brute_force::*;
use crate::notation::{check, network};

/// With these relations whole delays reach whatever real ones do (Henzinger, Manna and Pnueli).
const CLOSED: &[&str] = &["<=", "==", ">="];
const ALL: &[&str] = &["<", "<=", "==", ">=", ">"];

fn test(relations: &'static [&'static str], shifts: f64) -> impl Strategy<Value = Test> {
    let parts = (
        0..CLOCKS,
        prop::bool::weighted(shifts),
        select(relations),
        0..=LARGEST_CONSTANT,
    );
    parts.prop_map(|(clock, shifted, relation, constant)| Test {
        clock,
        shifted,
        relation,
        constant,
    })
}

fn edge(relations: &'static [&'static str]) -> impl Strategy<Value = Edge> {
    let channels = select(&[Channel::Binary, Channel::Urgent, Channel::Broadcast][..]);
    let flags = (
        weighted(0.1, any::<bool>()),
        weighted(0.1, any::<bool>()),
        prop::bool::weighted(0.2),
    );
    let resets = vec((0..CLOCKS, select(&[0, 0, 0, 1][..])), 0..3);
    let port = weighted(0.4, (channels, any::<bool>()));
    (
        0..LOCATIONS,
        0..LOCATIONS,
        vec(test(relations, 0.2), 0..3),
        flags,
        port,
        resets,
    )
        .prop_map(
            move |(
                source,
                target,
                mut guard,
                (needs_flag, sets_flag, toggles_own),
                port,
                resets,
            )| {
                // Missing a broadcast negates the guard, which would make a closed one open.
                let negated = port == Some((Channel::Broadcast, false)) && relations == CLOSED;
                if negated || matches!(port, Some((Channel::Urgent, _))) {
                    guard.clear();
                }
                Edge {
                    source,
                    target,
                    guard,
                    needs_flag,
                    sets_flag,
                    toggles_own,
                    port,
                    resets,
                }
            },
        )
}

fn automata(relations: &'static [&'static str]) -> impl Strategy<Value = Vec<Automaton>> {
    let kind =
        prop_oneof![12 => Just(Kind::Plain), 1 => Just(Kind::Urgent), 1 => Just(Kind::Committed)];
    let upper = &relations[..if relations == CLOSED { 1 } else { 2 }];
    let invariant = test(upper, 0.2).prop_map(|test| Test {
        constant: test.constant.max(1),
        ..test
    });
    let automaton = (
        vec((kind, weighted(0.6, invariant)), LOCATIONS),
        vec(edge(relations), 3..8),
    );
    vec(
        automaton.prop_map(|(locations, edges)| Automaton { locations, edges }),
        2..=3,
    )
}

fn property(relations: &'static [&'static str]) -> impl Strategy<Value = Property> {
    let at =
        (0..2usize, 0..LOCATIONS).prop_map(|(process, location)| Property::At(process, location));
    let leaf = prop_oneof![
        6 => at,
        1 => Just(Property::Flag),
        4 => test(relations, 0.0).prop_map(Property::Clock),
        1 => Just(if relations == CLOSED { Property::Flag } else { Property::Deadlock }),
    ];
    leaf.prop_recursive(3, 6, 2, move |inner| {
        (0..3, inner.clone(), inner).prop_map(move |(form, a, b)| match form {
            0 if relations != CLOSED => Property::Not(a.into()),
            1 => Property::Or(a.into(), b.into()),
            _ => Property::And(a.into(), b.into()),
        })
    })
}

fn write_test(
    Test {
        clock,
        shifted,
        relation,
        constant,
    }: &Test,
) -> String {
    match shifted {
        true => format!("x[({clock} + own) % {CLOCKS}] {relation} {constant}"),
        false => format!("x[{clock}] {relation} {constant}"),
    }
}

fn write_property(property: &Property) -> String {
    match property {
        Property::At(process, location) => format!("P{process}.L{location}"),
        Property::Flag => "flag".into(),
        Property::Clock(test) => write_test(test),
        Property::Deadlock => "deadlock".into(),
        Property::Not(inner) => format!("not ({})", write_property(inner)),
        Property::And(a, b) => format!("({} and {})", write_property(a), write_property(b)),
        Property::Or(a, b) => format!("({} or {})", write_property(a), write_property(b)),
    }
}

fn write_model(automata: &[Automaton]) -> String {
    let mut text = format!(
        "clock x[{CLOCKS}]; bool flag; chan Binary; urgent chan Urgent; broadcast chan Broadcast;"
    );
    for (process, automaton) in automata.iter().enumerate() {
        text += &format!("\nprocess P{process}\nbool own;");
        for (number, (kind, invariant)) in automaton.locations.iter().enumerate() {
            let kind = format!("{kind:?}").to_lowercase().replace("plain", "");
            let invariant = invariant.as_ref().map(write_test).unwrap_or_default();
            text += &format!("\nat L{number} {kind}: {invariant}");
        }
        for edge in &automaton.edges {
            text += &format!("\nL{} -> L{} when true", edge.source, edge.target);
            text.extend(
                edge.guard
                    .iter()
                    .map(|test| format!(" && {}", write_test(test))),
            );
            text.extend(edge.needs_flag.map(|flag| format!(" && flag == {flag}")));
            let mark = |sends| if sends { '!' } else { '?' };
            text.extend(
                edge.port
                    .map(|(channel, sends)| format!(" sync {channel:?}{}", mark(sends))),
            );
            text += &format!(" do own ^= {}", edge.toggles_own);
            text.extend(edge.sets_flag.map(|flag| format!(", flag = {flag}")));
            text.extend(
                edge.resets
                    .iter()
                    .map(|(clock, value)| format!(", x[{clock}] = {value}")),
            );
        }
    }
    text
}

/// Follows a trace tick by tick, and gives the states in which it can end. From the premise on, or
/// throughout if there is none, `forbidden` must not hold.
fn follow(
    system: &System,
    trace: &Trace,
    premise: Option<&Property>,
    forbidden: Option<&Property>,
) -> HashSet<State> {
    let ticks = |time: f64| (time * UNIT as f64).round() as i64;
    let mut states = HashSet::from([State::default()]);
    let (mut now, mut done, mut watching) = (0, 0, premise.is_none());
    loop {
        if trace
            .premise
            .is_some_and(|(steps, time)| (steps, ticks(time)) == (done, now))
        {
            states.retain(|state| system.holds(premise.unwrap(), state));
            watching = true;
        }
        states.retain(|state| !(watching && forbidden.is_some_and(|p| system.holds(p, state))));
        if let Some(step) = trace.steps.get(done).filter(|step| ticks(step.time) == now) {
            let wanted = step
                .edges
                .iter()
                .map(|edge| format!("{}.{}", edge.process, edge.to));
            let fits = |(parties, _): &(Parties, State)| {
                parties
                    .iter()
                    .map(|(p, edge)| format!("P{p}.L{}", edge.target))
                    .eq(wanted.clone())
            };
            let actions = states.iter().flat_map(|state| system.actions(state));
            (states, done) = (
                actions.filter(fits).map(|(_, next)| next).collect(),
                done + 1,
            );
        } else if now < ticks(trace.time) {
            (states, now) = (
                states.iter().filter_map(|s| system.wait(s, 1)).collect(),
                now + 1,
            );
        } else {
            assert!(watching && done == trace.steps.len(), "{trace}");
            return states;
        }
    }
}

/// The side that process 0 takes in a step, if it synchronises.
fn observed(parties: &Parties) -> Option<(Channel, bool)> {
    parties
        .iter()
        .find(|party| party.0 == 0)
        .and_then(|party| party.1.port)
}

/// The index of the first event that no run with whole delays allows.
fn first_impossible(system: &System, events: &[(u64, (Channel, bool))]) -> Option<usize> {
    let step = |states: &HashSet<State>, side| -> HashSet<State> {
        let actions = states.iter().flat_map(|state| system.actions(state));
        actions
            .filter(|a| observed(&a.0) == side)
            .map(|a| System::normal(a.1))
            .collect()
    };
    let close = |mut states: HashSet<State>| {
        let mut fresh = states.clone();
        while !fresh.is_empty() {
            fresh = &step(&fresh, None) - &states;
            states.extend(&fresh);
        }
        states
    };
    let (mut states, mut now) = (close(HashSet::from([State::default()])), 0);
    events.iter().position(|&(instant, side)| {
        for _ in std::mem::replace(&mut now, instant)..instant {
            states = close(
                states
                    .iter()
                    .filter_map(|state| system.delay(state))
                    .collect(),
            );
        }
        states = close(step(&states, Some(side)));
        states.is_empty()
    })
}

fn configuration() -> ProptestConfig {
    let mut configuration = ProptestConfig {
        failure_persistence: None,
        ..ProptestConfig::default()
    };
    if configuration.rng_seed == RngSeed::Random {
        configuration.rng_seed = RngSeed::Fixed(1);
    }
    configuration
}

proptest! {
    #![proptest_config(configuration())]

    #[test]
    fn closed_networks_agree_with_whole_delays(automata in automata(CLOSED), goals in vec(property(CLOSED), 4)) {
        let (model, system) = (write_model(&automata), System(&automata, Time::Whole));
        let (network, (states, successors)) = (network(&model), system.explore());
        let satisfied = |query: &str| check(&network, query).unwrap().verdicts[0].satisfied;
        for goal in &goals {
            let query = format!("E<> {}", write_property(goal));
            let expected = states.iter().any(|state| system.holds(goal, state));
            prop_assert_eq!(satisfied(&query), expected, "{}\n{}", model, query);
        }
        // Real delays may end in a deadlock that lies between two whole instants.
        let stays = can_stay(states.iter().map(|state| state.locations[0] != 1).collect(), &successors);
        if stays[0] || satisfied("A[] not deadlock") {
            prop_assert_eq!(satisfied("A<> P0.L1"), !stays[0], "{}", model);
        }
    }

    #[test]
    fn all_queries_and_traces_agree_with_regions(automata in automata(ALL), p in property(ALL), q in property(ALL)) {
        let (model, system) = (write_model(&automata), System(&automata, Time::Regions));
        let (network, (states, successors)) = (network(&model), system.explore());
        let truth = |property| -> Vec<bool> { states.iter().map(|s| system.holds(property, s)).collect() };
        let (not_p, not_q) = (Property::Not(p.clone().into()), Property::Not(q.clone().into()));
        let avoids_q = can_stay(truth(&not_q), &successors);
        let unanswered = truth(&p).iter().zip(&avoids_q).any(|(p, avoids)| *p && *avoids);
        let (p_text, q_text) = (write_property(&p), write_property(&q));
        // The query, its answer, and of its trace the goal, the premise and what is forbidden.
        let cases = [
            (format!("E<> {p_text}"), truth(&p).contains(&true), Some(&p), None, None),
            (format!("A[] {q_text}"), !truth(&q).contains(&false), Some(&not_q), None, None),
            ("A[] not deadlock".into(), !truth(&Property::Deadlock).contains(&true), None, None, None),
            (format!("E[] {p_text}"), can_stay(truth(&p), &successors)[0], None, None, Some(&not_p)),
            (format!("A<> {q_text}"), !avoids_q[0], None, None, Some(&q)),
            (format!("{p_text} --> {q_text}"), !unanswered, None, Some(&p), Some(&q)),
        ];
        let all: Vec<&str> = cases.iter().map(|case| &*case.0).collect();
        let together = check(&network, &all.join("\n")).unwrap().verdicts;
        for ((query, expected, goal, premise, forbidden), shared) in cases.iter().zip(together) {
            let alone = check(&network, query).unwrap().verdicts.remove(0);
            let compiled = network.query(&Source::new("query", query)).unwrap();
            let eager = network.check_eagerly(&compiled, &Limits::default()).unwrap();
            prop_assert_eq!([alone.satisfied, shared.satisfied, eager.satisfied], [*expected; 3], "{}\n{}", model, query);
            for trace in [shared.trace, eager.trace].into_iter().flatten() {
                let goal = goal.or((trace.ending == Ending::Deadlock).then_some(&Property::Deadlock));
                let ends = follow(&system, &trace, *premise, *forbidden);
                let real = ends.iter().any(|state| goal.is_none_or(|goal| system.holds(goal, state)));
                prop_assert!(real, "{}\n{}\n{}", model, query, trace);
            }
        }
    }

    #[test]
    fn replay_agrees_with_whole_delays(automata in automata(CLOSED), choices in vec(0..60usize, 40), slip in 0..12u64) {
        let (model, system) = (write_model(&automata), System(&automata, Time::Whole));
        let (mut state, mut now, mut events) = (State::default(), 0, Vec::new());
        for choice in choices {
            let actions = system.actions(&state);
            match (system.delay(&state), actions.get(choice / 3 % actions.len().max(1))) {
                (Some(next), action) if action.is_none() || choice % 3 == 0 => (state, now) = (next, now + 1),
                (_, Some((parties, next))) => {
                    events.extend(observed(parties).map(|side| (now, side)));
                    state = System::normal(*next);
                }
                _ => break,
            }
        }
        // The second half of the run is put off, which it may or may not survive.
        let half = events.len() / 2;
        events[half..].iter_mut().for_each(|event| event.0 += slip * slip / 3);
        let recorded = events.iter().map(|&(instant, (channel, sends))| Event {
            instant,
            process: "P0".into(),
            direction: if sends { Direction::Send } else { Direction::Receive },
            channel: format!("{channel:?}"),
            indices: Vec::new(),
        });
        let found = network(&model).replay(&["P0"], &recorded.collect::<Vec<_>>(), &Limits::default());
        let found = found.unwrap().map(|divergence| divergence.index);
        prop_assert_eq!(found, first_impossible(&system, &events), "{}\n{:?}", model, events);
    }
}
