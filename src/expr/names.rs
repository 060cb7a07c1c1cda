//! Lists the variables, functions and constants that a formula uses. No name has to be declared
//! first.

use super::{Expr, Node, Usage};
use crate::error::Result;
use crate::grammar::table::Id;
use crate::parse::NodeKind;
use crate::system::hash::{self, Map};
use crate::system::memory::TryPush;
use alloc::vec::Vec;

/// Selects one of the lists of names that a formula has. A list holds each name once, in order of first use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum Names {
    /// The inputs that the formula needs: the variables that it reads before it assigns them, and any literals whose
    /// values the host supplies.
    Variables = 0,
    /// The variables that the formula assigns. In `a = b = 1`, `b` is assigned first.
    Assigned = 1,
    /// The functions that the formula calls.
    Functions = 2,
    /// The grammar's constants that the formula reads. An input of the same name would shadow the constant.
    Constants = 3,
    /// The variables that the formula subscripts, such as `t` in `t[i]`.
    Arrays = 4,
    /// The reductions, such as `sum`, and any other functions and operators that read all the rows of a batch.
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
