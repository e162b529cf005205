//! The grammar of declarations, types, functions and the system definition.

use std::sync::Arc;

use super::tree::{
    Base, Declaration, Dimension, FunctionSyntax, Initialiser, Instance, Statement, TypeSyntax,
    Variable,
};
use super::{Checked, Parser};

const TYPE_WORDS: [&str; 11] = [
    "const",
    "meta",
    "urgent",
    "broadcast",
    "int",
    "bool",
    "clock",
    "chan",
    "void",
    "struct",
    "scalar",
];

impl Parser {
    pub fn declarations(&mut self) -> Checked<Vec<Declaration>> {
        let mut declarations = Vec::new();
        while !self.ended() {
            self.declaration(&mut declarations)?;
        }
        Ok(declarations)
    }

    pub fn parameter(&mut self) -> Checked<Variable> {
        let element = Arc::new(self.type_syntax()?);
        let reference = self.eat("&");
        Ok(Variable {
            reference,
            ..self.declarator(&element)?
        })
    }

    fn declaration(&mut self, into: &mut Vec<Declaration>) -> Checked<()> {
        if let Some(features) = self.unsupported_declaration() {
            return Err(self.here().unsupported(features, "remove this declaration"));
        }
        if self.eat(";") {
            return Ok(());
        }
        if self.eat("system") {
            into.push(Declaration::System(self.list(Self::name)?));
            if self.text(0) == "<" {
                return Err(self
                    .here()
                    .unsupported("process priorities", "write `,` for `<`"));
            }
        } else if self.eat("typedef") {
            let element = Arc::new(self.type_syntax()?);
            let names = self.list(|parser| parser.declarator(&element))?;
            into.extend(names.into_iter().map(Declaration::Type));
        } else if self.is_name(0) && matches!(self.text(1), "=" | ":=" | "(") {
            into.push(Declaration::Instance(self.instance()?));
        } else {
            let element = self.type_syntax()?;
            if self.text(1) == "(" {
                into.push(Declaration::Function(self.function(element)?));
                return Ok(());
            }
            let element = Arc::new(element);
            let variables = self.list(|parser| parser.variable(&element))?;
            into.extend(variables.into_iter().map(Declaration::Variable));
        }
        self.expect(";")
    }

