//! From the text of an expression to an [`Expr`], by precedence climbing.

use super::functions;
use super::operators::Binary;
use super::tree::{Expr, Operation};
use crate::data::{Error, Value, parse_number};

/// What the names in an expression stand for.
pub(crate) trait Names {
    /// `$name`
    fn value(&self, name: &str) -> Result<Expr, Error>;
    /// `@name`
    fn field(&self, name: &str) -> Result<Expr, Error>;
    /// `@table.column`, `$table.column` or `$table.column.all`
    fn column(&self, table: &str, column: &str, pick: Pick) -> Result<Expr, Error>;
}

/// Which row of a table is read.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Pick {
    ByFrame,
    BySettings,
    All,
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
    let mut parser = Parser { rest: text, names, depth: 0, locals: Vec::new() };
    let expr = parser.expression(0)?;
    if parser.rest.trim().is_empty() { Ok(expr) } else { Err(parser.unexpected()) }
}

struct Parser<'a> {
    rest: &'a str,
    names: &'a dyn Names,
    depth: usize,
    /// The names that `let` has given so far.
    locals: Vec<(&'a str, Expr)>,
}

/// `case(condition, value, condition, value, ..., otherwise)`
fn cases(mut arguments: Vec<Expr>) -> Result<Expr, Error> {
    let mut result = arguments
        .pop()
        .filter(|_| arguments.len() >= 2 && arguments.len().is_multiple_of(2))
        .ok_or_else(|| {
            Error::new(
                "`case` takes pairs of a condition and a value, and then the value if none holds",
            )
        })?;
    while let (Some(value), Some(condition)) = (arguments.pop(), arguments.pop()) {
        result = Expr::apply(Operation::If, vec![condition, value, result])?;
    }
    Ok(result)
}

pub(crate) fn in_word(symbol: char) -> bool {
    symbol.is_ascii_alphanumeric() || symbol == '_'
}

impl<'a> Parser<'a> {
    fn eat(&mut self, token: &str) -> bool {
        // Most tries fail at the first letter.
        let next = self.rest.trim_ascii_start().as_bytes().first();
        if next
            .is_some_and(|next| next.is_ascii_graphic() && Some(next) != token.as_bytes().first())
        {
            return false;
        }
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
        while let Some((operator, binds)) = self.operator(loosest) {
            let right = self.expression(binds + u8::from(operator != Binary::Power))?;
            left = Expr::apply(Operation::Binary(operator), vec![left, right])?;
        }
        self.depth -= 1;
        Ok(left)
    }

