//! A source of pseudo-random decisions for the generators of test cases.

/// The input bytes that have not been used yet. Each decision consumes one byte. When no bytes are
/// left, every decision picks the first option, so that recursive generators terminate.
pub struct Choices<'a>(pub &'a [u8]);

impl Choices<'_> {
    /// Returns a number in `0..bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        self.0.split_off_first().map_or(0, |&byte| usize::from(byte) % bound)
    }

    /// Returns `true` with a probability of about `1 / chances`.
    pub fn one_in(&mut self, chances: usize) -> bool {
        self.below(chances) == chances - 1
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    /// Returns a small integer, a fraction, a special value such as NaN, or an arbitrary bit
    /// pattern.
    pub fn number(&mut self) -> f64 {
        const SPECIAL: [f64; 10] = [
            0.0,
            1.0,
            2.0,
            0.5,
            f64::NAN,
            f64::INFINITY,
            5e-324,
            1e-310,
            f64::MAX,
            9007199254740992.0,
        ];
        let magnitude = match self.below(4) {
            0 => self.below(6) as f64,
            1 => self.below(256) as f64 / 37.0,
            2 => self.pick(&SPECIAL),
            _ => f64::from_le_bytes([0; 8].map(|_| self.below(256) as u8)),
        };
        if self.one_in(3) { -magnitude } else { magnitude }
    }
}