    fn unsupported_declaration(&self) -> Option<&'static str> {
        Some(match (self.text(0), self.text(1)) {
            ("chan", "priority") => "channel priorities",
            ("progress", "{") => "progress measures",
            ("gantt", "{") => "Gantt charts",
            ("before_update" | "after_update", "{") => "update hooks",
            ("void", name) if name.starts_with("__ON_") => "verification hooks",
            ("import", _) => "external functions",
            ("dynamic", _) if self.text(2) == "(" => "dynamic templates",
            ("process", _) if self.text(2) == "(" => "templates in the XTA format",
            _ => return None,
        })
    }

    fn instance(&mut self) -> Checked<Instance> {
        let name = self.name()?;
        let parameters = match self.eat("(") {
            true => self.list_until(")", Self::parameter)?,
            false => Vec::new(),
        };
        if !self.eat(":=") {
            self.expect("=")?;
        }
        let template = self.name()?;
        self.expect("(")?;
        Ok(Instance {
            name,
            parameters,
            template,
            arguments: self.list_until(")", Self::expression)?,
        })
    }

    fn function(&mut self, result: TypeSyntax) -> Checked<FunctionSyntax> {
        let name = self.name()?;
        self.expect("(")?;
        let parameters = self.list_until(")", Self::parameter)?;
        self.expect("{")?;
        Ok(FunctionSyntax {
            result,
            name,
            parameters,
            body: self.rest_of_block()?,
        })
    }

    pub(super) fn type_syntax(&mut self) -> Checked<TypeSyntax> {
        let start = self.here();
        let (mut constant, mut urgent, mut broadcast) = (false, false, false);
        loop {
            match self.text(0) {
                "const" => constant = true,
                "urgent" => urgent = true,
                "broadcast" => broadcast = true,
                // Keeping a meta variable in the state costs memory, and changes no verdict.
                "meta" => {}
                _ => break,
            }
            self.at += 1;
        }
        let base = if urgent || broadcast || self.text(0) == "chan" {
            self.expect("chan")?;
            Base::Channel { urgent, broadcast }
        } else {
            self.nested(Self::base)?
        };
        Ok(TypeSyntax {
            base,
            constant,
            span: self.since(&start),
        })
    }

    fn base(&mut self) -> Checked<Base> {
        let refused = match self.text(0) {
            "double" => Some("`double` variables"),
            "string" => Some("strings"),
            "hybrid" => Some("hybrid clocks"),
            _ => None,
        };
        if let Some(features) = refused {
            return Err(self
                .here()
                .unsupported(features, "use integers and plain clocks"));
        }
        Ok(if self.eat("void") {
            Base::Void
        } else if self.eat("bool") {
            Base::Bool
        } else if self.eat("clock") {
            Base::Clock
        } else if self.eat("int") {
            if !self.eat("[") {
                return Ok(Base::Int(None));
            }
            let low = self.expression()?;
            self.expect(",")?;
            let high = self.expression()?;
            self.expect("]")?;
            Base::Int(Some((low, high)))
        } else if self.eat("scalar") {
            self.expect("[")?;
            let size = self.expression()?;
            self.expect("]")?;
            Base::Scalar(size)
        } else if self.eat("struct") {
            self.expect("{")?;
            let mut fields = Vec::new();
            while fields.is_empty() || !self.eat("}") {
                let element = Arc::new(self.type_syntax()?);
                fields.extend(self.list(|parser| parser.declarator(&element))?);
                self.expect(";")?;
            }
            Base::Record(fields)
        } else if self.is_name(0) {
            Base::Named(self.name()?.text)
        } else {
            return Err(self.expected("a type"));
        })
    }

    fn declarator(&mut self, element: &Arc<TypeSyntax>) -> Checked<Variable> {
        let name = self.name()?;
        let mut dimensions = Vec::new();
        while self.eat("[") {
            dimensions.push(match TYPE_WORDS.contains(&self.text(0)) {
                true => Dimension::Domain(self.nested(Self::type_syntax)?),
                false => Dimension::Size(self.expression()?),
            });
            self.expect("]")?;
        }
        Ok(Variable {
            element: element.clone(),
            reference: false,
            name,
            dimensions,
            initialiser: None,
        })
    }

    fn variable(&mut self, element: &Arc<TypeSyntax>) -> Checked<Variable> {
        let mut variable = self.declarator(element)?;
        if self.eat("=") || self.eat(":=") {
            variable.initialiser = Some(self.initialiser()?);
        }
        Ok(variable)
    }

    fn initialiser(&mut self) -> Checked<Initialiser> {
        let start = self.here();
        if !self.eat("{") {
            return self.expression().map(Initialiser::Value);
        }
        let items = self.nested(|parser| parser.list_until("}", Self::initialiser))?;
        Ok(Initialiser::List(items, self.since(&start)))
    }

    fn rest_of_block(&mut self) -> Checked<Vec<Statement>> {
        self.nested(|parser| {
            let mut statements = Vec::new();
            while !parser.eat("}") {
                if parser.ended() {
                    return Err(parser.expected("`}`"));
                }
                statements.push(parser.statement()?);
            }
            Ok(statements)
        })
    }

    fn branch(&mut self) -> Checked<Box<Statement>> {
        let statements = match self.eat("{") {
            true => self.rest_of_block()?,
            false => vec![self.nested(Self::statement)?],
        };
        Ok(Box::new(Statement::Block(statements)))
    }

    fn statement(&mut self) -> Checked<Statement> {
        let start = self.here();
        if let word @ ("break" | "continue" | "switch") = self.text(0) {
            let cure = "use `if`, the loop's condition or `return`";
            return Err(start.unsupported(&format!("`{word}` statements"), cure));
        }
        if self.eat("{") {
            self.rest_of_block().map(Statement::Block)
        } else if self.eat("if") {
            self.expect("(")?;
            let condition = self.expression()?;
            self.expect(")")?;
            let then = self.branch()?;
            let otherwise = match self.eat("else") {
                true => self.branch()?,
                false => Box::new(Statement::Block(Vec::new())),
            };
            Ok(Statement::If(condition, then, otherwise))
        } else if self.eat("for") {
            self.for_loop()
        } else if matches!(self.text(0), "while" | "do") {
            self.while_loop()
        } else if self.eat("return") {
            let value = (self.text(0) != ";")
                .then(|| self.expression())
                .transpose()?;
            self.expect(";")?;
            Ok(Statement::Return(value, start))
        } else if self.text(0) == "typedef"
            || TYPE_WORDS.contains(&self.text(0))
            || self.is_name(0) && self.is_name(1)
        {
            let mut declarations = Vec::new();
            self.declaration(&mut declarations)?;
            Ok(Statement::Declare(declarations))
        } else {
            self.list_until(";", Self::expression)
                .map(Statement::Evaluate)
        }
    }

    fn while_loop(&mut self) -> Checked<Statement> {
        let body = self.eat("do").then(|| self.branch()).transpose()?;
        self.expect("while")?;
        self.expect("(")?;
        let condition = Some(self.expression()?);
        self.expect(")")?;
        Ok(Statement::Loop {
            condition,
            step: Vec::new(),
            tests_first: body.is_none(),
            body: match body {
                Some(body) => self.expect(";").map(|()| body)?,
                None => self.branch()?,
            },
        })
    }

    fn for_loop(&mut self) -> Checked<Statement> {
        self.expect("(")?;
        if self.text(1) == ":" {
            let binding = Box::new(self.binding()?);
            self.expect(")")?;
            return Ok(Statement::Each(binding, self.branch()?));
        }
        let first = Statement::Evaluate(self.list_until(";", Self::expression)?);
        let condition = (self.text(0) != ";")
            .then(|| self.expression())
            .transpose()?;
        self.expect(";")?;
        let rest = Statement::Loop {
            condition,
            step: self.list_until(")", Self::expression)?,
            body: self.branch()?,
            tests_first: true,
        };
        Ok(Statement::Block(vec![first, rest]))
    }
}
