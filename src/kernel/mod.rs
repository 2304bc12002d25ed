//! The only `unsafe` code: processor features, and system calls that `std` lacks.
#![allow(unsafe_code)]

pub(crate) mod bytes;
pub(crate) mod dots;
pub(crate) mod sets;
pub(crate) mod system;

use std::sync::OnceLock;

/// A set of kernels. A value that says AVX2 proves that this processor has it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cpu {
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    avx2: bool,
}

impl Cpu {
    pub(crate) const PORTABLE: Self = Self { avx2: false };

    /// The fastest kernels here, unless `NEARCOPY_PORTABLE` is set.
    pub(crate) fn best() -> Self {
        static BEST: OnceLock<Cpu> = OnceLock::new();
        *BEST.get_or_init(|| {
            if std::env::var_os("NEARCOPY_PORTABLE").is_some() {
                Self::PORTABLE
            } else {
                Self::detect()
            }
        })
    }

    fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        let avx2 = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt");
        #[cfg(not(target_arch = "x86_64"))]
        let avx2 = false;
        Self { avx2 }
    }

    #[cfg(test)]
    pub(crate) fn all() -> [Self; 2] {
        [Self::PORTABLE, Self::detect()]
    }

    /// Runs `body` compiled for these kernels. It, and all it calls, must be `#[inline(always)]`.
    /// It is handed a constant copy of `self`, so that the choice of kernel folds away.
    #[inline(always)]
    pub(crate) fn run<R>(self, body: impl FnOnce(Self) -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
            fn with_avx2<R>(body: impl FnOnce(Cpu) -> R) -> R {
                body(Cpu { avx2: true })
            }
            // SAFETY: `avx2` is true only after `detect` has seen each of these features.
            return unsafe { with_avx2(body) };
        }
        body(Self::PORTABLE)
    }
}
