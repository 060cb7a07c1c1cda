//! Tests of the exact vector instructions to which some formulas compile, and of which compiled version a call runs.

use super::array::Array;
use super::cache::{Compiled, PlanCache};
use super::lower::code::Operation;
use super::lower::stages::{Contents, Location, Stage};
use super::types::Type::{self, *};
use super::variants::Variant;
use crate::compile::compiler::compile;
use crate::compile::flags::Flags;
use crate::eval::scope::Scope;
use crate::grammar::Grammar;
use alloc::string::String;
use alloc::vec::Vec;
use core::sync::atomic::Ordering::Relaxed;

const ROWS: usize = 256;

/// Runs a formula of the columns `a` and `b` and the scalar `k`, once for each value in `bytes`. In each run, every
/// byte of the columns is set to that value. The runs compile one variant of the code for each integer width that
/// they need. Returns the result of `show` for each of those variants.
fn variants<T>(
    formula: &str,
    [a, b, out]: [Type; 3],
    bytes: &[u8],
    flags: Flags,
    show: fn(&Variant) -> T,
) -> Vec<T> {
    let expr = Grammar::new("pandas").unwrap().parse(formula).unwrap();
    let buffer = &mut Default::default();
    let scope = &mut Scope::with_inputs(buffer, &["a", "b", "k"]).unwrap();
    let code = compile(&expr, scope, Default::default()).unwrap();
    let program = Compiled { code: &code, flags, eval: &|_, _| unreachable!() };
    let cache = PlanCache::default();
    for &byte in bytes {
        let input = [byte; 8 * ROWS];
        let mut output = [0_u64; ROWS];
        let arrays = &mut [
            Array::contiguous(input.as_ptr(), a, &[ROWS]),
            Array::contiguous(input.as_ptr(), b, &[ROWS]),
            Array::constant(&0.5),
            Array::contiguous(output.as_mut_ptr(), out, &[ROWS]),
        ];
        // SAFETY: each column's buffer has space for `ROWS` values of any element type.
        assert!(unsafe { cache.run(program, arrays, 1) }.is_ok());
    }
    assert_eq!(cache.plans().count(), 1);
    let variants = cache.plans().next().unwrap().last_pass.variants.as_ref().unwrap();
    Vec::from_iter(variants.by_width.iter().filter_map(|variant| variant.get()).map(show))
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
            "r0 = Add/4 a b; out = Copy/4 r0; r2 = SumOverflow/4 r0 a b; \
             Overflow = BitAnd/4 r2 8000000080000000",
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
        let stages = |variant: &Variant| match listing(&variant.scalar_stage) {
            scalars if scalars.is_empty() => listing(&variant.last_stage.stage),
            scalars => alloc::format!("{scalars} THEN {}", listing(&variant.last_stage.stage)),
        };
        assert_eq!(variants(formula, types, &[1], Flags::INTERPRET, stages), [expected]);
    }
}

#[test]
fn integers_are_widened_only_as_far_as_the_values_need() {
    let widest = |variant: &Variant| {
        variant.last_stage.stage.instructions.iter().map(|it| it.1.span()).max().unwrap()
    };
    for (byte, expected) in [(1, &[2][..]), (100, &[2, 4])] {
        let found =
            variants("a * b * a > 9", [Uint8, Uint8, Bool], &[byte], Flags::INTERPRET, widest);
        assert_eq!(found, expected);
    }
}

#[test]
fn a_plan_remembers_that_it_needed_wider_integers() {
    let rows_seen = |variant: &Variant| variant.last_stage.rows_seen.load(Relaxed);
    let found = variants(
        "a * b * a > 9",
        [Uint8, Uint8, Bool],
        &[100, 100, 1],
        Flags::default(),
        rows_seen,
    );
    assert_eq!(found, [ROWS, 3 * ROWS]);
}

#[cfg(all(native, target_arch = "x86_64"))]
#[test]
fn arithmetic_on_any_types_is_one_native_loop() {
    let steps = |variant: &Variant| {
        let native = variant.last_stage.native.get()?.as_ref()?;
        Some(matches!(native.steps[..], [super::steps::Step::Loop(_)]))
    };
    let has_avx2 = std::is_x86_feature_detected!("avx2");
    for types in [
        [Uint8, Int8, Bool],
        [Int16, Uint8, Int32],
        [Int32, Float, Double],
        [Uint64, Int64, Double],
    ] {
        let found =
            variants("maximum(a // 7, b) + (a >> 2 & 5)", types, &[0], Flags::NATIVE_NOW, steps);
        assert_eq!(found, [has_avx2.then_some(true)], "{types:?}");
    }
}

#[cfg(all(native, target_arch = "x86_64"))]
#[test]
fn only_a_loop_that_needs_no_scratch_memory_runs_alone() {
    let runs_alone = |variant: &Variant| variant.last_stage.single_loop.get().is_some();
    let has_avx2 = std::is_x86_feature_detected!("avx2");
    for (formula, element, expected) in [
        ("a * k + b * (1 - k)", Double, true),
        ("a * b + a", Int32, true),
        ("sin(a) + b", Double, false),
        // The loop must store the rows in which a conversion to a double has rounded.
        ("a / 2 < b", Int64, false),
    ] {
        let found = variants(formula, [element; 3], &[0], Flags::NATIVE_NOW, runs_alone);
        assert_eq!(found, [expected && has_avx2], "{formula}");
    }
}
