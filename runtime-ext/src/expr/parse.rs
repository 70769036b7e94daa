//! From the text of an expression to an [`Expr`], by precedence climbing.

use super::operators::Binary;
use super::{Expr, Operation, functions};
use crate::{Error, Value};

/// What the names in an expression stand for.
pub(crate) trait Names {
    /// `$name`
    fn value(&self, name: &str) -> Result<Expr, Error>;
    /// `@name`
    fn field(&self, name: &str) -> Result<Expr, Error>;
    /// `@mode.name`
    fn column(&self, name: &str) -> Result<Expr, Error>;
    /// `$modes.name`
    fn whole_column(&self, name: &str) -> Result<Expr, Error> {
        match self.column(name)? {
            Expr::Column(modes, name) => {
                Expr::apply(Operation::List, modes.cells(&name).cloned().collect())
            }
            other => Ok(other),
        }
    }
}

const DEEPEST: usize = 24;
const NOT_BINDS: u8 = 3;
const MINUS_BINDS: u8 = 7;

/// Each operator and how tightly it binds. A symbol stands before any that it begins with.
const OPERATORS: [(&str, Binary, u8); 14] = [
    ("or", Binary::Or, 1),
    ("and", Binary::And, 2),
    ("==", Binary::Equal, 4),
    ("!=", Binary::Unequal, 4),
    ("<=", Binary::AtMost, 4),
    (">=", Binary::AtLeast, 4),
    ("<", Binary::Below, 4),
    (">", Binary::Above, 4),
    ("+", Binary::Add, 5),
    ("-", Binary::Subtract, 5),
    ("*", Binary::Multiply, 6),
    ("/", Binary::Divide, 6),
    ("%", Binary::Remainder, 6),
    ("^", Binary::Power, 8),
];

pub(crate) fn parse(text: &str, names: &dyn Names) -> Result<Expr, Error> {
    let mut parser = Parser { rest: text, names, depth: 0 };
    let expr = parser.expression(0)?;
    if parser.rest.trim().is_empty() { Ok(expr) } else { Err(parser.unexpected()) }
}

struct Parser<'a> {
    rest: &'a str,
    names: &'a dyn Names,
    depth: usize,
}

fn in_word(symbol: char) -> bool {
    symbol.is_ascii_alphanumeric() || symbol == '_'
}

impl<'a> Parser<'a> {
    fn eat(&mut self, token: &str) -> bool {
        let after = self.rest.trim_start().strip_prefix(token);
        let after = after.filter(|after| !(token.ends_with(in_word) && after.starts_with(in_word)));
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    fn expect(&mut self, token: &str) -> Result<(), Error> {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected()) }
    }

    fn take_while(&mut self, mut keep: impl FnMut(char) -> bool) -> &'a str {
        let end = self.rest.find(|symbol| !keep(symbol)).unwrap_or(self.rest.len());
        let taken;
        (taken, self.rest) = self.rest.split_at(end);
        taken
    }

    fn unexpected(&self) -> Error {
        match self.rest.split_whitespace().next() {
            Some(token) => Error::new(format!("unexpected `{token:.20}` in the expression")),
            None => Error::new("the expression ends too early"),
        }
    }

    fn expression(&mut self, loosest: u8) -> Result<Expr, Error> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(Error::new("the expression is nested too deeply"));
        }
        let mut left = self.operand()?;
        while let Some(&(_, operator, binds)) =
            OPERATORS.iter().find(|(symbol, _, binds)| *binds >= loosest && self.eat(symbol))
        {
            let right = self.expression(binds + u8::from(operator != Binary::Power))?;
            left = Expr::apply(Operation::Binary(operator), vec![left, right])?;
        }
        self.depth -= 1;
        Ok(left)
    }

    fn operand(&mut self) -> Result<Expr, Error> {
        if self.eat("-") {
            let arguments = vec![Expr::Constant(Value::Int(0)), self.expression(MINUS_BINDS)?];
            return Expr::apply(Operation::Binary(Binary::Subtract), arguments);
        }
        if self.eat("not") {
            let arguments = vec![self.expression(NOT_BINDS)?];
            return Expr::apply(Operation::Function(functions::not), arguments);
        }
        let mut operand = self.atom()?;
        while self.eat("[") {
            let arguments = vec![operand, self.expression(0)?];
            self.expect("]")?;
            operand = Expr::apply(Operation::Function(functions::index), arguments)?;
        }
        Ok(operand)
    }

    fn atom(&mut self) -> Result<Expr, Error> {
        self.rest = self.rest.trim_start();
        if self.eat("(") {
            let inner = self.expression(0)?;
            self.expect(")").map(|()| inner)
        } else if self.eat("[") {
            Expr::apply(Operation::List, self.arguments("]")?)
        } else if self.eat("'") {
            let text = self.take_while(|symbol| symbol != '\'');
            self.expect("'").map(|()| Expr::Constant(text.into()))
        } else if self.eat("$modes.") {
            self.names.whole_column(self.take_while(in_word))
        } else if self.eat("$") {
            self.names.value(self.take_while(in_word))
        } else if self.eat("@mode.") {
            self.names.column(self.take_while(in_word))
        } else if self.eat("@") {
            self.names.field(self.take_while(in_word))
        } else if self.rest.starts_with(|symbol: char| symbol.is_ascii_digit()) {
            self.number().map(Expr::Constant)
        } else {
            self.word()
        }
    }

    fn word(&mut self) -> Result<Expr, Error> {
        match self.take_while(in_word) {
            "" => Err(self.unexpected()),
            "true" => Ok(Expr::Constant(true.into())),
            "false" => Ok(Expr::Constant(false.into())),
            "pi" => Ok(Expr::Constant(std::f64::consts::PI.into())),
            name if self.eat("(") => {
                let arguments = self.arguments(")")?;
                Expr::apply(functions::find(name, arguments.len())?, arguments)
            }
            name => Err(Error::new(format!("unknown name `{name}`")).help(format!(
                "write ${name} for a parameter, @{name} for a frame's field, or '{name}' for a string"
            ))),
        }
    }

    fn arguments(&mut self, closing: &str) -> Result<Vec<Expr>, Error> {
        let mut arguments = Vec::new();
        while !self.eat(closing) {
            arguments.push(self.expression(0)?);
            if !self.eat(",") {
                self.expect(closing)?;
                break;
            }
        }
        Ok(arguments)
    }

    fn number(&mut self) -> Result<Value, Error> {
        let hexadecimal = self.rest.starts_with("0x");
        let mut previous = ' ';
        let text = self.take_while(|symbol| {
            let signs_exponent = !hexadecimal && "eE".contains(previous) && "+-".contains(symbol);
            previous = symbol;
            in_word(symbol) || symbol == '.' || signs_exponent
        });
        let digits = text.replace('_', "");
        let (radix, whole) = [("0x", 16), ("0o", 8), ("0b", 2)]
            .into_iter()
            .find_map(|(prefix, radix)| Some((radix, digits.strip_prefix(prefix)?)))
            .unwrap_or((10, &digits));
        let value = i64::from_str_radix(whole, radix).ok().map(Value::Int);
        let value = value.or_else(|| crate::parse_number(text).map(Value::Float));
        value.ok_or_else(|| Error::new(format!("`{text}` is not a number")))
    }
}
