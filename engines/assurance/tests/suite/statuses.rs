use entrust_assurance::Status::{self, *};

use crate::argue;

/// The root's status, in an argument that is sound until `more` is added to it.
fn status_with(root_keys: &str, more: &str) -> Status {
    let sound = "goal Sub; supported_by = ['E']\nsolution E; evidence = 'good'";
    argue(&format!(
        "goal G; supported_by = ['Sub']{root_keys}\n{sound}\n{more}"
    ))
    .status()
}

#[test]
fn status_follows_the_evidence() {
    assert_eq!(status_with("", ""), Supported);
    assert_eq!(argue("goal G").status(), Undeveloped);
    assert_eq!(
        argue("goal G; supported_by = ['E']\nsolution E; evidence = 'bad'").status(),
        Defeated
    );
}

#[test]
fn a_challenge_counts_as_far_as_it_is_supported() {
    assert_eq!(
        status_with("", "solution C; evidence = 'good'; challenges = 'E'"),
        Challenged
    );
    assert_eq!(
        status_with("", "solution C; evidence = 'good'; defeats = 'E'"),
        Defeated
    );
    assert_eq!(
        status_with("", "solution C; evidence = 'absent'; defeats = 'E'"),
        Supported
    );
    assert_eq!(status_with("", "goal C; defeats = 'Sub'"), Challenged);
    assert_eq!(
        status_with(
            "",
            "goal C; defeats = 'Sub'\nsolution D; evidence = 'good'; defeats = 'C'"
        ),
        Supported
    );
}

#[test]
fn a_broken_assumption_challenges_what_rests_on_it() {
    let assumes = "; in_context_of = ['A']";
    assert_eq!(status_with(assumes, "assumption A"), Conditional);
    assert_eq!(
        status_with(
            assumes,
            "assumption A\nsolution C; evidence = 'good'; defeats = 'A'"
        ),
        Challenged
    );
}

#[test]
fn what_a_goal_rests_on_is_listed_once() {
    let argument = argue(
        "goal G; supported_by = ['L', 'R']
         goal L; supported_by = ['Open']; in_context_of = ['A', 'J']
         goal R; supported_by = ['Open']
         goal Open
         assumption A
         justification J",
    );
    assert_eq!(argument.root().rests_on, ["A", "Open"]);
    assert_eq!(argument.element("R").unwrap().rests_on, ["Open"]);
}
