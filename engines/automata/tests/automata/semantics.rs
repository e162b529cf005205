//! Steps, delays, maximal runs and traces, on models small enough to decide by eye.

use entrust_automata::{Ending, Error, check_text};

use crate::notation::{check, expect, network, trace, xml};

#[test]
fn a_committed_location_moves_first_and_an_urgent_one_only_stops_time() {
    let model =
        |kind| format!("clock x; \n process P \n at A {kind} \n A -> B \n process Q \n A -> B");
    expect(
        &model("committed"),
        "no E<> P.A && Q.B \n no E<> P.A && x > 0",
    );
    expect(
        &model("urgent"),
        "yes E<> P.A && Q.B \n no E<> P.A && x > 0",
    );
}

#[test]
fn an_urgent_channel_stops_time_only_when_both_sides_are_ready() {
    expect(
        "urgent chan go; clock x, y;
         process P
           A -> B sync go!
         process Q
           A -> Ready when x >= 2 do y = 0
           Ready -> Done sync go?",
        "yes E<> Q.A && x > 9 \n no E<> Q.Ready && y > 0 \n yes Q.Ready --> P.B",
    );
}

#[test]
fn a_broadcast_takes_every_enabled_receiver_and_updates_in_order() {
    expect(
        "broadcast chan all; int log; clock x, y;
         process First
           A -> B sync all? do log = log * 10 + 2
         process Sender
           A -> B sync all! do log = 1, y = 0
         process Timed
           A -> B when x >= 3 && log == 0 sync all? do log = log * 10 + 3",
        "yes A[] Sender.B imply First.B && log == (Timed.B ? 123 : 12)
         yes E<> Sender.B && Timed.A
         no  E<> Sender.B && Timed.A && y == 0 && x >= 3
         no  E<> Timed.B && x < 3",
    );
}

#[test]
fn a_receiver_whose_target_is_undefined_blocks_the_broadcast() {
    expect(
        "broadcast chan all; \n process P \n A -> B sync all! \n process Q \n at A \n at B: false \n A -> B sync all?",
        "no E<> P.B \n yes A[] deadlock",
    );
}

#[test]
fn deadlock_holds_of_just_part_of_a_zone() {
    expect(
        "clock x; \n process P \n at A: x <= 5 \n A -> A when x <= 3 do x = 0",
        "yes A[] deadlock imply x > 3 \n yes A[] x > 3 imply deadlock \n yes A<> x <= 5 \n no A<> deadlock",
    );
}

#[test]
fn extrapolation_invents_no_deadlock() {
    // With lower and upper bounds apart, the zone of B forgets that y is at most 2.
    expect(
        "clock x, y;
         process P
           at A: x <= 2
           at B urgent
           A -> B
           B -> A when y <= 3 do x = 0, y = 0",
        "yes A[] not deadlock \n yes P.B --> P.A",
    );
}

#[test]
fn a_maximal_run_may_idle_deadlock_or_be_zeno() {
    let forced = "clock x; \n process P \n at A: x <= 5 \n A -> B when x == 5";
    expect(
        forced,
        "yes A<> P.B \n no E[] P.A \n yes P.A --> x > 100 \n yes E[] P.A or x >= 5",
    );
    let ending = |model: &str| trace(model, "A<> P.B").ending;
    assert_eq!(ending("process P \n A -> B"), Ending::Idles);
    assert_eq!(ending(&forced.replace("x <= 5", "x < 5")), Ending::Deadlock);
    assert_eq!(
        ending(&format!("{forced} \n A -> A")),
        Ending::Loops { from: 0 }
    );
    expect(
        &format!("{forced} \n A -> A when y >= 1 do y = 0").replace("x;", "x, y;"),
        "yes A<> P.B",
    );
}

#[test]
fn a_delay_cannot_jump_over_an_instant() {
    expect(
        "clock x; \n process P \n at A: x <= 9 \n A -> A when x >= 4 do x = 0",
        "yes A<> x == 3 \n no A<> x == 5 \n no E[] x < 2 or x > 2 \n yes x > 4 --> x == 1",
    );
}

#[test]
fn a_query_may_use_larger_constants_than_the_model() {
    expect(
        "clock x, total; int[0,50] n; \n process P \n at A: x <= 1 \n A -> A when x == 1 && n < 50 do x = 0, n++",
        "yes A[] total <= 51 \n no A[] total < 51 \n yes A[] P.A imply total >= n && total <= n + 1",
    );
}

