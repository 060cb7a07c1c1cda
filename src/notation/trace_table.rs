//! The trace as the familiar table: token, action, output, and the stack with its top first.

use super::limited;
use super::trace::{self, Action, Step};
use crate::error::{Result, printed};
use crate::grammar::{Grammar, Rules};
use crate::system::memory::{self, TryPush};
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::Write;
use unicode_width::UnicodeWidthStr;

const HEADINGS: [&str; 4] = ["Token", "Action", "Output", "Stack"];

impl Grammar {
    /// The steps of converting `infix`, as a table of at most 16 MiB.
    pub fn trace_table(&self, infix: &str) -> Result<String> {
        memory::written(|out| write(self.rules(), infix, out))
    }
}

pub fn write(rules: &Rules, text: &str, out: &mut dyn Write) -> Result {
    // The limit is checked as the rows come, which also bounds the memory that they take.
    let mut rows = Vec::new();
    let [token, action, output, stack] = HEADINGS.map(memory::copy);
    rows.try_push([token?, action?, output?, stack?])?;
    let mut widths = HEADINGS.map(str::len);
    let (mut previous, mut size) = (None, 0);
    trace::run(rules, text, &mut |step| {
        let mut row = cells(step)?;
        match previous.replace((step.span.clone(), step.action)) {
            // Pops in a row share one line.
            Some((span, Action::Pop)) if span == step.span && step.action == Action::Pop => {
                row[0] = rows.pop().map(|[token, ..]| token).unwrap_or_default();
            }
            Some((span, _)) if span == step.span => row[0].clear(),
            _ => {}
        }
        for (width, cell) in widths.iter_mut().zip(&row) {
            *width = cell.width().max(*width);
            size += cell.len();
        }
        rows.try_push(row)?;
        let padding = rows.len().saturating_mul(widths[..3].iter().sum::<usize>() + 7);
        limited::check("trace table", size.saturating_add(padding))
    })?;
    for row in &rows {
        let last = if row[3].is_empty() { 2 } else { 3 };
        for (cell, width) in row[..last].iter().zip(widths) {
            out.write_str(cell)?;
            (cell.width()..width + 2).try_for_each(|_| out.write_char(' '))?;
        }
        writeln!(out, "{}", row[last])?;
    }
    Ok(())
}

fn cells(step: &Step) -> Result<[String; 4]> {
    let action = match step.action {
        Action::Output => "add to output",
        Action::Push => "push to stack",
        Action::Pop => "pop to output",
        Action::Discard => "discard bracket",
    };
    let token = if step.token.is_empty() { "end" } else { step.token };
    let stack = memory::written(|out| {
        let mut entries = step.stack.rsplit(' ');
        out.write_str(entries.next().unwrap_or_default())?;
        entries.try_for_each(|entry| write!(out, " {entry}"))
    })?;
    let cell = |text| memory::written(|out| write!(out, "{}", printed(text)));
    Ok([cell(token)?, memory::copy(action)?, cell(step.output)?, stack])
}
