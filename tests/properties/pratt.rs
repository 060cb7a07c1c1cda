//! A small recursive Pratt parser that shares nothing with the yard.

use shuntyard::Fixity::{self, *};

#[derive(Clone, Copy, Debug)]
pub struct Operator {
    pub token: &'static str,
    pub fixity: Fixity,
    pub level: u32,
}

/// The index of the token at which the input is refused.
type Parsed = Result<String, usize>;

/// The tokens as an S-expression.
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

    fn close(&mut self, closer: &str, opener: usize) -> Result<(), usize> {
        match self.eat(closer) {
            true => Ok(()),
            false if self.at == self.tokens.len() && closer != ":" => Err(opener),
            false => Err(self.at),
        }
    }

    /// The right operand of `owner`.
    fn expression(&mut self, owner: Option<Operator>, in_call: bool) -> Parsed {
        let is_first =
            owner.is_none() && !in_call && (self.at == 0 || self.tokens[self.at - 1] == "(");
        while is_first && self.table.iter().any(|it| it.token == ";") && self.eat(";") {}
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
            if next.token == ";" && is_last && !in_call {
                self.at += 1;
                continue;
            }
            match owner {
                Some(owner)
                    if next.level == owner.level
                        && owner.fixity == InfixNone
                        && next.fixity == InfixNone =>
                {
                    return Err(at);
                }
                Some(owner) if next.level < owner.level => return Ok(left),
                Some(owner)
                    if next.level == owner.level
                        && owner.fixity != InfixRight
                        && next.fixity != InfixRight =>
                {
                    return Ok(left);
                }
                _ => self.at += 1,
            }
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
            let mark = if self.operator(false).is_some() { "u" } else { "" };
            self.at += 1;
            return Ok(format!(
                "({mark}{} {})",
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
