//! The declarations of a model file.

use super::{Parsed, Parser};
use crate::language::lexer::{Class, Token};
use crate::language::syntax::{
    Command, Form, ModelFile, Module, Player, RewardItem, Rewards, Term, Update, Variable,
};
use crate::model::ModelKind;
use crate::operator::Type;

const DECLARATIONS: [&str; 13] = [
    "dtmc", "ctmc", "mdp", "smg", "const", "formula", "label", "global", "module", "rewards",
    "init", "system", "player",
];
const SUPPORTED: &str = "the supported model types are dtmc, ctmc, mdp and smg";
const TIMED: &str = "probabilistic timed automata (PTAs)";

impl<'a> Parser<'a> {
    pub(super) fn model_file(&mut self) -> ModelFile<'a> {
        let mut file = ModelFile::default();
        while !self.done() {
            self.statement(Self::sees_declaration, |parser| {
                let outcome = parser.declaration(&mut file);
                // The rest of a broken block would only give errors that follow from the first.
                while outcome.is_err() && !parser.done() && !parser.sees_declaration() {
                    parser.advance();
                }
                outcome
            });
        }
        file
    }

    fn sees_declaration(&self) -> bool {
        match self.peek().text {
            // It also occurs inside the declaration of a variable.
            "init" => self.starts_line(),
            // PRISM itself does not reserve these.
            "player" | "smg" => self.ahead(1).class == Class::Word,
            word => DECLARATIONS.contains(&word),
        }
    }

    fn declaration(&mut self, file: &mut ModelFile<'a>) -> Parsed<()> {
        if let Some(definition) = self.definition()? {
            file.definitions.push(definition);
            return Ok(());
        }
        let keyword = self.peek();
        let kind = self.model_kind()?;
        let query = matches!(self.ahead(1).text, "=" | "{" | "<" | "<=" | ">" | ">=")
            && keyword.text.starts_with(['P', 'R', 'S']);
        if query || keyword.class == Class::Quoted {
            let problem = self.expected("a declaration");
            return Err(problem.help("this looks like a property: give the model's file first"));
        }
        if kind.is_none() && !DECLARATIONS.contains(&keyword.text) {
            return Err(self
                .expected("a declaration")
                .suggest(keyword.text, DECLARATIONS));
        }
        self.advance();
        let repeated = match keyword.text {
            _ if kind.is_some() => std::mem::replace(&mut file.kind, kind).is_some(),
            "init" => {
                let states = self.term()?;
                self.expect("endinit")?;
                file.initial.replace(states).is_some()
            }
            "system" => file.system.replace((keyword, self.system()?)).is_some(),
            other => {
                match other {
                    "global" => file.globals.push(self.variable()?),
                    "module" => file.modules.push(self.module()?),
                    "rewards" => file.rewards.push(self.rewards()?),
                    _ => file.players.push(self.player()?),
                }
                false
            }
        };
        if repeated {
            let message = "a model has only one type, one `init` block and one `system` block";
            return Err(self
                .source
                .error(keyword.span(), message)
                .help("remove one"));
        }
        Ok(())
    }

    fn model_kind(&self) -> Parsed<Option<ModelKind>> {
        let feature = match self.peek().text {
            "dtmc" | "probabilistic" => return Ok(Some(ModelKind::Dtmc)),
            "ctmc" | "stochastic" => return Ok(Some(ModelKind::Ctmc)),
            "mdp" | "nondeterministic" => return Ok(Some(ModelKind::Mdp)),
            "smg" => return Ok(Some(ModelKind::Smg)),
            "pta" => TIMED,
            "pomdp" | "observables" | "observable" => "partially observable models (POMDPs)",
            "popta" => "partially observable timed automata (POPTAs)",
            "ctmdp" => "continuous-time decision processes (CTMDPs)",
            "ma" => "Markov automata",
            "csg" => "concurrent stochastic games (CSGs)",
            "tptg" => "timed games (TPTGs)",
            "lts" => "labelled transition systems (LTSs)",
            "idtmc" | "imdp" | "ipomdp" => "interval models",
            _ => return Ok(None),
        };
        Err(self.unsupported(feature).help(SUPPORTED))
    }

    fn variable(&mut self) -> Parsed<Variable<'a>> {
        let name = self.name()?;
        self.expect(":")?;
        let (ty, range) = if self.eat("bool") {
            (Type::Bool, None)
        } else if self.eat("int") {
            (Type::Int, None)
        } else if self.eat("[") {
            let low = self.term()?;
            self.expect("..")?;
            let high = self.term()?;
            self.expect("]")?;
            (Type::Int, Some((low, high)))
        } else if self.sees(&["clock"]) {
            return Err(self
                .unsupported(&format!("clocks and {TIMED}"))
                .help(SUPPORTED));
        } else {
            return Err(self.expected("a range such as `[0..5]`, `bool` or `int`"));
        };
        let initial = self.eat("init").then(|| self.term()).transpose()?;
        self.expect(";")?;
        Ok(Variable {
            name,
            ty,
            range,
            initial,
        })
    }

    /// Parses statements up to the keyword `end`.
    fn block(&mut self, end: &str, mut item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        let closes = |parser: &Self| parser.sees(&[end]) || parser.sees_declaration();
        let resumes = |parser: &Self| closes(parser) || parser.sees(&["["]) && parser.starts_line();
        while !self.done() && !closes(self) {
            self.statement(resumes, &mut item);
        }
        self.expect(end)
    }

    fn module(&mut self) -> Parsed<Module<'a>> {
        let mut module = Module {
            name: self.name()?,
            variables: Vec::new(),
            commands: Vec::new(),
            copy: None,
        };
        if self.eat("=") {
            let base = self.name()?;
            self.expect("[")?;
            let pairs = self.list(",", |parser| {
                let old = parser.renamed_word()?;
                parser.expect("=")?;
                Ok((old, parser.renamed_word()?))
            })?;
            self.expect("]")?;
            self.expect("endmodule")?;
            module.copy = Some((base, pairs));
            return Ok(module);
        }
        self.block("endmodule", |parser| {
            if parser.sees(&["["]) {
                module.commands.push(parser.command()?);
            } else if parser.sees(&["invariant"]) {
                return Err(parser.unsupported(&format!("invariants and {TIMED}")));
            } else if parser.ahead(1).text == ":" {
                module.variables.push(parser.variable()?);
            } else {
                let problem = parser.expected("a variable, a command or `endmodule`");
                return Err(
                    problem.help("a command looks like `[] x=0 -> 0.5 : (x'=1) + 0.5 : true;`")
                );
            }
            Ok(())
        })?;
        Ok(module)
    }

    /// Functions can be renamed too.
    fn renamed_word(&mut self) -> Parsed<Token<'a>> {
        match self.peek().text {
            "min" | "max" => Ok(self.advance()),
            _ => self.name(),
        }
    }

    /// `[name]` or `[]`
    fn action(&mut self) -> Parsed<Option<Token<'a>>> {
        self.expect("[")?;
        let name = (!self.sees(&["]"])).then(|| self.name()).transpose()?;
        self.expect("]")?;
        Ok(name)
    }

    fn command(&mut self) -> Parsed<Command<'a>> {
        let start = self.peek().start;
        let action = self.action()?;
        let guard = self.term()?;
        self.expect("->")?;
        let updates = self.list("+", Self::update)?;
        self.expect(";")?;
        Ok(Command {
            action,
            guard,
            updates,
            span: start..self.end(),
        })
    }

    fn update(&mut self) -> Parsed<Update<'a>> {
        if self.sees(&["["]) {
            let problem = self.unsupported("interval probabilities (IDTMCs and IMDPs)");
            return Err(problem.help("use a constant, and check it over a range with --const"));
        }
        let assigns = self.sees(&["("]) && self.ahead(2).text == "'";
        let weight = if assigns || self.sees(&["true"]) && self.ahead(1).text != "?" {
            Term::new(Form::Literal(Type::Int, 1.0), self.peek().span())
        } else {
            let weight = self.term()?;
            if self.sees(&["'"]) || self.sees(&[";"]) {
                let problem = self.expected("`:` and an update");
                return Err(problem.help("an update has brackets and a prime: (x'=x+1)"));
            }
            self.expect(":")?;
            weight
        };
        let assignments = if self.eat("true") {
            Vec::new()
        } else {
            self.list("&", |parser| {
                parser.expect("(")?;
                let variable = parser.name()?;
                parser.expect("'")?;
                parser.expect("=")?;
                let value = parser.term()?;
                parser.expect(")")?;
                Ok((variable, value))
            })?
        };
        Ok(Update {
            weight,
            assignments,
        })
    }

    fn rewards(&mut self) -> Parsed<Rewards<'a>> {
        let name = (self.peek().class == Class::Quoted).then(|| self.advance());
        let mut items = Vec::new();
        self.block("endrewards", |parser| {
            let action = parser.sees(&["["]).then(|| parser.action()).transpose()?;
            let guard = parser.term()?;
            parser.expect(":")?;
            let value = parser.term()?;
            items.push(RewardItem {
                action,
                guard,
                value,
            });
            parser.expect(";")
        })?;
        Ok(Rewards { name, items })
    }

    fn player(&mut self) -> Parsed<Player<'a>> {
        let mut player = Player {
            name: self.name()?,
            modules: Vec::new(),
            actions: Vec::new(),
        };
        if !self.sees(&["endplayer"]) {
            self.list(",", |parser| {
                if parser.eat("[") {
                    player.actions.push(parser.name()?);
                    return parser.expect("]");
                }
                player.modules.push(parser.name()?);
                Ok(())
            })?;
        }
        self.expect("endplayer")?;
        Ok(player)
    }
}
