//! Draws that a seed fixes.

/// SplitMix64. Each topic has draws of its own, so a new feature leaves the rest of every case as it was.
pub struct Dice(u64);

impl Dice {
    pub fn new(seed: u64, topic: &str) -> Self {
        topic.bytes().fold(Self(seed), |mut dice, byte| Self(dice.bits() ^ u64::from(byte)))
    }

    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ (bits >> 31)
    }

    /// With three decimals, so that a case stays readable.
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        let share = self.bits() as f64 / u64::MAX as f64;
        (1e3 * (low + share * (high - low))).round() / 1e3
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.between(0.0, 1.0) < probability
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[(self.bits() % choices.len() as u64) as usize].clone()
    }
}
