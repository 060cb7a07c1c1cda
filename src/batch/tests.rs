//! The exact plans of some formulas, and which of their steps run.

use super::array::Array;
use super::layout::Step;
use super::plan::{Job, Plans};
use super::table::Table;
use super::vectors::Attempt;
use crate::batch::lower::code::Operation;
use crate::batch::lower::stages::{Contents, Location, Stage};
use crate::batch::types::Type::{self, *};
use crate::compile::compiler::compile;
use crate::compile::flags::Flags;
use crate::eval::scope::Scope;
use crate::grammar::Grammar;
use crate::system::scratch::{Room, Scratch};
use alloc::string::String;
use alloc::vec::Vec;

const ROWS: usize = 256;

/// Runs a formula of `a`, `b` and the single value `k`, all of whose bytes are `byte`. It gives each attempt made.
fn attempts<T>(
    formula: &str,
    [a, b, out]: [Type; 3],
    byte: u8,
    flags: Flags,
    show: fn(&Attempt) -> T,
) -> Vec<T> {
    let (expr, room) =
        (Grammar::new("pandas").unwrap().parse(formula).unwrap(), &mut Default::default());
    let code =
        compile(&expr, &mut Scope::with_inputs(room, &["a", "b", "k"]).unwrap(), false).unwrap();
    let (input, mut output, plans) = ([byte; 8 * ROWS], [0_u64; ROWS], Plans::default());
    let column = |kind| Array::contiguous(input.as_ptr(), kind, &[ROWS]);
    let arrays = [
        column(a),
        column(b),
        Array::constant(&0.5),
        Array::contiguous(output.as_mut_ptr(), out, &[ROWS]),
    ];
    let run = |table: &Table| {
        let job =
            Job { code: &code, flags, table, threads: 1, eval: None, lists: &[], totals: &[] };
        plans.run(&job, &mut Scratch::new(&mut Room::<_, 0>::default()))
    };
    // SAFETY: the arrays have room for so many values of any type.
    unsafe { Table::with(&arrays, 3, &arrays[3], run) }.unwrap();
    core::iter::successors(plans.first().narrowest.as_ref(), |it| it.wider.get())
        .map(show)
        .collect()
}

fn listing(stage: &Stage) -> String {
    let column = |column| match column {
        Contents::Input(index) => ["a", "b", "k"][index as usize].into(),
        Contents::Hoisted(number) => alloc::format!("hoisted{number}"),
        Contents::Output(_) => "out".into(),
        Contents::Flag(flag) => alloc::format!("{flag:?}"),
        _ => alloc::format!("{column:?}"),
    };
    let location = |location: &Location| match *location {
        Location::Register(number) => alloc::format!("r{number}"),
        Location::Array(number) => column(stage.arrays[number as usize].contents),
        Location::Scalar(number) => column(stage.scalars[number as usize]),
        Location::Constant(bits) => alloc::format!("{bits:x}"),
    };
    let lines = stage.instructions.iter().map(|(target, it)| {
        let name = match it.operation {
            Operation::Unary(operation) => alloc::format!("{operation:?}"),
            Operation::Binary(operation) => alloc::format!("{operation:?}"),
            operation => alloc::format!("{operation:?}"),
        };
        let operands = Vec::from_iter(it.operands().iter().map(location)).join(" ");
        alloc::format!("{} = {name}/{} {operands}", location(target), it.size)
    });
    Vec::from_iter(lines).join("; ")
}

#[test]
fn exact_plans() {
    let table = [
        (
            "(a >> 4) & b",
            [Uint8; 3],
            "r0 = Shr/1 a 4000400040004; r1 = BitAnd/1 r0 f0f0f0f0f0f0f0f; out = BitAnd/1 r1 b",
        ),
        ("a // 10", [Uint16; 3], "r0 = MulHigh/2 a cccdcccdcccdcccd; out = Shr/2 r0 3000300030003"),
        (
            "a + b",
            [Int32; 3],
            "r0 = Add/4 a b; out = Copy/4 r0; r2 = Lt/4 r0 a; r3 = BitXor/4 b r2; \
             Overflow = BitAnd/4 r3 8000000080000000",
        ),
        (
            "a <= 0.5",
            [Float, Float, Bool],
            "r0 = Le/4 a 3f0000003f000000; r1 = BitAnd/4 r0 100000001; out = Cast(Uint32)/1 r1",
        ),
        (
            "a * exp(k) + b",
            [Double, Float, Float],
            "hoisted0 = Exp/8 k THEN r0 = Mul/8 hoisted0 a; r1 = Cast(Float)/8 b; r2 = Add/8 r0 r1; out = Cast(Double)/4 r2",
        ),
    ];
    for (formula, types, expected) in table {
        let stages = |it: &Attempt| {
            Vec::from_iter(it.stages.iter().map(|it| listing(&it.stage))).join(" THEN ")
        };
        assert_eq!(attempts(formula, types, 1, Flags::INTERPRET, stages), [expected]);
    }
}

#[test]
fn lanes_are_widened_only_as_far_as_the_values_need() {
    let widest =
        |it: &Attempt| it.stages[0].stage.instructions.iter().map(|it| it.1.span()).max().unwrap();
    for (byte, expected) in [(1, &[2][..]), (100, &[2, 4])] {
        assert_eq!(
            attempts("a * b * a > 9", [Uint8, Uint8, Bool], byte, Flags::INTERPRET, widest),
            expected
        );
    }
}

#[cfg(all(native, target_arch = "x86_64"))]
#[test]
fn arithmetic_on_any_types_is_one_native_loop() {
    let steps = |it: &Attempt| {
        let layout = it.stages.last().unwrap().fused.get()?.as_ref()?;
        Some(matches!(layout.steps[..], [Step::Loop(_)]))
    };
    let has_avx2 = std::is_x86_feature_detected!("avx2");
    for types in [
        [Uint8, Int8, Bool],
        [Int16, Uint8, Int32],
        [Int32, Float, Double],
        [Uint64, Int64, Double],
    ] {
        let found =
            attempts("maximum(a // 7, b) + (a >> 2 & 5)", types, 0, Flags::NATIVE_NOW, steps);
        assert_eq!(found, [has_avx2.then_some(true)], "{types:?}");
    }
}
