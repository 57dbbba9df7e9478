//! The choice of vector instructions at run time.

use fearless_simd::Level;

/// A set of vector instructions that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct InstructionSet {
    level: Level,
    name: &'static str,
}

impl InstructionSet {
    /// Plain scalar code, which runs everywhere.
    pub fn scalar() -> Self {
        Self { level: Level::fallback(), name: "scalar" }
    }

    /// The widest set.
    pub fn best() -> Self {
        Self::available().last().unwrap_or_else(Self::scalar)
    }

    /// Every set, from scalar to the widest.
    pub fn available() -> impl Iterator<Item = Self> {
        let best = Level::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let levels = [
            (best.as_sse4_2().map(Level::Sse4_2), "sse4.2"),
            (best.as_avx2().map(Level::Avx2), "avx2"),
            (best.as_avx512().map(Level::Avx512), "avx512"),
        ];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        let levels = [(cfg!(target_arch = "aarch64").then_some(best), "neon")];
        let vectorised = levels.into_iter().filter_map(|(level, name)| Some(Self { level: level?, name }));
        std::iter::once(Self::scalar()).chain(vectorised)
    }

    pub(crate) fn level(&self) -> Level {
        self.level
    }

    /// Its usual name, such as `avx2`.
    pub fn name(&self) -> &'static str {
        self.name
    }
}

impl PartialEq for InstructionSet {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

/// Aligns the stack frame of its caller as a vector register is.
///
/// The compiler would not do so for the registers that it spills. Half of them then straddle two cache lines,
/// and a few two pages, which makes a kernel up to twice as slow, depending on where the stack began.
#[inline(always)]
pub fn align_frame() {
    std::hint::black_box(&std::mem::MaybeUninit::<super::Lanes>::uninit());
}

/// Runs `body` with the token of an [`InstructionSet`].
///
/// Each arm compiles it once more, which is most of the crate's build time. `fearless_simd::dispatch!` has more
/// arms, and would replace the scalar level with the baseline one.
macro_rules! with_simd {
    ($set:expr, $simd:ident => $body:expr) => {
        match $set.level() {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            fearless_simd::Level::Sse4_2($simd) => with_simd!(@vectorised $simd => $body),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            fearless_simd::Level::Avx2($simd) => with_simd!(@vectorised $simd => $body),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            fearless_simd::Level::Avx512($simd) => with_simd!(@vectorised $simd => $body),
            #[cfg(target_arch = "aarch64")]
            fearless_simd::Level::Neon($simd) => with_simd!(@vectorised $simd => $body),
            _ => {
                let $simd = fearless_simd::Fallback::new();
                with_simd!(@vectorised $simd => $body)
            }
        }
    };
    (@vectorised $simd:ident => $body:expr) => {
        fearless_simd::Simd::vectorize(
            $simd,
            #[inline(always)]
            || {
                $crate::fleet::allocator::simd::align_frame();
                $body
            },
        )
    };
}
pub(crate) use with_simd;