#[test]
fn clocks_behind_a_variable_index_are_freed_when_their_slots_are_empty() {
    let ring = |sharing: &str| {
        let model = format!(
            "int unused;
             process Queue
               clock age[4]; int[0,3] head; int[0,2] size;
               at A: size > 0 imply age[head] <= 5
               A -> A when size < 2 do age[(head + size) % 4] = 0, size++ {sharing}
               A -> A when size > 0 && age[head] >= 2 do head = (head + 1) % 4, size--"
        );
        let report = check(&network(&model), "A[] not deadlock").unwrap();
        assert!(report.verdicts[0].satisfied);
        report.states
    };
    assert_eq!(ring(""), 12);
    assert!(ring(", unused = 0") > 12);
}

#[test]
fn a_trace_has_concrete_delays_even_between_whole_numbers() {
    let model = "clock x, y; chan go[2]; int n;
        process P
          A -> B when x > 0 do y = 0
          B -> C when y > 0 && x < 1 sync go[1]! do n = 4
        process Q
          A -> B for i : int[0,1] sync go[i]?";
    let expected = "    time   delay  step
     0.1    +0.1  P.A -> B  {y = 0}
     0.2    +0.1  go[1]: P.B -> C, Q.A -> B  {n = 4}
       7          -- the state is reached
  locations: P.C, Q.B
  values: n = 4, x = 7, y = 6.9";
    assert_eq!(trace(model, "A[] P.C imply x < 7").to_string(), expected);
}

#[test]
fn a_lasso_marks_the_premise_and_the_loop() {
    let model = "clock x;
        process P
          at Start: x <= 2
          at Try: x <= 3
          Start -> Try when x == 2 do x = 0
          Try -> Try when x == 3 do x = 0
          Try -> Done";
    let expected = "    time   delay  step
       2      +2  P.Start -> Try  {x = 0}
       2          -- the premise holds, and its consequence never follows
                  -- the loop starts
       5      +3  P.Try -> Try  {x = 0}
       5          -- the loop repeats for ever
  locations: P.Try
  values: x = 0";
    assert_eq!(trace(model, "P.Try --> P.Done").to_string(), expected);
}

#[test]
fn an_invalid_evaluation_is_an_error_with_its_trace() {
    for (labels, message, steps) in [
        (
            "do n = n + 3",
            "the value 4 is out of the range [0,3] of `n`",
            2,
        ),
        (
            "do widen(n)",
            "the value 9 is out of the range [0,3] of `n`",
            2,
        ),
        (
            "do a[n + 1] = 0",
            "the index 2 is out of the range [0,1]",
            2,
        ),
        (
            "when a[n + 1] == 0",
            "the index 2 is out of the range [0,1]",
            1,
        ),
        ("sync c[-n]!", "the index -1 is out of the range [0,1]", 1),
        ("do n = 1 / (n - 1)", "division by zero", 2),
        ("do n = 1 << -n", "a shift by a negative count", 2),
        ("do x = -n", "a clock is set to a negative value", 2),
        (
            "do narrow(n + 2)",
            "the value 3 is out of the range [0,2]",
            2,
        ),
        (
            "do narrow(n + 1)",
            "the value 2 is out of the range [0,1]",
            2,
        ),
        ("do a[0] = INT32_MAX + n", "does not fit in 32 bits", 2),
        ("do spin()", "over the limit of 10000000 operations", 2),
        ("do n = silent()", "ended without returning a value", 2),
    ] {
        let network = network(&format!(
            "int[0,3] n; int a[2]; clock x; chan c[2];
             void widen(int &v) {{ v = 9; }}
             int[0,1] narrow(int[0,2] v) {{ return v; }}
             void spin() {{ while (true); }}
             int silent() {{ if (n == 0) return 0; }}
             process P
               at A: x <= 4
               A -> B when x == 4 do n = 1
               at B urgent
               B -> C {labels}"
        ));
        for query in ["A[] true", "A<> false", "P.A --> P.C"] {
            let Err(Error::Invalid {
                problem,
                trace: Some(trace),
            }) = check(&network, query)
            else {
                panic!("{labels} is not invalid for {query}");
            };
            assert!(problem.message().contains(message), "{problem}");
            assert_eq!((trace.steps.len(), trace.time), (steps, 4.0), "{labels}");
        }
    }
}

#[test]
fn an_invalid_update_that_the_clocks_never_allow_is_no_error() {
    expect(
        "clock x; int[0,1] n; \n process P \n at A: x <= 1 \n A -> B when x > 1 do n = 2",
        "no E<> P.B",
    );
}

#[test]
fn a_model_and_query_can_be_given_as_text() {
    let model = xml("process P \n A -> B");
    assert!(check_text(&model, "E<> P.B").unwrap());
    assert!(!check_text(&model, "A<> P.B").unwrap());
}