    /// The next operator and how tightly it binds, unless that is below `loosest`.
    fn operator(&mut self, loosest: u8) -> Option<(Binary, u8)> {
        let next = self.rest.trim_start().as_bytes().first()?;
        let mut fitting = (OPERATORS.iter())
            .filter(|(symbol, _, binds)| symbol.as_bytes()[0] == *next && *binds >= loosest);
        fitting.find(|(symbol, ..)| self.eat(symbol)).map(|&(_, operator, binds)| (operator, binds))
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
            self.names.column("mode", self.take_while(in_word), Pick::All)
        } else if self.eat("$") {
            self.reference(Pick::BySettings)
        } else if self.eat("@") {
            self.reference(Pick::ByFrame)
        } else if self.rest.starts_with(|symbol: char| symbol.is_ascii_digit()) {
            self.number().map(Expr::Constant)
        } else {
            self.word()
        }
    }

    /// What follows a `$` or an `@`.
    fn reference(&mut self, pick: Pick) -> Result<Expr, Error> {
        let name = self.take_while(in_word);
        match (self.eat("."), pick) {
            (false, Pick::ByFrame) => self.names.field(name),
            (false, _) => self.names.value(name),
            (true, _) => {
                let column = self.take_while(in_word);
                let is_all = pick == Pick::BySettings && self.eat(".all");
                self.names.column(name, column, if is_all { Pick::All } else { pick })
            }
        }
    }

    fn word(&mut self) -> Result<Expr, Error> {
        match self.take_while(in_word) {
            "" => Err(self.unexpected()),
            "true" => Ok(Expr::Constant(true.into())),
            "false" => Ok(Expr::Constant(false.into())),
            "pi" => Ok(Expr::Constant(std::f64::consts::PI.into())),
            "let" if self.eat("(") => self.with_locals(),
            name if self.eat("(") => {
                let arguments = self.arguments(")")?;
                let takes = |count| functions::check_count(name, count..=count, arguments.len());
                if name == "case" {
                    return cases(arguments);
                }
                let operation = match name {
                    "if" => takes(3).map(|()| Operation::If),
                    "default" => takes(2).map(|()| Operation::Default),
                    _ => functions::find(name, arguments.len()).map(Operation::Function),
                };
                Expr::apply(operation?, arguments)
            }
            name => {
                let local = self.locals.iter().rfind(|(known, _)| *known == name);
                local.map(|(_, local)| local.clone()).ok_or_else(|| {
                    Error::new(format!("unknown name `{name}`")).help(format!(
                        "write ${name} for a parameter, @{name} for a frame's field, or '{name}' for a string"
                    ))
                })
            }
        }
    }

    /// What follows `let(`: `name = value, ..., result)`.
    fn with_locals(&mut self) -> Result<Expr, Error> {
        const MOST_LOCALS: usize = 64;
        let (outer, mut values) = (self.locals.len(), Vec::new());
        loop {
            self.rest = self.rest.trim_start();
            let (before, name) = (self.rest, self.take_while(in_word));
            if !name.starts_with(char::is_alphabetic) || self.eat("==") || !self.eat("=") {
                self.rest = before;
                break;
            }
            let (depth, value) = (self.locals.len(), self.expression(0)?);
            self.expect(",")?;
            if depth == MOST_LOCALS {
                return Err(Error::new(format!("`let` can name {MOST_LOCALS} values")));
            } else if matches!(value, Expr::Constant(_)) {
                self.locals.push((name, value));
            } else {
                self.locals.push((name, Expr::Local(depth)));
                values.push((depth, value));
            }
        }
        let result = self.expression(0)?;
        self.expect(")")?;
        self.locals.truncate(outer);
        values.into_iter().try_rfold(result, |result, (depth, value)| {
            Expr::apply(Operation::Let(depth), vec![value, result])
        })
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
        let value = value.or_else(|| parse_number(text).map(Value::Float));
        value.ok_or_else(|| Error::new(format!("`{text}` is not a number")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Frame;
    use crate::expr::{Context, Fault};

    struct NoNames;

    impl Names for NoNames {
        fn value(&self, name: &str) -> Result<Expr, Error> {
            Err(Error::new(format!("no ${name}")))
        }

        fn field(&self, name: &str) -> Result<Expr, Error> {
            Ok(Expr::Field(name.into(), None))
        }

        fn column(&self, name: &str, _: &str, _: Pick) -> Result<Expr, Error> {
            self.value(name)
        }
    }

    fn evaluate(text: &str) -> Result<String, Error> {
        let frame = Frame::new(7).with("length", 100);
        let context = Context::recalling(&frame, 3);
        let value = parse(text, &NoNames)?.evaluate(&context).map_err(Fault::into_error)?;
        Ok(value.to_string())
    }

    #[test]
    fn expressions_follow_the_usual_rules() {
        for (text, value) in [
            ("1 + 2 * 3 ^ 2 - -4", "23"),
            ("-2 ^ 2", "-4"),
            ("case(@length < 9, 1, @length < 999, 2, @unset)", "2"),
            ("find([6, 9, 12], [12, 6]) + find(['a', 'b'], 'b')", "[3, 1]"),
            ("2 ^ 3 ^ 2", "512"),
            ("7 / 2", "3.5"),
            ("-7 % 4", "1"),
            ("0o171 + 0x10 + 0b11 + 1e2", "240"),
            ("ceil((22 + 8 * @length) / 144) + @items + @id", "16"),
            ("if(@length > 99 and not (1 == 2), 'long', @unset)", "\"long\""),
            ("default(@unset, 5) + default(@length, 0)", "105"),
            ("2 * range(3) - [1, 1, 0]", "[-1, 1, 4]"),
            ("[10, 20, 30][[2, 0]]", "[30, 10]"),
            ("select(range(5), range(5) % 2 == 0)", "[0, 2, 4]"),
            ("concat(1, repeat([2, 3], 2))", "[1, 2, 3, 2, 3]"),
            ("sum([1, 2]) + offsets([4, 5, 6])", "[3, 7, 12]"),
            ("bits('10 01') * len(hex_bits('A5'))", "[8, 0, 0, 8]"),
            ("conj(complex(1, 2) * complex(0, 1))", "[-2, -1]"),
            ("'MCS' + text(3)", "\"MCS3\""),
            ("number('1/32') * max(1, 64, 3)", "2"),
            // The published PN9 sequence of IEEE 802.15.4-2011, 15.2.3.
            ("lfsr([4, 9], 511, 12)", "[0, 0, 0, 0, 1, 1, 1, 1, 0, 1, 1, 1]"),
        ] {
            assert_eq!(evaluate(text).unwrap(), value, "{text}");
        }
    }

    #[test]
    fn bad_expressions_say_why() {
        let deep = "(".repeat(5000);
        for (text, why) in [
            ("1 +", "ends too early"),
            ("1 2", "unexpected"),
            ("ciel(2)", "did you mean `ceil`"),
            ("length", "$length"),
            ("1 / 0", "not a finite number"),
            ("1 % 0", "not a finite number"),
            ("[1, 2][2]", "outside"),
            ("[1, 2] + [1, 2, 3]", "lists of 2 and 3"),
            ("range(1e9)", "may hold"),
            ("repeat([range(1000000)], 1000000)", "may hold"),
            ("floor(1, 2)", "takes 1"),
            ("@lenght", "did you mean `length`"),
            (&deep, "nested too deeply"),
        ] {
            let error = evaluate(text).unwrap_err().to_string();
            assert!(error.contains(why), "{text}: {error}");
        }
    }
}
