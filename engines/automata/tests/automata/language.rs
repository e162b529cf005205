//! What expressions, declarations and instantiations mean.

use entrust_text::Source;

use crate::notation::{check, compile, expect, network, xml};

#[test]
fn operators_have_the_values_and_precedences_of_the_manual() {
    expect(
        "int seven = 7; \n process P \n at A",
        "yes A[] 1 + 2 * 3 == seven && -seven / 2 == -3 && -seven % 2 == -1
         yes A[] (1 << 2 + 1) == 8 && (-seven >> 1) == -4 && (seven & 5 ^ 1 | 8) == 12
         yes A[] (seven <? 3) == 3 && (seven >? 3) == 7 && 1 <? 2 < 2
         yes A[] (seven > 9 ? 1 : seven > 5 ? 2 : 3) == 2
         no  A[] not seven == 1
         no  A[] false imply false imply false
         yes A[] true or false and false
         no  A[] 5 == true
         yes A[] (seven xor 0) && !(seven xor 1) && (seven && 2) == 1 && (seven || 0) == 1
         yes A[] (sum (i : int[2,10]) i * 10) == 540
         yes A[] forall (i : int[0,2]) exists (j : int[0,2]) i + j == 2
         yes A[] INT32_MIN == -2147483648 && UINT8_MAX == 255",
    );
}

#[test]
fn functions_loop_and_pass_by_value_and_by_reference() {
    expect(
        "typedef int[1,3] id_t;
         typedef struct { int key; bool marks[id_t]; } item_t;
         const item_t FIRST = { 4, { true, false, 9 } };
         item_t items[2]; int a = 1, b = 2, old, loops; bool flag; meta int spare;
         void swap(int &x, int &y) { int t = x; x = y; y = t; }
         item_t bumped(item_t item) { item.key++; return item; }
         int factorial(int n) { int r = 1; while (n > 1) r *= n--; return r; }
         const int SIX = factorial(3);
         int marked(const item_t &item) { int n; for (i : id_t) if (item.marks[i]) ++n; return n; }
         int count() {
            const int N = 2; int cells[N] = { 10, a }; int i, n = 0;
            for (i = 0; i < 3; i++) { int fresh; fresh++; n += fresh; }
            do n += cells[0]; while (false);
            for (;;) if (n > 0) return n + cells[1]; else n = 1;
         }
         process P
           int twice(int n) { return 2 * n; }
           A -> B do swap(a, b), items[1] = bumped(FIRST), items[0] := items[1], loops = count()
           B -> C do old = items[0].key++, flag = 5, (flag ? a : b) += 10, spare = b = 7",
        "yes A[] P.B imply a == 2 && b == 1 && items[0] == items[1] && items[0] != FIRST
         yes A[] P.B imply items[1].key == 5 && marked(items[0]) == 2 && loops == 15
         yes E<> P.C && old == 5 && items[0].key == 6 && flag == true && a == 12 && spare == 7
         yes A[] SIX == 6 && P.twice(SIX) == 12 && bumped(bumped(FIRST)).key == 6",
    );
}

#[test]
fn templates_are_instantiated_wholly_partly_and_automatically() {
    expect(
        "typedef scalar[2] side_t; const int STEP[2] = { 3, 40 };
         process Adder(int &total, const int amount, int left)
           A -> A when left > 0 do total += amount, left--
         process Cell(const side_t side, const int[1,2] row)
           A -> B
         instances
           int totals[2];
           Some(const int[0,1] i) = Adder(totals[i], STEP[i], 2);
           One = Adder(totals[0], 100, 1);
           system Some, One, Cell;",
        "yes E<> totals[0] == 106 && totals[1] == 80 && Some(1).left == 0
         no  E<> totals[1] > 80
         yes E<> forall (s : side_t) Cell(s, 1).A && Cell(s, 2).B
         no  A[] forall (r : int[1,2]) r > 1 imply Cell(0, r - 1).A",
    );
}

#[test]
fn a_guard_shields_an_index_that_is_out_of_range() {
    expect(
        "int a[2]; clock x[2]; int[0,2] n;
         process P
           at A: n < 2 imply x[n] <= 3
           A -> A when n < 2 && x[n] == 3 do n++, x[1] = 0
           A -> B for i : int[0,2] when i > 0 && a[i - 1] == 0 && n == 2",
        "yes E<> P.B \n no E<> P.B && x[0] < 6",
    );
}

#[test]
fn a_local_name_hides_a_global_one() {
    expect(
        "int v = 1; \n process P \n int v = 2; \n A -> B for v : int[7,7] when v == 7",
        "yes E<> P.B && v == 1 && P.v == 2",
    );
}

#[test]
fn a_query_file_has_comments_and_continued_lines() {
    let network = network("process P \n A -> B");
    let file = "/* first\n */\nE<> P.A // why\n\nP.A --> \\\r\n   P.B\n// last";
    let queries = network.query_file(&Source::new("q", file)).unwrap();
    let texts: Vec<&str> = queries.iter().map(|query| query.text()).collect();
    assert_eq!(texts, ["E<> P.A", "P.A --> P.B"]);
}

#[test]
fn the_files_own_queries_keep_their_comments_and_skip_headings() {
    let queries = "<queries><option key=\"--diagnostic\" value=\"0\"/>
        <query><formula/><comment>Heading</comment></query>
        <query><formula>E&lt;&gt;\n P.B</formula><comment>P1 &amp; P2\n</comment></query>
        </queries></nta>";
    let network = compile(&xml("process P \n A -> B").replace("</nta>", queries)).unwrap();
    let queries = network.queries().unwrap();
    let found: Vec<_> = queries
        .iter()
        .map(|query| (query.text(), query.comment()))
        .collect();
    assert_eq!(found, [("E<> P.B", "P1 & P2")]);
}

#[test]
fn every_xml_spelling_of_a_label_is_read() {
    let plain = xml("int v = 1; \n process P \n A -> B when GUARD");
    for guard in [
        "<![CDATA[v < 2 && v > 0]]>",
        "v &#60; 2",
        "v <!-- > -->&#x3C;<![CDATA[=]]> 1",
    ] {
        let network = compile(&plain.replace("GUARD", guard)).unwrap();
        assert!(
            check(&network, "E<> P.B").unwrap().verdicts[0].satisfied,
            "{guard}"
        );
    }
}
