//! Reads RPN, counted RPN and prefix text back into an [`Expr`].

use super::counted::{self, SpareOperands};
use super::format::Format;
use super::words;
use crate::error::{Error, Result, Status, quoted};
use crate::expr::builder::Builder;
use crate::expr::{Expr, Node};
use crate::grammar::operations::Builtin;
use crate::grammar::row::{Category, Form, Row};
use crate::grammar::{Grammar, Rules};
use crate::parse::keywords::{self, KeywordArgument, SeenKeywords};
use crate::parse::{Item, NodeKind, operands};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// Parses `text`, which is RPN, counted RPN or prefix notation.
///
/// Plain RPN and prefix text do not mark calls, so a name is normally a call if the grammar has such a function.
/// But stored text may have a variable called `mean` from before that built-in function was added. So the names of
/// built-ins from later releases are first read as variables. If that leaves operands with no operator, the text is
/// read again. Each retry also treats as calls the functions of one more *generation*, which is a group of
/// built-ins that were added together.
pub fn read(grammar: &Grammar, format: Format, text: &str) -> Result<Expr> {
    grammar.rules().check_length(text.len())?;
    let reader = |generation| Reader { rules: grammar.rules(), text, format, generation };
    let first_error = match read_with(reader(0), grammar) {
        Err(error) if error.status() == Status::MissingOperator && format != Format::RpnCounted => {
            error
        }
        outcome => return outcome,
    };
    for generation in 1..=Row::LAST_GENERATION {
        match read_with(reader(generation), grammar) {
            Err(error) if error.status() != Status::OutOfMemory => {}
            outcome => return outcome,
        }
    }
    Err(first_error)
}

fn read_with(reader @ Reader { text, format, .. }: Reader, grammar: &Grammar) -> Result<Expr> {
    let mut items = words::items(reader.rules, text, format == Format::Prefix)?;
    match format {
        Format::RpnCounted => reader.find_counted_calls(&mut items)?,
        _ => items.iter_mut().try_for_each(|item| reader.find_plain_call(item))?,
    }
    if format == Format::Prefix {
        items = reader.prefix_to_postfix(items)?;
    }
    reader.build(items, grammar)
}

/// Refuses an assignment or a sequence that is nested in an expression, if the grammar has Python's statements. The
/// infix parser of such a grammar refuses these too, so the formula could not be written as infix and read back.
fn check_statements(expr: &Expr) -> Result {
    let rules = expr.rules();
    if !rules.has_statements {
        return Ok(());
    }
    let form_of = |node: Node| rules.form(node.item().definition);
    for parent in expr.nodes() {
        for child in parent.children() {
            let is_misplaced = match form_of(child) {
                Form::Assignment => !matches!(form_of(parent), Form::Assignment | Form::Sequence),
                Form::Sequence => form_of(parent) != Form::Sequence,
                _ => false,
            };
            if is_misplaced {
                let message = "a statement cannot be part of an expression";
                return Err(Error::at(
                    Status::InvalidOperand,
                    &*expr.text,
                    child.origin(),
                    message,
                ));
            }
        }
    }
    Ok(())
}

/// Applies the parser's rules for keyword arguments to a finished tree.
fn check_keywords(expr: &Expr) -> Result {
    let rules = expr.rules();
    let argument_of = |node: Node| {
        let keyword = rules.keyword(node.item().definition)?;
        let signed = node.child(0);
        let value = if keywords::is_sign(rules, signed.item()) { signed.child(0) } else { signed };
        Some(KeywordArgument { keyword, span: node.origin(), value: Some(value.item()) })
    };
    let text = expr.text.as_bytes();
    for node in expr.nodes() {
        let mut seen = SeenKeywords::default();
        for (position, child) in (0..).zip(node.children()) {
            seen.check(rules, text, node.item(), position, argument_of(child).as_ref())?;
        }
    }
    // The loop above checks only nodes that have a parent. A keyword argument at the root belongs to no call, so
    // this extra check reports it as an error.
    let root = expr.root();
    SeenKeywords::default().check(rules, text, root.item(), 0, argument_of(root).as_ref())
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    rules: &'a Rules,
    text: &'a str,
    format: Format,
    /// Built-in functions are numbered by the release that added them (see `Row::generation`). The name of a
    /// function with a number above this one is read as a variable, and not as a call.
    generation: u8,
}

