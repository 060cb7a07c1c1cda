//! `shunt` converts and evaluates formulas from the command line.
//!
//! `options` declares the command line and builds the grammar that it describes, and `typos` points
//! out mistyped options. `variables` parses the values of `--var`. `lines` splits the input into
//! formulas, and `job` turns each formula into its output. This file connects those parts, prints
//! the results and chooses the exit status.

mod job;
mod lines;
mod options;
mod typos;
mod variables;

use clap::Parser;
use job::Job;
use options::Options;
use shuntyard::Error;
use std::env;
use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::process::ExitCode;

/// The exit status when at least one formula was rejected.
const BAD_FORMULA: u8 = 1;
/// The exit status for invalid options and I/O errors. Clap uses the same status.
const USAGE_OR_IO_ERROR: u8 = 2;

fn main() -> ExitCode {
    let mut all_succeeded = true;
    let outcome = match parse_options() {
        Ok(options) => run(&options, &mut all_succeeded),
        Err(error) if error.use_stderr() => error.exit(),
        // Clap returns the text of --help and --version as an error. Print it ourselves, because
        // clap's `exit` would ignore a failed write.
        Err(text) => text.print().and_then(|()| io::stdout().flush()),
    };
    match outcome {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            // If this write to standard error fails too, only the exit status reports the error.
            let _ = print_diagnostic(&error.to_string());
            ExitCode::from(USAGE_OR_IO_ERROR)
        }
        _ if all_succeeded => ExitCode::SUCCESS,
        _ => ExitCode::from(BAD_FORMULA),
    }
}

/// Parses the command line, and points out an argument that was probably meant as an option.
fn parse_options() -> Result<Options, clap::Error> {
    let parsed = Options::try_parse();
    let arguments = env::args_os().skip(1).map(|argument| argument.to_string_lossy().into_owned());
    if let Some(hint) = typos::hint(arguments, parsed.as_ref().ok()) {
        print_diagnostic(&hint)?;
    }
    parsed
}

/// Processes every formula, and clears `all_succeeded` if any is rejected.
fn run(options: &Options, all_succeeded: &mut bool) -> io::Result<()> {
    let job = Job::new(options).map_err(io::Error::other)?;
    let mut out = io::stdout().lock();
    if let Some(formula) = &options.formula {
        *all_succeeded = convert(&job, formula, None, &mut out)?;
        return Ok(());
    }
    let with_path = |error: io::Error| match &options.file {
        Some(path) => io::Error::new(error.kind(), format!("{}: {error}", path.display())),
        None => error,
    };
    let path = options.file.as_ref().filter(|path| path.as_os_str() != "-");
    let input: Box<dyn BufRead> = match path {
        Some(path) => Box::new(BufReader::new(File::open(path).map_err(with_path)?)),
        None => Box::new(io::stdin().lock()),
    };
    let lines = lines::Lines::new(input, options.max_length()).map_err(with_path)?;
    for (number, line) in (1..).zip(lines) {
        let line = line.map_err(with_path)?;
        // Blank lines are skipped. A line over the length limit is never treated as blank, because
        // the reader has truncated it, and the missing part may hold text.
        if !line.trim().is_empty() || line.len() > options.max_length() {
            *all_succeeded &= convert(&job, &line, Some(number), &mut out)?;
        }
    }
    Ok(())
}

/// Prints the output for one formula and returns `true`, or prints its error and returns `false`.
/// `line` is the formula's line number, if the formula came from a file or from standard input.
fn convert(job: &Job, formula: &str, line: Option<u64>, out: &mut impl Write) -> io::Result<bool> {
    let report = |kind: &str, error: Error| {
        let report = error.render(formula);
        // The library sees one formula at a time, so it always reports line 1. The message gets the
        // line number in the input instead.
        print_diagnostic(&match (line, report.strip_prefix("line 1, ")) {
            (Some(line), Some(rest)) => format!("{kind}line {line}, {rest}"),
            (Some(line), None) => format!("{kind}line {line}: {report}"),
            (None, _) => format!("{kind}{report}"),
        })
    };
    let mut warnings_written = Ok(());
    let answer = job.process(formula, |warning| {
        if warnings_written.is_ok() {
            warnings_written = report("warning: ", warning);
        }
    });
    warnings_written?;
    match answer {
        Ok(answer) => writeln!(out, "{}", answer.trim_end_matches('\n')).and(Ok(true)),
        Err(error) => report("", error).and(Ok(false)),
    }
}

/// Writes a message to standard error.
///
/// If the write fails, the error is wrapped so that its kind is never `BrokenPipe`. `main` takes
/// that kind to mean that nobody is reading the output any more, and does not report a failure. But
/// if only standard error is closed, another program may still be reading standard output, and the
/// exit status must tell it that the output is incomplete.
fn print_diagnostic(message: &str) -> io::Result<()> {
    writeln!(io::stderr(), "shunt: {message}").map_err(io::Error::other)
}
