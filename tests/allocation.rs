//! Where the library must not allocate, and what it does when it cannot.

use shuntyard::{Array, Column, Flags, Format, Grammar, Names, Result, Status};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ffi::{CString, c_char, c_void};
use std::ptr::{null, null_mut};

/// Smaller blocks do not follow the size of the input. `c-tests/no_memory.c` fails those too, on short formulas.
const LARGE: usize = 8192;

thread_local! {
    static COUNT: Cell<usize> = const { Cell::new(0) };
    static LARGEST: Cell<usize> = const { Cell::new(0) };
    /// How many more large blocks this thread may have.
    static BUDGET: Cell<usize> = const { Cell::new(usize::MAX) };
}

struct Metered;

// SAFETY: it gives what the system's allocator gives, or null.
unsafe impl GlobalAlloc for Metered {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        COUNT.set(COUNT.get() + 1);
        LARGEST.set(LARGEST.get().max(layout.size()));
        if layout.size() >= LARGE {
            let Some(left) = BUDGET.get().checked_sub(1) else { return null_mut() };
            BUDGET.set(left);
        }
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Metered = Metered;

unsafe extern "C" {
    fn sy_to_rpn(
        _: *const c_void,
        _: *const c_char,
        _: *mut u8,
        _: usize,
        _: *mut usize,
        _: *mut c_void,
    ) -> i32;
    fn sy_calculate(
        _: *const c_void,
        _: *const c_char,
        _: *const *const c_char,
        _: *const f64,
        _: usize,
        _: *mut f64,
        _: *mut c_void,
    ) -> i32;
}

fn allocations(run: impl FnOnce()) -> usize {
    let before = COUNT.get();
    run();
    COUNT.get() - before
}

fn ordinary_formulas() -> [String; 4] {
    let deep = format!("{}x{}", "(x * 2 + sin(".repeat(50), "))".repeat(50));
    let plain =
        ["t = 2.5e-3 * v[x]; t > 0 && π ? max(t, 0xFF, 1) : -t!", "1.234567890123456789012345"];
    [deep, "x + ".repeat(10_000) + "1", plain[0].into(), plain[1].into()]
}

#[test]
fn the_one_call_functions_do_not_allocate() {
    let (names, mut out, mut len, mut result) =
        ([c"x".as_ptr(), c"v[2]".as_ptr()], vec![0; 1 << 16], 0, 0.0);
    for formula in ordinary_formulas().map(|formula| CString::new(formula).unwrap()) {
        // SAFETY: every pointer is valid for its length, or may be null.
        let count = allocations(|| unsafe {
            assert_eq!(
                sy_to_rpn(null(), formula.as_ptr(), null_mut(), 0, &mut len, null_mut()),
                Status::BufferTooSmall as i32
            );
            assert_eq!(
                sy_to_rpn(
                    null(),
                    formula.as_ptr(),
                    out.as_mut_ptr(),
                    len + 1,
                    &mut len,
                    null_mut()
                ),
                0
            );
            assert_eq!(
                sy_calculate(
                    null(),
                    formula.as_ptr(),
                    names.as_ptr(),
                    [1.0; 3].as_ptr(),
                    2,
                    &mut result,
                    null_mut()
                ),
                0
            );
        });
        assert_eq!(count, 0, "{formula:?}");
    }
}

#[test]
fn eval_does_not_allocate() {
    for (formula, flags) in
        ordinary_formulas().iter().flat_map(|it| [(it, Flags::INTERPRET), (it, Flags::NATIVE_NOW)])
    {
        let program =
            Grammar::math().parse(formula).unwrap().compile(&["x", "v[2]"], flags).unwrap();
        assert_eq!(
            allocations(|| (0..1500).for_each(|_| assert!(program.eval(&[1.0; 3]).is_ok()))),
            0
        );
    }
}

/// Every rate is computed before the first result, so the frame is too large for the stack.
#[test]
fn a_large_system_does_not_allocate() {
    const SIZE: usize = 1000;
    let next = |at| (at + 1) % SIZE;
    let rates = (0..SIZE).map(|at| format!("r{at} = y[{at}] * y[{}];", next(at)));
    let sides = (0..SIZE).map(|at| format!("d{at} = r{at} - r{};", next(at)));
    let expr = Grammar::math().parse(&(String::from_iter(rates.chain(sides)) + "0")).unwrap();
    let results = Vec::from_iter((0..SIZE).map(|at| format!("d{at}")));
    let results = Vec::from_iter(results.iter().map(String::as_str));
    for backend in [Flags::INTERPRET, Flags::NATIVE_NOW] {
        for (layout, entries) in [(Flags::SPARSE, 3 * SIZE), (Flags::default(), SIZE * SIZE)] {
            let system = expr.compile_system(&["y[1000]"], &results, &["y"], backend | layout);
            let system = system.unwrap();
            let mut out = vec![0.0; SIZE + entries];
            let evaluate = || assert!(system.eval_assigned(&[1.0; SIZE], &mut out).is_ok());
            assert_eq!(allocations(evaluate), 0);
        }
    }
}

#[test]
fn batch_scratch_does_not_grow_with_the_rows() {
    let program =
        Grammar::math().parse("sin(x) * x + 1").unwrap().compile(&["x"], Flags::default()).unwrap();
    let (x, mut out) = (vec![1.0; 2_000_000], vec![0.0; 1_000_000]);
    LARGEST.set(0);
    program.eval_batch(&[Column::every(&x, 2)], &mut out, 1).unwrap();
    assert!(LARGEST.get() < LARGE);
}

/// The values outgrow every lane, and one row goes to the reference.
#[test]
fn prepared_reductions_and_null_masks_do_not_allocate() {
    let expr = Grammar::new("pandas").unwrap().parse("sum((x - mean(x))**2) / max(x)").unwrap();
    let (program, x, gaps) =
        (expr.compile(&["x"], Flags::NATIVE_NOW).unwrap(), [0.5_f32; 900], [false; 900]);
    let run = |rows: usize| {
        let shape = &[rows];
        let inputs =
            [Array::new(&x[..rows], shape).unwrap(), Array::gaps(&gaps[..rows], shape).unwrap()];
        program.eval_arrays(&inputs, &[], &mut [0.0], 1).unwrap();
    };
    run(0);
    assert_eq!(allocations(|| [1, 64, 900].into_iter().for_each(run)), 0);
}

#[test]
fn a_prepared_batch_does_not_allocate() {
    let formula = "tanh(gain * x) + exp(-gain) + (n * n * n * n * n % 7 > 2 ? x : gain)";
    let n = Vec::from_iter((0..5000_i16).map(|it| it * 6));
    let (x, mut out) = (vec![0.5_f32; n.len()], vec![0_f32; n.len()]);
    for flags in [Flags::INTERPRET, Flags::NATIVE_NOW, Flags::NATIVE_NOW | Flags::SINGLE] {
        let program =
            Grammar::math().parse(formula).unwrap().compile(&["x", "n", "gain"], flags).unwrap();
        let mut run = |rows: usize| {
            let columns =
                [Column::typed(&x[..rows], 1), Column::typed(&n[..rows], 1), Column::repeat(&0.5)];
            program.eval_batch_typed(&columns, &mut out[..rows], 1).unwrap();
        };
        run(0);
        assert_eq!(allocations(|| [1, 7, 64, 5000].into_iter().for_each(&mut run)), 0);
    }
}

/// Fails the first large allocation, then the second, and so on until the work gets through.
#[test]
fn every_large_allocation_may_fail() {
    let terms = (0..1500).map(|index| format!("(t{index} = x * {index}) + max(x, x ? -x : 2) * ("));
    let formula = String::from_iter(terms) + "x" + &")".repeat(1500);
    let (math, expr) = (Grammar::math(), Grammar::math().parse(&formula).unwrap());
    let (counted, long_name) = (expr.write(Format::RpnCounted).unwrap(), "n".repeat(LARGE));
    let batch =
        |flags| expr.compile(&["x"], flags)?.eval_batch(&[Column::repeat(&1.0)], &mut [0.0; 9], 1);
    let formats = [
        Format::RpnCounted,
        Format::Prefix,
        Format::Infix,
        Format::Order,
        Format::Json,
        Format::Dot,
    ];
    let tasks: [&dyn Fn() -> Result; 13] = [
        &|| math.to_rpn(&formula).map(drop),
        &|| math.calculate(&formula, &["x"], &[1.0]).map(drop),
        &|| math.parse(&formula).map(drop),
        &|| math.parse_as(Format::RpnCounted, &counted).map(drop),
        &|| math.trace(&formula, |_| {}),
        &|| math.trace_table(&long_name).map(drop),
        &|| formats.into_iter().try_for_each(|format| expr.write(format).map(drop)),
        &|| expr.names(Names::Assigned).map(drop),
        &|| expr.fold(&["x"], &[1.0], &[]).map(drop),
        &|| expr.compile(&["x"], Flags::NATIVE_NOW)?.eval(&[1.0]).map(drop),
        &|| batch(Flags::default()),
        &|| expr.compile_gradient(&["x"], &["x"], Flags::default()).map(drop),
        &|| {
            math.parse(&format!("t = x; {}t", "t = sin(t); ".repeat(300)))?
                .derivative("x")
                .map(drop)
        },
    ];
    for task in tasks {
        let attempt = |&budget: &usize| {
            BUDGET.set(budget);
            let result = task();
            BUDGET.set(usize::MAX);
            result.map_err(|error| assert_eq!(error.status(), Status::OutOfMemory)).is_ok()
        };
        assert!((0..1000).find(attempt).unwrap() > 0);
    }
}
