use entrust_assurance::{Argument, Stage};

use crate::{argue, build, facts};

/// Every shape and mark of the notation.
const NOTATION: &str = "
    goal G; supported_by = ['S']; in_context_of = ['C', 'A']
    context C; text = 'A context for {name}'
    assumption A
    strategy S; supported_by = ['Sound', 'Doubted', 'Beaten', 'Open', 'Far']; in_context_of = ['J']
    justification J
    goal Sound; supported_by = ['E', 'FarEvidence']; in_context_of = ['FarContext', 'FarAssumption']
    solution E; evidence = 'good'
    goal Doubted; supported_by = ['E']
    goal Doubt; challenges = 'Doubted'
    goal Beaten; supported_by = ['Later']
    solution Later; evidence = 'absent'
    solution Counter; evidence = 'good'; defeats = 'Beaten'
    goal Open; text = 'Open for {name}'
    goal Far; module = 'Away'; supported_by = ['FarEvidence']; in_context_of = ['FarContext', 'FarAssumption']
    solution FarEvidence; module = 'Away'; evidence = 'good'
    context FarContext; module = 'Away'
    assumption FarAssumption; module = 'Away'";

fn notation() -> Argument {
    build(NOTATION, &facts(), Stage::Partial).unwrap()
}

#[test]
fn the_notation_is_drawn_as_before() {
    insta::assert_binary_snapshot!("notation.svg", notation().to_svg().into_bytes());
}

#[test]
fn the_notation_is_written_for_gsn2x_as_before() {
    insta::assert_snapshot!("gsn2x", notation().to_gsn2x());
}

#[test]
fn each_module_is_a_gsn2x_file_unless_there_are_challenges() {
    let files =
        argue("goal G; supported_by = ['Far']\ngoal Far; module = '../Away'").to_gsn2x_modules();
    let [(main_name, main), (away_name, away)] = &files[..] else {
        panic!("{files:?}")
    };
    assert_eq!(
        [main_name, away_name],
        ["1-Main.gsn.yaml", "2-Away.gsn.yaml"]
    );
    assert!(
        main.contains("uses: [\"2-Away.gsn.yaml\"]")
            && away.contains("\"Far\":")
            && !main.contains("\"Far\":")
    );
    assert_eq!(notation().to_gsn2x_modules().len(), 1);
}

#[test]
fn json_comes_back_the_same_and_is_validated() {
    let json = serde_json::to_string(&notation()).unwrap();
    assert_eq!(Argument::from_json(&json).unwrap(), notation());
    for (from, to, expected) in [
        (r#""format":1"#, r#""format":2"#, "format 2"),
        (
            r#""status":"defeated""#,
            r#""status":"supported""#,
            "does not follow",
        ),
        (
            r#""stage":"partial""#,
            r#""stage":"complete""#,
            "placeholder left",
        ),
        (r#","Open","Far"]"#, r#","Far"]"#, "two roots"),
        (r#"["Later"]"#, r#"["Never"]"#, "no such element"),
    ] {
        let message = Argument::from_json(&json.replace(from, to))
            .unwrap_err()
            .to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn text_stays_text() {
    let text = "</text><script>a</script> & \"q\": \u{1}\n- b";
    let argument = build(
        "goal G; text = '{name}'",
        facts().set("name", text),
        Stage::Complete,
    )
    .unwrap();
    let svg = argument.to_svg();
    let document = roxmltree::Document::parse(&svg).unwrap();
    assert!(
        !document
            .descendants()
            .any(|node| node.has_tag_name("script"))
    );
    assert!(
        document
            .descendants()
            .any(|node| node.attribute("data-id") == Some("G"))
    );
    assert!(
        argument
            .to_gsn2x()
            .contains(r#"text: "</text><script>a</script> & \"q\": \u0001\n- b""#)
    );
}

#[test]
fn a_difference_names_causes_before_statuses() {
    let before = argue(
        "goal G; supported_by = ['E']; in_context_of = ['C']\nsolution E; evidence = 'good'\ncontext C",
    );
    let after =
        argue("goal G; supported_by = ['E']\nsolution E; evidence = 'bad'; text = 'Failed'");
    let changes: Vec<String> = after
        .changes_since(&before)
        .iter()
        .map(ToString::to_string)
        .collect();
    assert_eq!(
        changes,
        [
            "G has another place in the argument",
            "E says \"Failed\", not \"About E\"",
            "E cites record/2 (Refutes), not record/1 (Confirms)",
            "C is removed: \"About C\"",
            "G is defeated, not supported",
            "E is defeated, not supported",
        ]
    );
    assert!(before.changes_since(&before).is_empty());
}
