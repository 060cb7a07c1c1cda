//! Reads RPN, counted RPN and prefix text back into an [`Expr`].

use super::Format;
use super::counted::{self, Slack};
use crate::error::{BYTE_ORDER_MARK, Error, Result, Span, Status, quoted};
use crate::expr::Expr;
use crate::expr::builder::Builder;
use crate::grammar::operations::Builtin;
use crate::grammar::row::Category;
use crate::grammar::table::Id;
use crate::grammar::{Grammar, Rules};
use crate::parse::lexer::Lexer;
use crate::parse::{Due, Item, Lexeme, NodeKind, messages, operands};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

pub fn read(grammar: &Grammar, format: Format, text: &str) -> Result<Expr> {
    grammar.rules().check_length(text.len())?;
    let reader = Reader { rules: grammar.rules(), text, format };
    let mut items = reader.items()?;
    match format {
        Format::RpnCounted => reader.find_counted_calls(&mut items)?,
        _ => items.iter_mut().try_for_each(|item| reader.find_plain_call(item))?,
    }
    if format == Format::Prefix {
        items = reader.to_postfix(items)?;
    }
    reader.build(items, grammar)
}

struct Reader<'a> {
    rules: &'a Rules,
    text: &'a str,
    format: Format,
}

impl Reader<'_> {
    /// One item for each word. Calls by name still look like variables.
    fn items(&self) -> Result<Vec<Item>> {
        let mut items = Vec::new();
        let words = self.text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(self.text).split_whitespace();
        for word in words {
            let start = word.as_ptr().addr() - self.text.as_ptr().addr();
            let span = Span::new(start, start + word.len());
            match self.signed_number(span) {
                Some([sign, number]) if self.format == Format::Prefix => {
                    [sign, number].into_iter().try_for_each(|item| items.try_push(item))?
                }
                Some([sign, number]) => {
                    [number, sign].into_iter().try_for_each(|item| items.try_push(item))?
                }
                None => items.try_push(self.item(span)?)?,
            }
        }
        if items.is_empty() {
            let end = Span::new(self.text.len(), self.text.len());
            let message = "expected a number or a name, found the end of the formula";
            return Err(Error::at(Status::MissingOperand, self.text, end, message));
        }
        Ok(items)
    }

    fn lexer(&self, span: Span) -> Lexer<'_> {
        let text = &self.text.as_bytes()[..span.end as usize];
        Lexer { position: span.start as usize, ..Lexer::new(self.rules, text) }
    }

    /// People write `-3` where the writers put `3 u-`.
    fn signed_number(&self, span: Span) -> Option<[Item; 2]> {
        let mut lexer = self.lexer(span);
        if !span.of(self.text).starts_with(['-', '+', '−']) {
            return None;
        }
        let (sign, number) = (lexer.next(Due::Operand), lexer.next(Due::Operand));
        (sign.lexeme == Lexeme::Prefix && number.lexeme == Lexeme::Number && lexer.at_end())
            .then_some([
                Item {
                    kind: NodeKind::Prefix,
                    definition: sign.definition,
                    operands: 1,
                    span: sign.span,
                },
                Item {
                    kind: NodeKind::Number,
                    definition: Id::NONE,
                    operands: 0,
                    span: number.span,
                },
            ])
    }

    fn item(&self, span: Span) -> Result<Item> {
        let (rules, word) = (self.rules, span.of(self.text));
        let item = |kind, definition, operands, span| Ok(Item { kind, definition, operands, span });
        let conditional = rules.conditional();
        match (word, word.strip_prefix('u')) {
            ("?:", _) if conditional != Id::NONE => {
                return item(NodeKind::Conditional, conditional, 3, span);
            }
            ("[]", _) => return item(NodeKind::Subscript, Id::NONE, 2, span),
            ("()", _) if rules.calls_any_operand() => {
                return item(NodeKind::IndirectCall, Id::NONE, 1, span);
            }
            (_, Some(symbol)) if rules.marks_prefix(symbol.as_bytes()) => {
                let unmarked = Span { start: span.start + 1, ..span };
                return item(NodeKind::Prefix, rules.find(symbol, Category::Prefix), 1, unmarked);
            }
            _ => {}
        }
        let bracketed = word.len() > 2 && word.starts_with('(') && word.ends_with(')');
        let inner =
            if bracketed { Span { start: span.start + 1, end: span.end - 1 } } else { span };
        let token = self.lexer(inner).next(Due::Operator);
        let definition = token.definition;
        match token.lexeme {
            Lexeme::Unknown => {
                return Err(messages::unknown(rules, self.text.as_bytes(), token.span, false));
            }
            _ if token.span != inner => {}
            Lexeme::Name => return item(NodeKind::Name, definition, 0, inner),
            _ if bracketed => {}
            Lexeme::Number => return item(NodeKind::Number, definition, 0, span),
            Lexeme::Prefix => return item(NodeKind::Prefix, definition, 1, span),
            Lexeme::Postfix => return item(NodeKind::Postfix, definition, 1, span),
            Lexeme::Infix | Lexeme::Separator
                if definition != Id::NONE && definition != conditional =>
            {
                return item(NodeKind::Infix, definition, 2, span);
            }
            _ => {}
        }
        let message =
            format!("expected one number, name or operator between spaces, found {}", quoted(word));
        Err(Error::at(Status::UnknownToken, self.text, span, message))
    }

    /// The name that `item` is, unless brackets mark it as a variable.
    fn bare_name(&self, item: Item) -> Option<&str> {
        let bracketed = self.text[item.span.end as usize..].starts_with(')');
        (item.kind == NodeKind::Name && !bracketed).then(|| item.span.of(self.text))
    }

    fn call(&self, name: Item, operands: u32) -> Item {
        let definition = self.rules.find(name.span.of(self.text), Category::Function);
        Item { kind: NodeKind::Call, definition, operands, ..name }
    }

    /// Without counts, only a function of the grammar with a fixed number of arguments is a call.
    fn find_plain_call(&self, item: &mut Item) -> Result {
        let function = self.bare_name(*item).map(|name| self.rules.find(name, Category::Function));
        match function.and_then(|id| self.rules.table.get(id)).map(|row| row.arity) {
            Some((fewest, most)) if fewest == most => *item = self.call(*item, fewest),
            None if item.kind != NodeKind::IndirectCall => {}
            _ => {
                let token = quoted(item.span.of(self.text));
                let message =
                    format!("cannot tell how many arguments {token} has; use counted RPN");
                return Err(Error::at(Status::AmbiguousCall, self.text, item.span, message));
            }
        }
        Ok(())
    }

    /// Merges each count with its call, by the rule in `counted.rs`.
    fn find_counted_calls(&self, items: &mut Vec<Item>) -> Result {
        let count_before = |items: &[Item], index: usize| {
            counted::as_count(items.get(index.wrapping_sub(1))?.span.of(self.text))
        };
        for index in 0..items.len() {
            let (item, count) = (items[index], count_before(items, index));
            match (item.kind, self.bare_name(item), count) {
                (NodeKind::IndirectCall, _, Some(count)) => {
                    items[index].operands = count.saturating_add(1)
                }
                (NodeKind::IndirectCall, _, None) => {
                    let message = "expected the number of arguments before `()`";
                    return Err(Error::at(Status::AmbiguousCall, self.text, item.span, message));
                }
                (_, Some(name), Some(count)) if counted::is_declared(self.rules, name, count) => {
                    items[index] = self.call(item, count);
                }
                _ => {}
            }
        }
        // A call takes its count off the stack too.
        let is_call = |item: Item| matches!(item.kind, NodeKind::Call | NodeKind::IndirectCall);
        let effect = |item: Item| i64::from(!is_call(item)) - i64::from(item.operands);
        let mut slack = Slack::new(items.iter().copied().map(effect).sum());
        for index in (0..items.len()).rev() {
            let item = items[index];
            if let (Some(_), Some(count)) = (self.bare_name(item), count_before(items, index))
                && slack.allows_call(count)
            {
                slack.take_call(count);
                items[index] = self.call(item, count);
            }
            slack.step(effect(item));
        }
        items.dedup_by(|item, before| {
            let merges = is_call(*item);
            if merges {
                *before = *item;
            }
            merges
        });
        Ok(())
    }

    fn to_postfix(&self, prefix: Vec<Item>) -> Result<Vec<Item>> {
        let mut postfix = memory::with_capacity(prefix.len())?;
        // The operators that still lack operands, and how many each has.
        let mut open: Vec<(Item, u32)> = Vec::new();
        for item in prefix {
            if open.is_empty() && !postfix.is_empty() {
                return Err(self.too_many(item));
            }
            open.try_push((item, 0))?;
            while let Some((item, _)) = open.pop_if(|(item, found)| *found == item.operands) {
                postfix.push(item);
                if let Some((_, found)) = open.last_mut() {
                    *found += 1;
                }
            }
        }
        open.last().map_or(Ok(postfix), |&(item, found)| Err(self.too_few(item, found as usize)))
    }

    fn build(&self, postfix: Vec<Item>, grammar: &Grammar) -> Result<Expr> {
        let room = &mut Default::default();
        let mut builder = Builder::new(postfix.len(), room)?;
        for item in postfix {
            let available = builder.roots();
            let Some(first) = available.checked_sub(item.operands as usize) else {
                return Err(self.too_few(item, available));
            };
            if item.operands > 0 {
                let Item { kind, definition, .. } = builder.root(first);
                operands::check_first(self.rules, self.text.as_bytes(), item, (kind, definition))?;
            }
            if self.rules.builtin(item.definition) == Some(Builtin::Member) {
                let member = builder.root(first + 1);
                if member.kind != NodeKind::Name {
                    return Err(operands::not_a_member(self.text.as_bytes(), item, member.span));
                }
            }
            builder.add(item, item.span)?;
        }
        match builder.roots() {
            1 => Ok(builder.finish(grammar, memory::copy(self.text)?)),
            roots => Err(self.too_many(builder.root(roots - 1))),
        }
    }

    fn too_few(&self, item: Item, found: usize) -> Error {
        let (token, wanted) = (quoted(item.span.of(self.text)), item.operands);
        let plural = if wanted == 1 { "" } else { "s" };
        let message = format!("expected {wanted} operand{plural} for {token}, found {found}");
        Error::at(Status::MissingOperand, self.text, item.span, message)
    }

    fn too_many(&self, item: Item) -> Error {
        let hint = match self.format {
            Format::RpnCounted => "",
            _ => "; a function that the grammar does not have needs counted RPN",
        };
        let token = quoted(item.span.of(self.text));
        let message =
            format!("too many operands: no operator joins {token} to what is before it{hint}");
        Error::at(Status::MissingOperator, self.text, item.span, message)
    }
}
