//! The operations that the unchanged `math` dialect lacks: calls of functions that are defined by formulas, composites,
//! keyword arguments, and every operation of a dialect that has a boolean type.

use super::Machine;
use crate::error::Result;
use crate::eval::domain::Domain;
use crate::grammar::keywords::{Keyword, Keywords};
use crate::grammar::operations::{Builtin, Strict};
use crate::grammar::row::Does;
use crate::grammar::table::Id;
use crate::parse::Item;

impl<D: Domain> Machine<'_, '_, '_, D> {
    /// Whether the operation needs features that the unchanged `math` dialect lacks, such as a boolean type or
    /// functions defined by formulas. If so, [`operate_with_options`](Self::operate_with_options) must evaluate it.
    #[inline]
    pub(super) fn needs_options(&self, definition: Id) -> bool {
        self.rules.has_booleans
            || matches!(
                self.rules.does(definition),
                Does::Formula(_) | Does::Builtin(Builtin::Strict(Strict::Composite(_)))
            )
    }

    /// Computes the result of any `item`, whose operands are the stack's values from index `first` on.
    pub fn operate_with_options(&mut self, item: Item, first: usize) -> Result<D::Value> {
        let does = self.rules.does(item.definition);
        let builtin = self.rules.builtin(item.definition);
        // Record whether the result is a boolean. Skip that for a call of a function that is defined by a formula,
        // because running the function's body records it.
        let expands = matches!(does, Does::Formula(_)) && self.skip_depth == 0;
        if !expands && let Some(value) = self.tag_operation(builtin, first)? {
            return Ok(value);
        }
        let item = Item { operands: item.operands - self.keyword_count(builtin), ..item };
        let is_valid =
            self.rules.table.get(item.definition).is_some_and(|row| row.accepts(item.operands));
        match does {
            &Does::Builtin(Builtin::Strict(operation)) if is_valid => {
                self.apply_strict(operation, first)
            }
            Does::Formula(formula) if is_valid => self.call(formula, item.span),
            // This also reports a wrong number of operands.
            _ => self.operate(item, first),
        }
    }

    /// Returns how many operands of `operation`, which is about to be evaluated, are keyword arguments such as
    /// `axis=0`. Only a reduction can have any.
    pub(super) fn keyword_count(&self, operation: Option<Builtin>) -> u32 {
        match self.keywords.count {
            count @ 1.. if operation.is_some_and(|it| it.reduces(1)) => count,
            _ => 0,
        }
    }

    /// Computes an operation on the stack's values from index `first` on, with any keyword arguments.
    pub(super) fn apply_strict(&mut self, operation: Strict, first: usize) -> Result<D::Value> {
        let operands = &self.values[first..];
        let mut keywords = Keywords::NONE;
        if let Strict::Keyword(keyword) = operation {
            self.keywords.count += 1;
            match keyword {
                Keyword::Axis => self.keywords.axis = Some(operands[0]),
                Keyword::Ddof => self.keywords.ddof = Some(operands[0]),
                Keyword::KeepDims => {
                    self.keywords.keeps_dimensions = D::known_condition(operands[0]) == Some(true)
                }
            }
        } else if self.keyword_count(Some(Builtin::Strict(operation))) > 0 {
            core::mem::swap(&mut keywords, &mut self.keywords);
        }
        match keywords.count {
            count if self.skip_depth > 0 => {
                self.domain.skip(operation, &operands[..operands.len() - count as usize])
            }
            0 => self.domain.apply(operation, operands),
            _ => self.domain.expand(operation, operands, keywords),
        }
    }
}
