//! Reads RPN, counted RPN and prefix text back into an [`Expr`].

use super::counted::{self, Slack};
use super::format::Format;
use super::words;
use crate::error::{Error, Result, Status, quoted};
use crate::expr::Expr;
use crate::expr::builder::Builder;
use crate::grammar::operations::Builtin;
use crate::grammar::row::Category;
use crate::grammar::{Grammar, Rules};
use crate::parse::{Item, NodeKind, operands};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// Without counts, the name of a late function is a variable's if the text then makes sense.
pub fn read(grammar: &Grammar, format: Format, text: &str) -> Result<Expr> {
    grammar.rules().check_length(text.len())?;
    let reader = Reader { rules: grammar.rules(), text, format, calls_late: false };
    read_by(reader, grammar).or_else(|error| match error.status() {
        Status::MissingOperator if format != Format::RpnCounted => {
            read_by(Reader { calls_late: true, ..reader }, grammar).map_err(|second| {
                if second.status() == Status::OutOfMemory { second } else { error }
            })
        }
        _ => Err(error),
    })
}

fn read_by(reader @ Reader { text, format, .. }: Reader, grammar: &Grammar) -> Result<Expr> {
    let mut items = words::items(reader.rules, text, format == Format::Prefix)?;
    match format {
        Format::RpnCounted => reader.find_counted_calls(&mut items)?,
        _ => items.iter_mut().try_for_each(|item| reader.find_plain_call(item))?,
    }
    if format == Format::Prefix {
        items = reader.reorder(items)?;
    }
    reader.build(items, grammar)
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    rules: &'a Rules,
    text: &'a str,
    format: Format,
    calls_late: bool,
}

impl Reader<'_> {
    /// The name that `item` is, unless brackets or quotes mark it as a variable.
    fn bare_name(&self, item: Item) -> Option<&str> {
        let bracketed = self.text[item.span.end as usize..].starts_with(')');
        let is_quoted = || self.rules.unquoted(self.text, item.span) != item.span;
        (item.kind == NodeKind::Name && !bracketed && !is_quoted()).then(|| item.span.of(self.text))
    }

    fn call(&self, name: Item, operands: u32) -> Item {
        let definition = self.rules.find(name.span.of(self.text), Category::Function);
        Item { kind: NodeKind::Call, definition, operands, ..name }
    }

    /// Without counts, only a function of the grammar with a fixed number of arguments is a call.
    fn find_plain_call(&self, item: &mut Item) -> Result {
        let function = self.bare_name(*item).map(|name| self.rules.find(name, Category::Function));
        let row = function.and_then(|id| self.rules.table.get(id));
        match row.filter(|row| self.calls_late || !row.is_late()).map(|row| row.arity) {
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

    fn reorder(&self, prefix: Vec<Item>) -> Result<Vec<Item>> {
        let mut postfix = memory::with_capacity(prefix.len())?;
        // The operators that still lack operands, and how many each has.
        let mut open: Vec<(Item, u32)> = Vec::new();
        for item in prefix {
            if open.is_empty() && !postfix.is_empty() {
                return Err(self.too_many(item));
            }
            open.try_push((item, 0))?;
            while let Some((item, _)) = open.pop_if(|(item, found)| *found == item.operands) {
                postfix.try_push(item)?;
                if let Some((_, found)) = open.last_mut() {
                    *found += 1;
                }
            }
        }
        open.last().map_or(Ok(postfix), |&(item, found)| Err(self.too_few(item, found as usize)))
    }

    fn build(&self, postfix: Vec<Item>, grammar: &Grammar) -> Result<Expr> {
        let room = &mut Default::default();
        let mut builder = Builder::new(postfix.len(), room);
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
