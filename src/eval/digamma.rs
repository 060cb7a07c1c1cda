//! The digamma function, which is the slope of `lgamma`. The C library has none.

use crate::system::libm;
use core::f64::consts::PI;

/// Its positive root, as the sum of two doubles.
const ROOT: [f64; 2] = [1.4616321449683622, 9.549995429965697e-17];
/// From here on the asymptotic series is good to the last digit.
const SHIFT: u8 = 10;
/// That series is `log(z) - 1 / 2z` less these, times `1 / z^14` down to `1 / z^2`.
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
        0.0.. => beside_the_root(x),
        _ if libm::trunc(x) == x => f64::NAN,
        _ => beside_the_root(1.0 - x) - PI / libm::tan(PI * (x - libm::floor(x + 0.5))),
    }
}

/// The difference from its value at the root. Every term has the distance from there as a factor, so
/// no digits cancel.
fn beside_the_root(x: f64) -> f64 {
    let (root, distance) = (ROOT[0], x - ROOT[0] - ROOT[1]);
    let steps: f64 = (0..SHIFT).rev().map(f64::from).map(|k| 1.0 / ((x + k) * (root + k))).sum();
    let (z, z0) = (x + f64::from(SHIFT), root + f64::from(SHIFT));
    let (u, u0) = (1.0 / (z * z), 1.0 / (z0 * z0));
    // The series' divided difference between `u` and `u0`, by Horner's rule twice over.
    let (_, divided) = SERIES.iter().fold((0.0, 0.0), |(value, divided), coefficient| {
        let value = value * u0 + coefficient;
        (value, divided * u + value)
    });
    libm::log1p(distance / z0) + distance * (steps + 0.5 / (z * z0) + divided * (z + z0) * u * u0)
}
