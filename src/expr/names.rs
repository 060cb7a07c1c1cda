//! Lists the variables, functions and constants that a formula uses. No name has to be declared
//! first.

use super::{Expr, Node, Usage};
use crate::error::Result;
use crate::grammar::table::Id;
use crate::parse::NodeKind;
use crate::system::hash::{self, Map};
use crate::system::memory::TryPush;
use alloc::vec::Vec;

/// A list of a formula's names. Each holds a name once, in the order it is first met.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum Names {
    /// The variables that are read before the formula assigns them, and its literals: the inputs it
    /// needs.
    Variables = 0,
    /// The variables that it assigns. In `a = b = 1`, `b` is assigned first.
    Assigned = 1,
    /// The functions that it calls.
    Functions = 2,
    /// The grammar's constants that it reads. An input of the same name would shadow one.
    Constants = 3,
    /// The variables that take a subscript.
    Arrays = 4,
    /// The functions and operators that look at all the rows of a batch, as a total does.
    Totals = 5,
}

impl Expr {
    /// Returns the names in the list `which`, each once, in order of first use.
    pub fn names(&self, which: Names) -> Result<Vec<&str>> {
        let mut list = Vec::new();
        let mut listed = Map::default();
        self.visit_names(|list_of, name| {
            if list_of == which && hash::insert(&mut listed, name.token(), ())?.is_none() {
                list.try_push(name.token())?;
            }
            Ok(())
        })?;
        Ok(list)
    }

    /// Calls `found` for each use of a name, once for each list that the use belongs in.
    pub(crate) fn visit_names<'a>(
        &'a self,
        mut found: impl FnMut(Names, Node<'a>) -> Result,
    ) -> Result {
        let mut assigned = Map::default();
        for visit in self.traverse_in_text_order() {
            let node = visit.node;
            if node.usage() == Some(Usage::Indexed) {
                found(Names::Arrays, node)?;
            }
            let is_input = || !assigned.contains_key(node.token());
            match (node.usage(), node.target()) {
                (Some(Usage::Read | Usage::Updated), _)
                    if node.item().definition != Id::NONE && is_input() =>
                {
                    found(Names::Constants, node)?
                }
                (Some(Usage::Read | Usage::Updated | Usage::Indexed), _) if is_input() => {
                    found(Names::Variables, node)?
                }
                (_, Some(target)) if visit.is_last() => {
                    hash::insert(&mut assigned, target.token(), ())?;
                    found(Names::Assigned, target)?
                }
                _ if node.kind() == NodeKind::Call && visit.is_first() => {
                    found(Names::Functions, node)?
                }
                _ => {}
            }
            if visit.is_first() && node.reduces() {
                found(Names::Totals, node)?;
            }
        }
        Ok(())
    }
}
