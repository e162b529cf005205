//! The process algebra of `system` blocks.

use super::{Context, Parsed, Parser};
use crate::language::lexer::Class;
use crate::language::syntax::{Process, Sharing};

impl<'a> Parser<'a> {
    pub(super) fn system(&mut self) -> Parsed<Process<'a>> {
        if self.peek().class == Class::Quoted {
            let problem = self.unsupported("named `system` blocks");
            return Err(problem.help("write one block, with brackets in the place of names"));
        }
        let process = self.parallel(0)?;
        self.expect("endsystem")?;
        Ok(process)
    }

    /// From loosest to tightest, the levels are `||`, `|||` and `|[...]|`.
    fn parallel(&mut self, level: u8) -> Parsed<Process<'a>> {
        let operand = |parser: &mut Self| match level {
            2 => parser.relabelled(),
            _ => parser.parallel(level + 1),
        };
        let first = operand(self)?;
        let mut rest = Vec::new();
        loop {
            let sharing = match level {
                0 if self.eat_all(&["|", "|"]) => Sharing::Common,
                1 if self.eat_all(&["|", "|", "|"]) => Sharing::Only(Vec::new()),
                2 if self.eat_all(&["|", "["]) => {
                    let actions = self.list(",", Self::name)?;
                    self.expect("]")?;
                    self.expect("|")?;
                    Sharing::Only(actions)
                }
                _ if rest.is_empty() => return Ok(first),
                _ => return Ok(Process::Parallel(Box::new(first), rest)),
            };
            rest.push((sharing, operand(self)?));
        }
    }

    fn relabelled(&mut self) -> Parsed<Process<'a>> {
        let process = if self.eat("(") {
            let inner = self.nested(Context::Model, |parser| parser.parallel(0))?;
            self.expect(")")?;
            inner
        } else {
            Process::Module(self.name()?)
        };
        let mut maps = Vec::new();
        loop {
            let hiding = self.eat_all(&["/", "{"]);
            if !hiding && !self.eat("{") {
                break;
            }
            maps.push(self.list(",", |parser| {
                let old = parser.name()?;
                if hiding {
                    return Ok((old, None));
                }
                if !parser.eat_all(&["<", "-"]) {
                    return Err(parser.expected("`<-`"));
                }
                Ok((old, Some(parser.name()?)))
            })?);
            self.expect("}")?;
        }
        if maps.is_empty() {
            return Ok(process);
        }
        Ok(Process::Relabelled(Box::new(process), maps))
    }
}
