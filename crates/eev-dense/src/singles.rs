use bytemuck::{Pod, Zeroable};

use crate::{LANES, Lanes};

#[cfg(target_arch = "x86_64")]
type Sixteen = std::arch::x86_64::__m512;
#[cfg(not(target_arch = "x86_64"))]
type Sixteen = [f32; 16];

/// Two [`Lanes`] in single precision, which fill one cache line.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(transparent)]
pub struct Singles(Sixteen);

macro_rules! each {
    (|$lane:ident| $value:expr) => { each!($lane, $value, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15) };
    ($lane:ident, $value:expr, $($index:literal)*) => {
        Self(bytemuck::must_cast::<[f32; 16], _>([$({ let $lane: usize = $index; $value }),*]))
    };
}

impl Singles {
    /// The number of [`Lanes`] that it holds.
    pub const WIDTH: usize = 2;
    /// Zero for every member.
    pub const ZERO: Self = Self(bytemuck::must_cast([0f32; 16]));

    #[inline(always)]
    fn values(&self) -> &[f32; 16] {
        bytemuck::must_cast_ref(self)
    }

    /// Rounds `factor` times the first two of `lanes`. A missing second one counts as zero.
    #[inline(always)]
    pub fn narrow(lanes: &[Lanes], factor: f64) -> Self {
        let both = [lanes[0] * factor, if lanes.len() > 1 { lanes[1] * factor } else { Lanes::ZERO }];
        each!(|lane| both[lane / LANES][lane % LANES] as f32)
    }

    /// The opposite of [`Self::narrow`].
    #[inline(always)]
    pub fn widen(self, lanes: &mut [Lanes], factor: f64) {
        let halves: [Lanes<f32>; 2] = bytemuck::must_cast(self);
        lanes[0] = halves[0].map(f64::from) * factor;
        if lanes.len() > 1 {
            lanes[1] = halves[1].map(f64::from) * factor;
        }
    }

    /// `self + values · factor`, with one rounding.
    #[inline(always)]
    pub fn plus_multiple(self, values: Self, factor: f32) -> Self {
        each!(|lane| values.values()[lane].mul_add(factor, self.values()[lane]))
    }

    /// `self + other`
    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        each!(|lane| self.values()[lane] + other.values()[lane])
    }

    /// `self − other`
    #[inline(always)]
    pub fn minus(self, other: Self) -> Self {
        each!(|lane| self.values()[lane] - other.values()[lane])
    }

    /// The largest magnitude. A NaN counts as infinite.
    pub fn largest(self) -> f32 {
        self.values()
            .iter()
            .map(|value| if value.is_nan() { f32::INFINITY } else { value.abs() })
            .fold(0.0, f32::max)
    }
}
