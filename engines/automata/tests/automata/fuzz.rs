//! Mutates a model that uses the whole language, and sends each mutant through the whole engine.
//! Nothing may panic. `ENTRUST_FUZZ_SECONDS` sets how long, and `ENTRUST_FUZZ_SEED` which mutants.

use std::sync::Arc;
use std::time::{Duration, Instant};

use entrust_automata::{Direction, Error, Event, Interpreter, Limits, Model};
use entrust_text::Source;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::notation::xml;

const MODEL: &str = "const int N = 2; typedef int[0,N-1] id_t; typedef scalar[2] side_t;
    typedef struct { int[0,5] key; bool marks[id_t]; } item_t;
    const item_t FIRST = { 4, { true, false } }; const int DELAYS[N] = { 2, 3 };
    item_t items[N]; meta int[0,9] total; clock now; chan put[N]; urgent chan go; broadcast chan all;
    item_t marked(item_t item, const id_t i) { item.marks[i] = !item.marks[i]; return item; }
    void clear(clock &x, int &n) { x = 0; n = n > 1 ? n - 1 : 0; }
    int count() { int n, k[2] = { 0, 1 }; for (i : id_t) if (items[i] != FIRST) n += k[i]; else { do n++; while (n < 1); } return n <? 2; }
    process Queue
      clock age[N]; id_t head; int[0,N] size;
      at A: size > 0 imply age[head] <= DELAYS[head]
      at B committed
      A -> A for i : id_t when size < N sync put[i]? do age[(head + size++) % N] = 0
      A -> B when size > 0 && age[head] >= 1 sync all! do clear(age[head], size), head = (head + 1) % N
      B -> A
    process User(item_t &item, const id_t id, int[0,3] left)
      clock x;
      at A: x < 4
      at B urgent
      A -> B when x > 1 && left > 0 && forall (i : id_t) items[i].key <= 5 sync put[id]! do item = marked(FIRST, id), left--
      B -> A do x = 0, total = count()
      A -> A when x >= 2 sync all? do x = 1
      A -> C when left == 0 sync go!
      C -> C sync go?
    instances
      U(const id_t i) = User(items[i], i, 1); system Queue, U;";

const QUERIES: &str = "A[] not deadlock or now > 3
    E<> exists (i : id_t) U(i).C && U(i).x == 2 && (sum (j : id_t) items[j].key) > count()
    U(0).B --> Queue.size == 0 and Queue.age[Queue.head] != 1
    A<> U(1).C imply deadlock
    E[] now < 9 || total <= 1";

const EXTRAS: &str = "0 1 -1 255 32768 2147483647 -2147483648 99999999999 ** ' . , ; /* // \\ é \" ? : \
    << >> / % ^= --> &# ]]> <!-- void return const system sum xor int32_t double";

/// Words, and single other characters.
fn pieces(text: &str) -> Vec<&str> {
    let in_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_' || !byte.is_ascii();
    let chunks = text.as_bytes().chunk_by(|a, b| in_word(a) && in_word(b));
    chunks
        .map(|chunk| std::str::from_utf8(chunk).unwrap())
        .collect()
}

fn mutate(text: &str, random: &mut Pcg64) -> String {
    let original = pieces(text);
    let extras: Vec<&str> = EXTRAS.split(' ').collect();
    let mut pieces = original.clone();
    for _ in 0..random.random_range(1..=2) {
        let at = random.random_range(0..pieces.len());
        let class = |piece: &str| {
            piece
                .chars()
                .next()
                .map(|c| (c.is_ascii_digit(), c.is_alphabetic(), c == ' '))
        };
        let alike: Vec<&str> = (original.iter().chain(&extras).copied())
            .filter(|piece| class(piece) == class(pieces[at]))
            .collect();
        let end = pieces.len().min(at + random.random_range(1..8));
        match random.random_range(0..10) {
            0 => drop(pieces.drain(at..end)),
            1 => pieces.insert(at, extras.choose(random).unwrap()),
            2 => drop(pieces.splice(at..at, pieces[at..end].to_vec())),
            _ => pieces[at] = alike.choose(random).unwrap(),
        }
    }
    pieces.concat()
}

/// Mutates the code inside one element, so that most mutants get past the XML reader.
fn mutate_code(xml: &str, random: &mut Pcg64) -> String {
    let at = xml.floor_char_boundary(random.random_range(0..xml.len()));
    let start = xml[..at].rfind('>').map_or(0, |end| end + 1);
    let end = start + xml[start..].find('<').unwrap_or(0);
    let code = xml[start..end]
        .replace("&lt;", "<")
        .replace("&gt;", ">")
        .replace("&amp;", "&");
    if pieces(&code).len() < 9 {
        return mutate_code(xml, random);
    }
    let code = mutate(&code, random)
        .replace('&', "&amp;")
        .replace('<', "&lt;");
    format!("{}{code}{}", &xml[..start], &xml[end..])
}

fn exercise(model: &str, queries: &str) -> Result<(), Error> {
    let limits = Limits {
        states: 1500,
        memory: 16 << 20,
    };
    let model = Model::parse(&Source::new("model.xml", model))?;
    Model::parse(&Source::new("written.xml", model.to_xml())).expect("what is written can be read");
    let network = Arc::new(model.compile()?);
    let report = network.check(
        &network.query_file(&Source::new("queries.q", queries))?,
        &limits,
    )?;
    for trace in report
        .verdicts
        .iter()
        .filter_map(|verdict| verdict.trace.as_ref())
    {
        assert!(trace.to_string().contains("locations"));
    }
    let put = Event {
        instant: 2,
        process: "Queue".into(),
        direction: Direction::Receive,
        channel: "put".into(),
        indices: vec![0],
    };
    network.replay(&["Queue"], &[put], &limits)?;
    let mut queue = Interpreter::new(network, "Queue")?;
    queue.offer("put", &[1])?;
    queue.next_wake()?;
    queue.advance(20).map(drop)
}

fn setting(name: &str) -> Option<u64> {
    std::env::var(name)
        .ok()
        .map(|text| text.parse().expect("a whole number"))
}

#[test]
fn no_mutant_causes_a_panic() {
    let model = xml(MODEL);
    exercise(&model, QUERIES).unwrap_or_else(|error| panic!("{error}"));
    let mut random = Pcg64::seed_from_u64(setting("ENTRUST_FUZZ_SEED").unwrap_or(1));
    let end = Instant::now() + Duration::from_secs(setting("ENTRUST_FUZZ_SECONDS").unwrap_or(0));
    let (mut mutants, mut accepted) = (0, 0);
    while mutants < 500 || Instant::now() < end {
        let (model, queries) = match mutants % 5 {
            0 => (mutate(&model, &mut random), QUERIES.to_owned()),
            1 => (model.clone(), mutate(QUERIES, &mut random)),
            _ => (mutate_code(&model, &mut random), QUERIES.to_owned()),
        };
        let outcome =
            std::panic::catch_unwind(|| exercise(&model, &queries).map_err(|e| e.to_string()));
        let outcome = outcome.unwrap_or_else(|_| panic!("mutant {mutants}:\n{model}\n{queries}"));
        mutants += 1;
        accepted += usize::from(outcome.is_ok());
    }
    println!("{mutants} mutants, of which {accepted} went through the whole engine");
    assert!(
        accepted * 20 > mutants,
        "too few mutants get past the parser"
    );
}
