//! Parses the head of a function's definition, such as `gauss(x, mu, s) =`. The head has the same syntax in every
//! grammar.

use super::lexer::Lexer;
use super::token::Due;
use crate::error::{Error, Result, Span, Status, quoted};
use crate::grammar::Rules;
use crate::grammar::characters::decode;
use crate::system::memory::TryPush;
use alloc::vec::Vec;

pub struct Head {
    pub name: Span,
    pub parameters: Vec<Span>,
    /// The position where the body of the definition starts.
    pub end: usize,
}

pub fn read(rules: &Rules, text: &str) -> Result<Head> {
    let reader = &mut Reader(Lexer::new(rules, text.as_bytes()));
    let name = reader.name("the function's name")?;
    let mut parameters = Vec::new();
    reader.expect("(", "`(`")?;
    while !reader.takes(")") {
        if !parameters.is_empty() {
            let wanted = if rules.decimal_comma { "`;` or `)`" } else { "`,` or `)`" };
            reader.expect(rules.separator(), wanted)?;
        }
        parameters.try_push(reader.name("a parameter's name")?)?;
    }
    reader.expect("=", "`=`")?;
    Ok(Head { name, parameters, end: reader.0.position })
}

struct Reader<'a>(Lexer<'a>);

impl<'a> Reader<'a> {
    fn rest(&mut self) -> &'a [u8] {
        self.0.position = self.0.skip_blanks(self.0.position, Due::Operator);
        &self.0.text[self.0.position..]
    }

    fn takes(&mut self, mark: &str) -> bool {
        let is_next = self.rest().starts_with(mark.as_bytes());
        self.0.position += if is_next { mark.len() } else { 0 };
        is_next
    }

    fn expect(&mut self, mark: &str, wanted: &str) -> Result {
        if self.takes(mark) { Ok(()) } else { Err(self.lacks(wanted)) }
    }

    fn name(&mut self, wanted: &str) -> Result<Span> {
        let length = self.0.rules.name_length(self.rest());
        let start = self.0.position;
        self.0.position += length;
        if length > 0 { Ok(Span::new(start, start + length)) } else { Err(self.lacks(wanted)) }
    }

    fn lacks(&mut self, wanted: &str) -> Error {
        let rest = self.rest();
        let start = self.0.position;
        let length = self.0.rules.name_length(rest).max(decode(rest).map_or(0, char::len_utf8));
        let found =
            if rest.is_empty() { "the end".into() } else { format!("{}", quoted(&rest[..length])) };
        let example = format!("f(x{} y) = x + y", self.0.rules.separator());
        let message =
            format!("expected {wanted}, found {found}; a definition has the form `{example}`");
        Error::at(Status::InvalidDefinition, self.0.text, Span::new(start, start + length), message)
    }
}
