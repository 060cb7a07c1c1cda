//! Writes a trace as the table that textbooks use. Its columns are the token, the action, the output
//! and the operator stack, whose top comes first.

use super::check_size;
use super::trace::{self, Action, Step};
use crate::error::{Result, printed};
use crate::grammar::{Grammar, Rules};
use crate::system::memory::{self, TryPush};
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::Write;
use unicode_width::UnicodeWidthStr;

const HEADINGS: [&str; 4] = ["Token", "Action", "Output", "Stack"];
/// The number of spaces between two columns.
const GUTTER: usize = 2;

/// The cells of one line of the table, in the order of `HEADINGS`.
type Line = [String; 4];

impl Grammar {
    /// Returns the steps of converting `infix` to RPN as a text table. A table of more than 16 MiB
    /// is an error.
    pub fn trace_table(&self, infix: &str) -> Result<String> {
        memory::written(|out| write(self.rules(), infix, out))
    }
}

pub fn write(rules: &Rules, text: &str, out: &mut dyn Write) -> Result {
    let (lines, widths) = lay_out(rules, text)?;
    for line in &lines {
        // The last cell that has text gets no padding, so that no line ends in spaces.
        let last = if line[3].is_empty() { 2 } else { 3 };
        for (cell, width) in line[..last].iter().zip(widths) {
            out.write_str(cell)?;
            (cell.width()..width + GUTTER).try_for_each(|_| out.write_char(' '))?;
        }
        writeln!(out, "{}", line[last])?;
    }
    Ok(())
}

/// Runs the trace, and returns the lines of the table and the width of each column.
fn lay_out(rules: &Rules, text: &str) -> Result<(Vec<Line>, [usize; 4])> {
    let mut lines = Vec::new();
    let [token, action, output, stack] = HEADINGS.map(memory::copy);
    lines.try_push([token?, action?, output?, stack?])?;
    let mut widths = HEADINGS.map(str::len);
    let mut previous_step = None;
    let mut cell_bytes = 0;
    trace::run(rules, text, &mut |step| {
        let mut line = cells(step)?;
        match previous_step.replace((step.span.clone(), step.action)) {
            // When one token causes several pops in succession, only the last pop keeps its line.
            Some((span, Action::Pop)) if span == step.span && step.action == Action::Pop => {
                line[0] = lines.pop().map(|[token, ..]| token).unwrap_or_default();
            }
            // A token is shown only on the first of its lines.
            Some((span, _)) if span == step.span => line[0].clear(),
            _ => {}
        }
        for (width, cell) in widths.iter_mut().zip(&line) {
            *width = cell.width().max(*width);
            cell_bytes += cell.len();
        }
        lines.try_push(line)?;
        // Checking the size limit after every step also bounds the memory that `lines` takes.
        let padding_per_line = widths[..3].iter().sum::<usize>() + 3 * GUTTER + "\n".len();
        let padding = lines.len().saturating_mul(padding_per_line);
        check_size("trace table", cell_bytes.saturating_add(padding))
    })?;
    Ok((lines, widths))
}

fn cells(step: &Step) -> Result<Line> {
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
