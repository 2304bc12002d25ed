//! NumPy's `.npy`, and `.fvecs`.

use std::io::Read;

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::{Matrix, ragged};
use crate::extract::{Refusal, guarded};

/// Appends `count` values. The list grows only as bytes arrive, so a false count reserves nothing.
fn read_values<const WIDTH: usize, T>(
    stream: &mut impl Read,
    count: usize,
    values: &mut Vec<T>,
    convert: impl Fn([u8; WIDTH]) -> T,
) -> Result<bool, Refusal> {
    let mut bytes = Vec::with_capacity(count.min(1 << 15) * WIDTH);
    for piece in crate::support::parallel::pieces(0..count, 1 << 15) {
        bytes.clear();
        let whole = stream.take((piece.len() * WIDTH) as u64).read_to_end(&mut bytes)?
            == piece.len() * WIDTH;
        values.extend(bytes.as_chunks::<WIDTH>().0.iter().map(|&value| convert(value)));
        if !whole {
            return Ok(false);
        }
    }
    Ok(true)
}

fn from_half(bits: u16) -> f32 {
    let exponent = i32::from(bits >> 10 & 31);
    let fraction = f32::from(bits & 1023) / 1024.0;
    let size = match exponent {
        0 => fraction * 2f32.powi(-14),
        31 if fraction == 0.0 => f32::INFINITY,
        31 => f32::NAN,
        _ => (1.0 + fraction) * 2f32.powi(exponent - 15),
    };
    if bits >> 15 == 0 { size } else { -size }
}

/// The first axis counts the rows, and the rest are flattened. A single axis is one row.
pub(super) fn npy(mut stream: impl Read) -> Result<Matrix, Refusal> {
    const FORMAT: &str = ".npy file";
    let header = guarded(FORMAT, || {
        NpyHeader::from_reader((&mut stream).take(1 << 16))
            .map_err(|error| Refusal::broken(FORMAT, error))
    })?;
    let size = |axes: &[u64]| {
        axes.iter().try_fold(1usize, |size, &axis| size.checked_mul(axis.try_into().ok()?))
    };
    let shape = header.shape();
    let (count, dimension) = size(shape)
        .zip(size(if shape.len() > 1 { &shape[1..] } else { shape }))
        .ok_or_else(|| Refusal::broken(FORMAT, "its shape is impossible"))?;
    let not_numbers =
        || Refusal::Broken(format!("holds {}, not plain real numbers", header.dtype().descr()));
    let DType::Plain(kind) = header.dtype() else { return Err(not_numbers()) };
    macro_rules! read {
        ($stored:ty, $matrix:ident, $convert:expr) => {{
            let mut values = Vec::new();
            let swap = kind.endianness() == Endianness::Big;
            let convert = |bytes| {
                $convert(if swap {
                    <$stored>::from_be_bytes(bytes)
                } else {
                    <$stored>::from_le_bytes(bytes)
                })
            };
            if !read_values(&mut stream, count, &mut values, convert)? {
                return Err(Refusal::Broken(format!(
                    "it is truncated: it has {} of {count} values",
                    values.len()
                )));
            }
            if header.order() == Order::Fortran && shape.len() > 1 {
                values = (0..count).map(|at| values[fortran_place(shape, at)]).collect();
            }
            Ok(Matrix::$matrix(values, dimension))
        }};
    }
    match (kind.type_char(), kind.size_field()) {
        (TypeChar::Float, 2) => read!(u16, Single, from_half),
        (TypeChar::Float, 4) => read!(f32, Single, f32::from),
        (TypeChar::Float, 8) => read!(f64, Double, f64::from),
        (TypeChar::Uint | TypeChar::Bool, 1) => read!(u8, Single, f32::from),
        (TypeChar::Uint, 2) => read!(u16, Single, f32::from),
        (TypeChar::Uint, 4) => read!(u32, Double, f64::from),
        (TypeChar::Uint, 8) => read!(u64, Double, |value| value as f64),
        (TypeChar::Int, 1) => read!(i8, Single, f32::from),
        (TypeChar::Int, 2) => read!(i16, Single, f32::from),
        (TypeChar::Int, 4) => read!(i32, Double, f64::from),
        (TypeChar::Int, 8) => read!(i64, Double, |value| value as f64),
        _ => Err(not_numbers()),
    }
}

/// Where the value at `at` in row order lies in column order.
fn fortran_place(shape: &[u64], mut at: usize) -> usize {
    shape.iter().rev().map(|&axis| axis as usize).fold(0, |place, axis| {
        let index = at % axis;
        at /= axis;
        place * axis + index
    })
}

/// Each row is its length, then that many floats, all little-endian.
pub(super) fn fvecs(stream: impl Read) -> Result<Matrix, Refusal> {
    let mut stream = std::io::BufReader::new(stream);
    let mut values = Vec::new();
    let mut dimension = None;
    for row in 0.. {
        let mut length = Vec::new();
        if std::io::BufRead::fill_buf(&mut stream)?.is_empty() {
            break;
        }
        let whole =
            read_values(&mut stream, 1, &mut length, |bytes| u32::from_le_bytes(bytes) as usize)?;
        if whole && *dimension.get_or_insert(length[0]) != length[0] {
            return Err(ragged(format!("row {row}"), length[0], dimension.unwrap_or(0)));
        }
        if !whole || !read_values(&mut stream, length[0], &mut values, f32::from_le_bytes)? {
            return Err(Refusal::Broken(format!("it is truncated in row {row}")));
        }
    }
    Ok(Matrix::Single(values, dimension.unwrap_or(0)))
}
