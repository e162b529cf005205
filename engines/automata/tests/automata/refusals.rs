//! What is not supported, not right or too large is refused by name, at its place.

use entrust_automata::{Error, Limits};
use entrust_text::Source;

use crate::notation::{check, compile, network, xml};

#[track_caller]
fn refused_xml(xml: &str, message: &str) {
    let Err(problems) = compile(xml) else {
        panic!("accepted, though: {message}");
    };
    let shown = problems.to_string();
    assert!(
        shown.contains(message) && shown.contains("model.xml:"),
        "{message}: {shown}"
    );
}

#[track_caller]
fn refused(declarations: &str, message: &str) {
    refused_xml(
        &xml(&format!("{declarations} \n process P \n at A")),
        message,
    );
}

#[test]
fn declarations() {
    refused("double d;", "`double` variables are not supported");
    refused("int i = 1.5;", "floating-point numbers are not supported");
    refused("hybrid clock h;", "hybrid clocks are not supported");
    refused(
        "chan a, b; chan priority a < b;",
        "channel priorities are not supported",
    );
    refused(
        "import \"lib.so\" { int f(); };",
        "external functions are not supported",
    );
    refused("before_update { }", "update hooks are not supported");
    refused(
        "struct { clock x; } s;",
        "clocks and channels inside records are not supported",
    );
    refused(
        "int f(int n) { return f(n); }",
        "recursive functions are not supported",
    );
    refused(
        "void f() { while (true) break; }",
        "`break` statements are not supported",
    );
    refused(
        "clock x; bool f() { return x > 1; }",
        "found a condition on clocks",
    );
    refused("int[1,3] v;", "`v` starts at 0, out of its range [1,3]");
    refused("int v = 40000;", "out of its range [-32768,32767]");
    refused("int v; int a[v];", "must be known before the system starts");
    refused(
        "int v; int f() { return v; } int a[f()];",
        "must be known before the system starts",
    );
    refused("int a[2] = { 1 };", "1 values do not fit an array");
    refused("int v; bool v;", "`v` is declared twice");
    refused(
        "const int K = 1; void f() { K = 2; }",
        "this cannot be changed",
    );
    refused(
        "const int K = 1; void f(int &v) { v = 2; } void g() { f(K); }",
        "cannot be changed",
    );
    refused("int count; int v = cuont;", "did you mean `count`?");
    refused("/* open", "this comment never ends");
}

#[test]
fn labels() {
    for (line, message) in [
        ("A -> A when x - y < 3", "diagonal constraints"),
        ("at A: x <= y", "diagonal constraints"),
        (
            "at A: x' == 0",
            "stopwatches and clock rates are not supported",
        ),
        ("at A: x >= 1", "only from above"),
        (
            "A -> A when x < 1 || y > 2",
            "disjunction of clock constraints",
        ),
        ("A -> A when x != 1", "disjunction of clock constraints"),
        (
            "A -> A when x > 1 sync hurry!",
            "urgent channel may not test a clock",
        ),
        ("A -> A when v = 1", "a guard may not change the state"),
        (
            "A -> A when bump(v) > 0",
            "a guard may not change the state",
        ),
        ("A -> A when deadlock", "belongs in a query"),
        ("A -> A do x = y", "found a clock"),
        ("A -> A do x++", "cannot be assigned like this"),
        ("A -> A sync v!", "expected a channel"),
        ("A -> A for i : int", "no range to run through"),
    ] {
        let globals = "clock x, y; urgent chan hurry; int v; int bump(int &n) { return ++n; }";
        refused_xml(&xml(&format!("{globals} \n process P \n {line}")), message);
    }
}

#[test]
fn files() {
    let plain = xml("process P \n A -> B when true");
    for (from, to, message) in [
        (
            "system P;",
            "Q = P(); system P &lt; Q;",
            "process priorities are not supported",
        ),
        (
            "system P;",
            "system P; progress { 1; }",
            "progress measures are not supported",
        ),
        ("system P;", "system R;", "there is no template `R`"),
        ("system P;", "", "no system line"),
        (
            "<parameter>",
            "<parameter>int &amp;v",
            "needs an argument for `v`",
        ),
        (
            "<init",
            "<branchpoint id=\"b\"/><init",
            "branch points are not supported",
        ),
        (
            "\"guard\"",
            "\"probability\"",
            "probabilistic weights are not supported",
        ),
        ("\"guard\"", "\"gaurd\"", "did you mean `guard`?"),
        (
            "</transition>",
            "<label kind=\"guard\">false</label></transition>",
            "a second `guard`",
        ),
        (
            "<target ref=\"B\"",
            "<target ref=\"C\"",
            "no location has the id `C`",
        ),
        (">true<", ">1 < 2<", "write `&lt;`"),
        (
            "<nta>",
            "<!DOCTYPE nta [<!ENTITY a \"b\">]><nta>",
            "entity declarations",
        ),
        ("nta>", "svg>", "not an UPPAAL model"),
    ] {
        assert!(plain.contains(from));
        refused_xml(&plain.replace(from, to), message);
    }
}

