//! The digamma function, which is the derivative of `lgamma`. The C library does not provide it.

use crate::system::libm;
use core::f64::consts::PI;

/// The positive root of digamma, as the sum of two doubles for extra precision.
const ROOT: [f64; 2] = [1.4616321449683622, 9.549995429965697e-17];
/// The argument is increased by this much, using `digamma(x + 1) = digamma(x) + 1 / x`. From 10
/// upwards, the asymptotic series is accurate to the last digit.
const SHIFT: u8 = 10;
/// The coefficients of `1 / z^14`, `1 / z^12` and so on down to `1 / z^2`. The asymptotic series
/// for digamma is `log(z) - 1 / (2 z)` minus the sum of these terms.
const SERIES: [f64; 7] = [
    1.0 / 12.0,
    -691.0 / 32760.0,
    1.0 / 132.0,
    -1.0 / 240.0,
    1.0 / 252.0,
    -1.0 / 120.0,
    1.0 / 12.0,
];

pub extern "C" fn digamma(x: f64) -> f64 {
    match x {
        1e17.. => libm::log(x),
        0.0 => -1.0 / x,
        0.0.. => digamma_of_positive(x),
        _ if libm::trunc(x) == x => f64::NAN,
        _ => digamma_of_positive(1.0 - x) - PI / libm::tan(PI * (x - libm::floor(x + 0.5))),
    }
}

/// Computes digamma for `x > 0`, as `digamma(x) - digamma(root)`. Every term of that difference is
/// proportional to `x - root`, so the result keeps its precision near the root, where the plain
/// series would cancel.
fn digamma_of_positive(x: f64) -> f64 {
    let root = ROOT[0];
    let distance = x - ROOT[0] - ROOT[1];
    let steps: f64 = (0..SHIFT).rev().map(f64::from).map(|k| 1.0 / ((x + k) * (root + k))).sum();
    let (z, z0) = (x + f64::from(SHIFT), root + f64::from(SHIFT));
    let (u, u0) = (1.0 / (z * z), 1.0 / (z0 * z0));
    // With `P` for the polynomial in `SERIES`, compute `(P(u) - P(u0)) / (u - u0)` without
    // subtracting, by running Horner's rule at `u0` and at `u` together.
    let (_, divided) = SERIES.iter().fold((0.0, 0.0), |(value, divided), coefficient| {
        let value = value * u0 + coefficient;
        (value, divided * u + value)
    });
    libm::log1p(distance / z0) + distance * (steps + 0.5 / (z * z0) + divided * (z + z0) * u * u0)
}
