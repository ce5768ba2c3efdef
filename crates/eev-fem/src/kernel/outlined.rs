//! A kernel whose functions are called and not inlined.

use eev_dense::{Lanes, vectorized};

use super::{Jet, Kernel, Vertices};

/// It costs a few nanoseconds a call, and saves compiling each function again in every loop that uses it.
pub(crate) struct Outlined<'a, K>(pub &'a K);

macro_rules! outline {
    ($($function:ident($($argument:ident: $type:ty),*);)*) => {
        $(
            #[inline(never)]
            fn $function(&self, $($argument: $type),*) {
                vectorized(
                    #[inline(always)]
                    || self.0.$function($($argument),*),
                );
            }
        )*
    };
}

impl<const D: usize, const N: usize, const Q: usize, K: Kernel<D, N, Q>> Kernel<D, N, Q> for Outlined<'_, K> {
    const VERTICES: usize = K::VERTICES;

    #[inline(always)]
    fn node(&self, index: usize) -> usize {
        self.0.node(index)
    }

    outline! {
        values(nodal: &[Lanes; N], values: &mut [Lanes; Q]);
        values_and_slopes(nodal: &[Lanes; N], jet: &mut Jet<D, Q>);
        test(jet: &mut Jet<D, Q>, nodal: &mut [Lanes; N]);
        slopes_of_fit(jet: &mut Jet<D, Q>);
        pressures(vertices: &Vertices, values: &mut [Lanes; Q]);
        test_pressures(values: &[Lanes; Q], vertices: &mut Vertices);
    }
}
