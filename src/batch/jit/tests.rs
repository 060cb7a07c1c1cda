//! Compares the AVX-512 code of some loops with the expected disassembly. Many machines that run the tests cannot
//! execute that code.
//!
//! GNU's disassembler reads the code back, so it checks the encodings independently. The expected text is in
//! `avx512.txt`.

use super::Assembly;
use crate::asm::x86_64::vector::VectorSize;
use crate::batch::lower::code::{Instruction, Operation};
use crate::batch::lower::stages::Location::{self, Array, Constant, Register, Scalar};
use crate::batch::lower::stages::{Accumulation, Contents, OperandArray, Stage};
use crate::batch::types::Type::{self, *};
use crate::grammar::operations::Binary::{self, *};
use alloc::string::String;
use alloc::vec::Vec;
use std::process::{self, Command};
use std::{env, fs};

type Line = (Location, Instruction<Location>);

fn line(target: Location, operation: Operation, element: Type, given: &[Location]) -> Line {
    let operands = [0, 1, 2].map(|position| *given.get(position).unwrap_or(&given[0]));
    (target, Instruction { operation, element, size: element.size() as u8, operands })
}

fn binary(target: Location, operation: Binary, element: Type, x: Location, y: Location) -> Line {
    line(target, Operation::Binary(operation), element, &[x, y])
}

fn cast(target: Location, from: Type, to: Type, x: Location) -> Line {
    line(target, Operation::Cast(from), to, &[x])
}

/// A stage with one scalar, and with operand arrays whose elements have these sizes.
fn stage(sizes: &[usize], lines: &[Line]) -> Stage {
    let arrays = (0..).zip(sizes).map(|(number, &size)| {
        let is_written = lines.iter().any(|&(target, _)| target == Array(number));
        let contents = if is_written { Contents::Output(number) } else { Contents::Input(number) };
        OperandArray { contents, size, is_written, accumulation: None }
    });
    let scalars = [Contents::Hoisted(0)].into();
    Stage {
        axes: 1,
        instructions: lines.into(),
        arrays: arrays.collect(),
        scalars,
        ..Stage::default()
    }
}

fn accumulating_last_array(mut stage: Stage, accumulation: Accumulation) -> Stage {
    stage.arrays.last_mut().unwrap().accumulation = Some(accumulation);
    stage
}

/// Returns the vector instructions of the prologue, of the main loop, and of the test of any overflow flags.
fn disassemble(stage: &Stage) -> String {
    let code = Assembly::new(stage, VectorSize::Avx512, false).unwrap().code;
    let path = env::temp_dir().join(alloc::format!("shuntyard-loop-{}", process::id()));
    fs::write(&path, &code.bytes).unwrap();
    let output = Command::new("objdump")
        .args(["-D", "-bbinary", "-mi386:x86-64", "-Mintel", "--no-show-raw-insn"])
        .arg(alloc::format!("--start-address={}", code.prologues[0].start))
        .arg(&path)
        .output();
    fs::remove_file(&path).unwrap();
    let text = String::from_utf8(output.expect("the test needs objdump").stdout).unwrap();
    let instructions = text.lines().filter_map(|line| Some(line.split_once(":\t")?.1));
    let main_loop = instructions.clone().take_while(|it| !it.starts_with("jae"));
    let flag_test = instructions.filter(|it| it.contains("testm") || it.starts_with("kortest"));
    main_loop.filter(|it| it.starts_with('v')).chain(flag_test).map(shorten).collect()
}

/// Shortens a line of disassembly. It drops extra spaces and `ZMMWORD PTR`, and rewrites a RIP-relative address as
/// an offset in the constant pool.
fn shorten(instruction: &str) -> String {
    let words = Vec::from_iter(instruction.split_whitespace());
    let text = words.join(" ").replace("ZMMWORD PTR ", "");
    let Some((text, offset)) = text.split_once(" # ") else { return text + "\n" };
    let (before, address) = text.split_once("rip").unwrap();
    alloc::format!("{before}pool+{offset}{}\n", &address[address.find(']').unwrap()..])
}

fn cases() -> Vec<(&'static str, Stage)> {
    let [a, b, c] = [0, 1, 2].map(Array);
    let [r0, r1, r2, r3, r4] = [0, 1, 2, 3, 4].map(Register);
    let select = [
        binary(r0, Lt, Double, a, b),
        binary(r1, Mul, Double, a, Scalar(0)),
        binary(r2, Sub, Double, b, r1),
        line(r3, Operation::Select, Uint64, &[r0, r1, r2]),
        binary(r4, Div, Double, Constant(1.5_f64.to_bits()), a),
        binary(c, Add, Double, r4, r3),
    ];
    let booleans = [
        binary(r0, Le, Double, a, b),
        binary(r1, BitAnd, Uint64, r0, Constant(1)),
        cast(c, Uint64, Uint8, r1),
    ];
    let flags = [
        binary(r0, Shr, Int16, a, Constant(0x0003_0003_0003_0003)),
        binary(r1, Fdim, Uint16, r0, Scalar(0)),
        binary(b, BitAnd, Uint16, r1, Constant(0x8000_8000_8000_8000)),
    ];
    let signed_sum = [
        binary(r0, Add, Uint32, a, b),
        line(r1, Operation::SumOverflow, Int32, &[r0, a, b]),
        binary(c, BitAnd, Uint32, r1, Constant(1 << 63 | 1 << 31)),
    ];
    let power =
        |n: f32| [binary(b, Pow, Float, a, Constant(u64::from(n.to_bits()) * (1 << 32 | 1)))];
    let sum = |accumulation| {
        accumulating_last_array(
            stage(&[8, 8], &[line(b, Operation::Copy, Uint64, &[a])]),
            accumulation,
        )
    };
    Vec::from([
        ("The upper 16 registers, in each operand position", stage(&[8; 3], &select)),
        ("Booleans from doubles", stage(&[8, 8, 1], &booleans)),
        ("32 bits to 8", stage(&[4, 1], &[cast(b, Uint32, Uint8, a)])),
        ("16 bits to 8", stage(&[2, 1], &[cast(b, Uint16, Uint8, a)])),
        ("64 bits to 32", stage(&[8, 4], &[cast(b, Uint64, Uint32, a)])),
        ("Doubles to floats", stage(&[8, 4], &[cast(b, Double, Float, a)])),
        ("Overflow flags", accumulating_last_array(stage(&[2, 2], &flags), Accumulation::Any)),
        ("The overflow of a signed sum", stage(&[4; 3], &signed_sum)),
        ("A sum of doubles", sum(Accumulation::Groups)),
        ("A sum of integers", sum(Accumulation::Sum { is_signed: true })),
        ("The cube of a float", stage(&[4, 4], &power(3.0))),
        ("A negative power of a float", stage(&[4, 4], &power(-3.0))),
    ])
}

#[test]
fn avx512_loops_have_their_instructions() {
    let listing =
        |(title, stage): &(&str, Stage)| alloc::format!("# {title}\n{}", disassemble(stage));
    let found = Vec::from_iter(cases().iter().map(listing)).join("\n");
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/src/batch/jit/avx512.txt");
    assert!(found == fs::read_to_string(path).unwrap(), "the code is now:\n{found}");
}
