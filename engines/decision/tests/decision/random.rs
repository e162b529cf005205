//! Seeded random scenarios, with weights of 0 and 1 and with knobs in every position.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::fixtures::manifest;

pub struct Dice(Pcg64Mcg);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Pcg64Mcg::seed_from_u64(seed))
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.0.random_range(0..limit)
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn chance(&mut self) -> &'static str {
        self.pick(&[
            "p",
            "q",
            "p",
            "u",
            "0.3",
            "(a ? p : q)",
            "p*q",
            "p*p",
            "u*q",
            "k/2",
            "1",
            "0",
        ])
    }

    fn target(&mut self, variable: &str, size: usize) -> String {
        match self.below(12) {
            0 => format!("({variable}'=min(k, {}))", size - 1),
            1 => format!("({variable}'=mod({variable}+k, {size}))"),
            2 => format!("({variable}'=(a ? 0 : 1))"),
            _ => format!("({variable}'={})", self.below(size)),
        }
    }

    fn module(&mut self, number: usize, discrete: bool, shared: bool) -> String {
        let (variable, size) = (format!("s{number}"), 2 + self.below(3));
        let start = self.pick(&["0", "0", "0", "(a ? 1 : 0)", "(previous_a ? 1 : 0)"]);
        let mut text = format!(
            "module m{number}\n  {variable} : [0..{}] init {start};\n",
            size - 1
        );
        for command in 0..size + self.below(3) {
            let own = format!("own{number}");
            let action = self.pick(&["", &own, if shared { "joint" } else { "" }]);
            let guard = self.pick(&[
                "",
                "",
                "",
                "",
                " & a",
                " & k>0",
                " & p>0.5",
                " & (!a | u<1)",
            ]);
            let (one, other) = (self.chance(), self.chance());
            let weights = match (discrete, self.below(4)) {
                (true, 0) => vec!["0.333333".to_owned(); 3],
                (true, 1) => [
                    format!("({one})*({other})"),
                    format!("({one})*(1-{other})"),
                    format!("1-{one}"),
                ]
                .into(),
                (true, _) => [one.to_owned(), format!("1-{one}")].into(),
                (false, 0) => vec![format!("200*{one}")],
                (false, _) => [format!("3*{one}"), other.to_owned()].into(),
            };
            let updates = weights
                .iter()
                .map(|weight| format!("{weight} : {}", self.target(&variable, size)));
            let updates = updates.collect::<Vec<_>>().join(" + ");
            text += &format!(
                "  [{action}] {variable}={}{guard} -> {updates};\n",
                command % size
            );
        }
        text + &format!("  [own{number}] false -> true;\nendmodule\n")
    }

    fn query(&mut self, modules: usize, discrete: bool) -> String {
        let mut atom = || {
            let (module, test) = (
                self.below(modules),
                self.pick(&["=1", "=1", ">0", "=k", "=0", "!=1"]),
            );
            format!("s{module}{test}")
        };
        let (goal, safe) = (atom(), atom());
        let time = self.pick(if discrete {
            &["3", "k", "(k+4)"]
        } else {
            &["2.5", "u", "(1+k)"]
        });
        match self.below(12) {
            0 | 1 => format!("P#[ F {goal} ]"),
            2 => format!("P#[ {safe} U {goal} ]"),
            3 => format!("P#[ G {safe} ]"),
            4 => format!("P#[ {safe} U<={time} {goal} ]"),
            5 => format!("P#[ G<={time} {safe} ]"),
            6 | 7 => format!("R#[ F {goal} ]"),
            8 | 9 => format!("R#[ C<={time} ]"),
            10 => format!("R#[ I={time} ]"),
            _ => self
                .pick(&["S#[ @ ]", "R#[ S ]", "P#[ X @ ]"])
                .replace('@', &goal),
        }
    }

    /// A manifest and a model. The parameters are the chances `p` and `q`.
    pub fn scenario(&mut self) -> (String, String) {
        let discrete = self.below(2) == 0;
        let (modules, shared) = (
            1 + self.below(if discrete { 2 } else { 3 }),
            self.below(3) == 0,
        );
        let mut model = format!(
            "{}\nconst double p; const double q; const double u;\nconst bool a; const bool previous_a; const int k;\n",
            if discrete { "dtmc" } else { "ctmc" }
        );
        let mut rewards = String::new();
        for number in 0..modules {
            model += &self.module(number, discrete, shared);
            let (state, earned, charged) = (self.below(2), self.chance(), self.chance());
            rewards +=
                &format!("  s{number}={state} : 2*{earned};\n  [own{number}] true : {charged};\n");
        }
        rewards += self.pick(&[
            "",
            "",
            "  true : 0.5;\n",
            "  [] s0=0 : 1;\n",
            "  a & s0=1 : k;\n",
        ]);
        model += &format!("rewards\n{rewards}endrewards\n");

        let mut knobs = ["a = [false, true]", "k = [0, 1, 2]", "u = [0, 0.4, 1]"];
        knobs.swap(0, self.below(3));
        let constraint = self.pick(&["true", "true", "a | k>0", "u > p => a"]);
        let [p, q] = [(); 2].map(|()| self.pick(&[0.0, 1.0, 0.25, 0.6, 0.999, 0.77]));
        let rest = format!(
            "constraints = ['{constraint}']\nparameters = {{ p = {p}, q = {q} }}\nknobs = {{ {} }}",
            knobs.join(", ")
        );
        let [first, second] = [(); 2].map(|()| {
            let bound = self.pick(&[
                ">=0.137",
                "<=0.913",
                ">0.0131",
                "<0.871",
                ">0",
                "<=1",
                ">=0",
                ">=0.3*p+0.01",
            ]);
            self.query(modules, discrete).replace('#', bound)
        });
        let objective = format!("{} + k", self.query(modules, discrete).replace('#', "=?"));
        (manifest(&rest, &[&first, &second], &objective), model)
    }
}
