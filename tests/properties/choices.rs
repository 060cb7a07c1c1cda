//! Choices read from bytes. When the bytes run out every choice is the first, so generators end.

pub struct Choices<'a>(pub &'a [u8]);

impl Choices<'_> {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0.split_off_first().map_or(0, |&byte| usize::from(byte) % bound)
    }

    pub fn one_in(&mut self, chances: usize) -> bool {
        self.below(chances) == chances - 1
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    /// An ordinary number, a special one, or any bits at all.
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