#[test]
fn queries() {
    let network = network("clock x, y; int v; \n process P \n A -> Busy");
    for (query, message) in [
        (
            "sup: x",
            "`sup`, `inf` and `bounds` queries are not supported",
        ),
        ("Pr[<=10](<> P.A)", "statistical queries are not supported"),
        ("control: A[] P.A", "strategies are not supported"),
        ("A[] x - y < 2", "diagonal constraints"),
        ("A[] v++ < 2", "a query may not change the state"),
        ("E<> P.Bussy", "did you mean `Busy`?"),
        ("P.A", "this is not a query"),
    ] {
        let shown = check(&network, query).unwrap_err().to_string();
        assert!(
            shown.contains(message) && shown.contains("queries.q:1:"),
            "{shown}"
        );
    }
}

#[test]
fn several_errors_are_reported_at_once_each_at_its_column() {
    let text = xml("process P \n A -> B when 1 < 2 && wrong \n B -> A do amiss = 1");
    let shown = compile(&text).unwrap_err().to_string();
    for name in ["wrong", "amiss"] {
        let (line, content) = text
            .lines()
            .enumerate()
            .find(|(_, l)| l.contains(name))
            .unwrap();
        let place = format!("model.xml:{}:{}", line + 1, content.find(name).unwrap() + 1);
        assert!(shown.contains(&place), "{place}: {shown}");
    }
}

#[test]
fn nesting_is_limited_before_the_stack_is() {
    let deep =
        |open: &str, core: &str, close: &str| open.repeat(20_000) + core + &close.repeat(20_000);
    for text in [
        format!("int v = {};", deep("(", "1", ")")),
        format!("int v = {};", deep("!", "1", "")),
        format!("int v = {};", deep("", "1", "+1")),
        format!("int v = {};", deep("", "1", "[0]")),
        format!("int v = {};", deep("{", "1", "}")),
        format!("int v = {};", deep("forall (i : int[0,", "1", "]) 1")),
        format!("void f() {}", deep("{", "", "}")),
        format!("void f() {{ {} }}", deep("if (1) ", ";", "")),
        deep("struct {", "int v;", "} v;"),
    ] {
        refused(&text, "over the limit of 200 levels");
    }
    let chain = |link: fn(usize) -> String| (1..1000).map(link).collect::<Vec<_>>().join("\n");
    let calls = chain(|n| format!("int f{n}() {{ return f{}(); }}", n - 1));
    refused(
        &format!("int f0() {{ return 0; }} {calls}"),
        "over the limit of 600 levels",
    );
    let types = chain(|n| format!("typedef t{} t{n}[1];", n - 1));
    refused(
        &format!("typedef int t0; {types}"),
        "over the limit of 32 nested",
    );
    refused_xml(
        &format!("<nta>{}</nta>", deep("<a>", "", "</a>")),
        "`a` is not supported",
    );

    let deepest = format!("{}v{}", "-(".repeat(95), ")".repeat(95));
    let network = network("int v = 1; \n process P \n at A");
    assert!(
        check(&network, &format!("A[] {deepest} == -1"))
            .unwrap()
            .verdicts[0]
            .satisfied
    );
}

#[test]
fn sizes_are_limited() {
    refused(
        "int a[2000000000][2000000000][2000000000];",
        "over the limit of 1048576 elements",
    );
    refused("int a[70000];", "over the limit of 65536 variables");
    refused("clock x[256];", "over the limit of 255 clocks");
    refused(
        "bool b = forall (i : int[0,9999999]) true;",
        "over the limit of 5000000 terms",
    );
    refused_xml(
        &xml("process P \n A -> A for i : int[0,9999], j : int[0,9999]"),
        "5000000 terms",
    );
    refused_xml(
        &xml("process P(const int[0,1000] i) \n at A"),
        "over the limit of 1000 processes",
    );
    let crowd = "broadcast chan c; \n process S \n A -> A sync c! \n process R(const int[0,20] i) \n A -> A sync c? \n A -> B sync c?";
    let error = check(&network(crowd), "A[] true").unwrap_err().to_string();
    assert!(error.contains("over the limit of 65536 steps"), "{error}");
}

#[test]
fn a_search_stops_at_its_limits() {
    let counter = "int32_t n; \n process P \n A -> A do n++";
    let slow =
        "int32_t n; void f() { for (i : int[0,99999]) n += 0; } \n process P \n A -> A do f(), n++";
    for (model, states, memory, unit) in [
        (counter, 1000, 1 << 30, "1000 symbolic states"),
        (counter, 1 << 30, 1 << 20, "1 MiB of memory"),
        (slow, 1000, 1 << 30, "2000000 operations"),
    ] {
        let network = network(model);
        for query in ["A[] n >= 0", "n == 0 --> n < 0"] {
            let query = network.query(&Source::new("query", query)).unwrap();
            let outcome = network.check(&[query], &Limits { states, memory });
            assert!(
                matches!(&outcome, Err(Error::Limit(why)) if why.contains(unit)),
                "{outcome:?}"
            );
        }
    }
}

#[test]
fn a_query_belongs_to_its_network() {
    let [one, other] = ["process P \n at A"; 2].map(network);
    let query = one.query(&Source::new("query", "E<> P.A")).unwrap();
    assert!(matches!(
        other.check(&[query], &Limits::default()),
        Err(Error::Input(_))
    ));
}
