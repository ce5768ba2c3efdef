//! Functions that are given by a table.

/// A function of one argument that is linear between its points.
#[derive(Clone, Debug)]
pub struct Curve {
    points: Vec<[f64; 2]>,
    pub(crate) beyond: Beyond,
    /// How often it has been differentiated.
    order: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Beyond {
    Undefined,
    Repeats,
    Holds,
}

/// An argument may miss the points by this share of their span.
const ROUNDING: f64 = 1e-9;

impl Curve {
    /// Needs two points or more, with arguments that increase. Beyond them it repeats if `periodic`, and is NaN if not.
    pub fn new(points: Vec<[f64; 2]>, periodic: bool) -> Option<Self> {
        let is_valid = points.len() > 1 && points.windows(2).all(|pair| pair[0][0] < pair[1][0]);
        let beyond = if periodic { Beyond::Repeats } else { Beyond::Undefined };
        is_valid.then_some(Self { points, beyond, order: 0 })
    }

    pub(crate) fn derivative(&self) -> Self {
        Self { order: self.order + 1, ..self.clone() }
    }

    /// The first argument and the last.
    pub fn span(&self) -> [f64; 2] {
        [self.points[0][0], self.points[self.points.len() - 1][0]]
    }

    pub(crate) fn at(&self, argument: f64) -> f64 {
        let [first, last] = self.span();
        let inside = argument.clamp(first, last);
        let argument = match self.beyond {
            Beyond::Repeats if inside != argument => first + (argument - first).rem_euclid(last - first),
            Beyond::Undefined if (argument - inside).abs() > ROUNDING * (last - first) => return f64::NAN,
            _ => inside,
        };
        let next = self.points.partition_point(|point| point[0] <= argument).clamp(1, self.points.len() - 1);
        let ([left, low], [right, high]) = (self.points[next - 1], self.points[next]);
        match self.order {
            0 => low + (argument - left) / (right - left) * (high - low),
            _ if argument.is_nan() => argument,
            1 => (high - low) / (right - left),
            _ => 0.0,
        }
    }
}
