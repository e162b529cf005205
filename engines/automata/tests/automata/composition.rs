//! One network from an environment's file and a user's.

use entrust_automata::{Direction, Model};
use entrust_text::Source;

use crate::notation::{check, compile, network, xml};

const ENVIRONMENT: &str = "const int LIMIT = (2 + 3), TWICE = 2 * LIMIT; chan done;
    process Observer
      clock t;
      A -> B sync done?
    instances
      system Worker, Observer;";

fn parse(name: &str, notation: &str) -> Model {
    Model::parse(&Source::new(name, xml(notation))).unwrap()
}

fn composed(worker: &str) -> Model {
    let mut model = parse("environment.xml", ENVIRONMENT);
    let user =
        format!("const int LIMIT = 1; \n process Spare \n at A \n process Worker \n {worker}");
    model.adopt(&parse("user.xml", &user), &["Worker"]).unwrap();
    model
}

#[test]
fn the_written_file_is_the_composed_network() {
    let mut model = composed("clock x; \n at A: x <= TWICE \n A -> B when x >= TWICE sync done!");
    model.set_constant("LIMIT", 4).unwrap();
    model.set_constant("LIMIT", 70_000).unwrap();
    let written = model.to_xml();
    for network in [model.compile().unwrap(), compile(&written).unwrap()] {
        assert_eq!(network.constant("TWICE"), Some(140_000));
        let report = check(&network, "A[] not Observer.B").unwrap();
        assert_eq!(report.verdicts[0].trace.as_ref().unwrap().time, 140_000.0);
    }
    assert!(!written.contains("Spare"));
    for id in 0..4 {
        assert_eq!(
            written.matches(&format!(" id=\"id{id}\"")).count(),
            1,
            "{written}"
        );
    }
}

#[test]
fn an_adopted_template_replaces_its_namesake() {
    let mut model = composed("at Old");
    model
        .adopt(&parse("new.xml", "process Worker \n at New"), &["Worker"])
        .unwrap();
    assert!(
        check(&model.compile().unwrap(), "A[] Worker.New")
            .unwrap()
            .verdicts[0]
            .satisfied
    );
    assert!(!model.to_xml().contains("Old"));
}

#[test]
fn errors_point_into_the_right_file() {
    let unknown = composed("A -> B sync dome!")
        .compile()
        .unwrap_err()
        .to_string();
    assert!(
        unknown.contains("user.xml:") && unknown.contains("did you mean `done`?"),
        "{unknown}"
    );

    let network = composed("int[0,1] n; \n A -> A do n++").compile().unwrap();
    assert!(
        check(&network, "A[] true")
            .unwrap_err()
            .to_string()
            .contains("user.xml:")
    );

    let mut model = parse("environment.xml", ENVIRONMENT);
    let missing = model.adopt(&parse("user.xml", "process Wroker \n at A"), &["Worker"]);
    assert!(missing.unwrap_err().to_string().contains("user.xml:"));
    let misspelt = model.set_constant("LIMT", 1).unwrap_err().to_string();
    assert!(
        misspelt.contains("environment.xml:") && misspelt.contains("`LIMIT`"),
        "{misspelt}"
    );
}

#[test]
fn shared_state_is_found_through_functions_and_references() {
    let network = network(
        "const int K[2] = { 1, 2 }; chan c; int seen, passed, idle; clock now;
         int peek() { return seen; }
         int indirect() { return peek(); }
         process Alone
           int seen; clock x;
           A -> A when seen < K[1] && x > 1 sync c! do seen++
         process Sharing(int &v)
           A -> A when indirect() == 0 && now < 3 do v = 1
         instances
           S = Sharing(passed); system Alone, S;",
    );
    assert!(network.shared_state("Alone").unwrap().is_empty());
    assert_eq!(
        network.shared_state("S").unwrap(),
        ["passed", "seen", "now"]
    );
    assert!(network.shared_state("Nobody").is_err());
}

#[test]
fn a_process_lists_its_channels_once_each() {
    let network = network(
        "chan unused, ask[3], answer;
         process P
           int[0,2] n;
           A -> A for i : int[0,2] sync ask[i]?
           A -> A sync answer!
           A -> A sync ask[n]!",
    );
    let expected = [
        ("ask", Direction::Receive),
        ("answer", Direction::Send),
        ("ask", Direction::Send),
    ];
    assert_eq!(
        network.channels_of("P").unwrap(),
        expected.map(|(name, side)| (name.to_owned(), side))
    );
}
