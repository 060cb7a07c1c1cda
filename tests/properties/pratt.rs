//! A small recursive Pratt parser. It shares no code with the library, so it can serve as a
//! reference for the shunting-yard parser.

use shuntyard::Fixity::{self, *};

#[derive(Clone, Copy, Debug)]
pub struct Operator {
    pub token: &'static str,
    pub fixity: Fixity,
    pub precedence: u32,
}

/// An S-expression, or the index of the token at which the input is rejected.
type Parsed = Result<String, usize>;

/// Parses `tokens` with the operators of `table`.
pub fn parse(table: &[Operator], tokens: &[&str]) -> Parsed {
    let mut parser = Parser { table, tokens, at: 0 };
    let tree = parser.expression(None, false)?;
    if parser.at < tokens.len() { Err(parser.at) } else { Ok(tree) }
}

struct Parser<'a> {
    table: &'a [Operator],
    tokens: &'a [&'a str],
    at: usize,
}

fn is_name(tree: &str) -> bool {
    tree.starts_with(char::is_alphabetic)
}

impl Parser<'_> {
    fn eat(&mut self, token: &str) -> bool {
        let found = self.tokens.get(self.at) == Some(&token);
        self.at += usize::from(found);
        found
    }

    fn operator(&self, prefix: bool) -> Option<Operator> {
        let token = self.tokens.get(self.at)?;
        self.table.iter().copied().find(|it| it.token == *token && (it.fixity == Prefix) == prefix)
    }

    /// Consumes `closer`. If the input ends inside brackets, the error is at the opening bracket.
    fn close(&mut self, closer: &str, opener: usize) -> Result<(), usize> {
        match self.eat(closer) {
            true => Ok(()),
            false if self.at == self.tokens.len() && closer != ":" => Err(opener),
            false => Err(self.at),
        }
    }

    /// Parses an expression. If `owner` is an operator, the expression is its right operand, and
    /// ends before the first operator that binds less tightly.
    fn expression(&mut self, owner: Option<Operator>, in_call: bool) -> Parsed {
        let is_at_start = self.at == 0 || self.tokens[self.at - 1] == "(";
        let starts_sequence = owner.is_none() && !in_call && is_at_start;
        // Empty statements at the start of a sequence are skipped, as in `; a`.
        if starts_sequence && self.table.iter().any(|it| it.token == ";") {
            while self.eat(";") {}
        }
        let mut left = self.operand(in_call)?;
        loop {
            let at = self.at;
            if self.eat("[") {
                if !is_name(&left) {
                    return Err(at);
                }
                left = format!("([] {left} {})", self.expression(None, false)?);
                self.close("]", at)?;
                continue;
            }
            let Some(next) = self.operator(false) else { return Ok(left) };
            let is_last = matches!(self.tokens.get(at + 1), None | Some(&(";" | ")")));
            let is_trailing_semicolon = next.token == ";" && is_last && !in_call;
            if is_trailing_semicolon {
                self.at += 1;
                continue;
            }
            if let Some(owner) = owner {
                let is_tie = next.precedence == owner.precedence;
                let fixities = [owner.fixity, next.fixity];
                if is_tie && fixities == [InfixNone; 2] {
                    return Err(at);
                }
                let groups_left = is_tie && !fixities.contains(&InfixRight);
                if next.precedence < owner.precedence || groups_left {
                    return Ok(left);
                }
            }
            self.at += 1;
            left = match next.token {
                token if next.fixity == Postfix => format!("({token} {left})"),
                ";" if in_call => return Err(at),
                "=" if !is_name(&left) => return Err(at),
                "?" => {
                    let then = self.expression(None, false)?;
                    self.close(":", at)?;
                    format!("(?: {left} {then} {})", self.expression(Some(next), in_call)?)
                }
                token => format!("({token} {left} {})", self.expression(Some(next), in_call)?),
            };
        }
    }

    fn operand(&mut self, in_call: bool) -> Parsed {
        let at = self.at;
        if let Some(prefix) = self.operator(true) {
            let unary_marker = if self.operator(false).is_some() { "u" } else { "" };
            self.at += 1;
            return Ok(format!(
                "({unary_marker}{} {})",
                prefix.token,
                self.expression(Some(prefix), in_call)?
            ));
        }
        if self.eat("(") {
            let inner = self.expression(None, false)?;
            return self.close(")", at).and(Ok(inner));
        }
        let is_atom = |token: &&&str| {
            token.starts_with(char::is_alphanumeric) && self.operator(false).is_none()
        };
        let mut tree = self.tokens.get(at).filter(is_atom).ok_or(at)?.to_string();
        self.at += 1;
        if !(is_name(&tree) && self.eat("(")) {
            return Ok(tree);
        }
        if !self.eat(")") {
            loop {
                tree = format!("{tree} {}", self.expression(None, true)?);
                if !self.eat(",") {
                    break;
                }
            }
            self.close(")", at + 1)?;
        }
        Ok(format!("({tree})"))
    }
}
