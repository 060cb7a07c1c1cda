//! Stands in for `runtime.rs` where there is no code generator.

use crate::compile::code::Code;
use crate::error::Result;

pub enum Context {}
pub type Entry = unsafe extern "C" fn(*const f64, *mut f64, *mut f64, *mut Context) -> f64;

pub enum Native {}

impl Native {
    pub fn new(_: &Code) -> Option<Self> {
        None
    }

    pub fn direct_entry(&self) -> Option<Entry> {
        match *self {}
    }

    pub fn run(&self, _: &Code, _: &[f64], _: &mut [f64]) -> Result<f64> {
        match *self {}
    }
}