impl Reader<'_> {
    /// Returns the text of `item` if it is a name that could be a call. A name in brackets or
    /// quotes is always a variable.
    fn bare_name(&self, item: Item) -> Option<&str> {
        let bracketed = self.text[item.span.end as usize..].starts_with(')');
        let is_quoted = || self.rules.unquoted(self.text, item.span) != item.span;
        (item.kind == NodeKind::Name && !bracketed && !is_quoted()).then(|| item.span.of(self.text))
    }

    /// Turns a name into a call with `operands` arguments.
    fn call(&self, name: Item, operands: u32) -> Item {
        let definition = self.rules.find(name.span.of(self.text), Category::Function);
        Item { kind: NodeKind::Call, definition, operands, ..name }
    }

    /// Turns `item` into a call if it names one of the grammar's functions. This is for notations
    /// without argument counts, so a function with a variable number of arguments is an error.
    fn find_plain_call(&self, item: &mut Item) -> Result {
        if self.rules.keyword(item.definition).is_some() {
            let message = "cannot tell which call has this keyword argument; use counted RPN";
            return Err(Error::at(Status::AmbiguousCall, self.text, item.span, message));
        }
        let function = self.bare_name(*item).map(|name| self.rules.find(name, Category::Function));
        let row = function.and_then(|id| self.rules.table.get(id));
        match row.filter(|row| row.generation() <= self.generation).map(|row| row.arity) {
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

    /// Finds the calls in counted RPN, where a call is a count followed by a name, as in the `2 f` of `a b 2 f`.
    /// Each such pair is replaced by one item. `counted.rs` gives the rules that tell a call from two operands.
    fn find_counted_calls(&self, items: &mut Vec<Item>) -> Result {
        let count_before = |items: &[Item], index: usize| {
            counted::as_count(items.get(index.wrapping_sub(1))?.span.of(self.text))
        };
        for index in 0..items.len() {
            let item = items[index];
            let count = count_before(items, index);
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
        // A call pops its count as well as its arguments, and pushes one result.
        let is_call = |item: Item| matches!(item.kind, NodeKind::Call | NodeKind::IndirectCall);
        let effect = |item: Item| i64::from(!is_call(item)) - i64::from(item.operands);
        let mut spare = SpareOperands::new(items.iter().copied().map(effect).sum());
        for index in (0..items.len()).rev() {
            let item = items[index];
            if let (Some(_), Some(count)) = (self.bare_name(item), count_before(items, index))
                && spare.allows_call(count)
            {
                spare.take_call(count);
                items[index] = self.call(item, count);
            }
            spare.step(effect(item));
        }
        // Merge each call with the count before it, so that only the call's item remains.
        items.dedup_by(|item, before| {
            let merges = is_call(*item);
            if merges {
                *before = *item;
            }
            merges
        });
        Ok(())
    }

    fn prefix_to_postfix(&self, prefix: Vec<Item>) -> Result<Vec<Item>> {
        let mut postfix = memory::with_capacity(prefix.len())?;
        // The operators that still need operands, each with the number of operands found so far.
        let mut open: Vec<(Item, u32)> = Vec::new();
        for item in prefix {
            if open.is_empty() && !postfix.is_empty() {
                return Err(self.too_many_operands(item));
            }
            open.try_push((item, 0))?;
            while let Some((item, _)) = open.pop_if(|(item, found)| *found == item.operands) {
                postfix.try_push(item)?;
                if let Some((_, found)) = open.last_mut() {
                    *found += 1;
                }
            }
        }
        open.last()
            .map_or(Ok(postfix), |&(item, found)| Err(self.too_few_operands(item, found as usize)))
    }

    /// Builds the `Expr` from items in postfix order. It checks that each operation has enough operands, and that
    /// they are of a kind that the operation accepts.
    fn build(&self, postfix: Vec<Item>, grammar: &Grammar) -> Result<Expr> {
        let buffers = &mut Default::default();
        let mut builder = Builder::new(postfix.len(), buffers);
        for item in postfix {
            let available = builder.roots();
            let Some(first) = available.checked_sub(item.operands as usize) else {
                return Err(self.too_few_operands(item, available));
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
            1 => {
                let expr = builder.finish(grammar, memory::copy(self.text)?);
                check_statements(&expr)?;
                check_keywords(&expr)?;
                Ok(expr)
            }
            roots => Err(self.too_many_operands(builder.root(roots - 1))),
        }
    }

    fn too_few_operands(&self, item: Item, found: usize) -> Error {
        let token = quoted(item.span.of(self.text));
        let wanted = item.operands;
        let plural = if wanted == 1 { "" } else { "s" };
        let message = format!("expected {wanted} operand{plural} for {token}, found {found}");
        Error::at(Status::MissingOperand, self.text, item.span, message)
    }

    fn too_many_operands(&self, item: Item) -> Error {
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
