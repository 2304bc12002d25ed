//! PNG and JPEG images as vectors that change little when an image is rescaled or recompressed.

use std::io::{Cursor, Read};
use std::path::Path;

use image::imageops::{FilterType, resize};
use image::{DynamicImage, GrayImage, ImageDecoder, ImageReader, Limits, Luma};
use rustfft::FftPlannerScalar;
use rustfft::num_complex::Complex;

use super::Vectors;
use crate::extract::unpack::read_within;
use crate::extract::{Refusal, guarded};
use crate::input::listing::Listing;
use crate::input::source::Source;
use crate::neighbors::values::Values;
use crate::support::name::extension;
use crate::support::parallel::ordered_each;
use crate::{Context, Error, Result, Stage, Warning};

/// Images are scaled to a square of this side.
const SIDE: usize = 64;
/// Frequencies below this many waves across the image are kept.
const FREQUENCIES: usize = 16;
/// The most bytes of one image, packed or decoded.
const LARGEST: u64 = 512 << 20;

/// What is taken from an image. Both kinds are meant for L1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Features {
    /// Its grey pixels from 0 to 1, scaled to 64 by 64.
    #[default]
    Pixels,
    /// The magnitudes of its lowest frequencies, which a shift of the content leaves nearly alone.
    Fourier,
}

pub(super) fn is_image(head: &[u8]) -> bool {
    head.starts_with(b"\x89PNG") || head.starts_with(b"\xFF\xD8\xFF")
}

/// Whether the main picture has its end mark. A thumbnail, inside one of the opening segments, has
/// its own.
fn is_whole_jpeg(bytes: &[u8]) -> bool {
    let mut rest = &bytes[2..];
    loop {
        rest = match *rest {
            [0xFF, 0xDA, ..] => return memchr::memmem::find(rest, b"\xFF\xD9").is_some(),
            [0xFF, 0x02..=0xFE, high, low, ..] => {
                rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..).unwrap_or_default()
            }
            // Padding between segments.
            [_, ..] => &rest[1..],
            [] => return false,
        };
    }
}

/// `None` for a file that neither is an image nor is named as one.
fn pixels(source: &Source) -> Result<Option<Vec<f32>>, Refusal> {
    let mut file = source.open()?.reader_at(0);
    let mut bytes = Vec::new();
    (&mut file).take(8).read_to_end(&mut bytes)?;
    if !is_image(&bytes) {
        let is_named = matches!(extension(&source.path).as_str(), "png" | "jpg" | "jpeg");
        return if is_named {
            Err(Refusal::broken("image", "it is neither PNG nor JPEG"))
        } else {
            Ok(None)
        };
    }
    read_within(file, LARGEST, source.stamp.size, &mut bytes)
        .map_err(|_| Refusal::broken("image", "it is past 512 MiB, or cannot be read"))?;
    // The JPEG decoder fills what is missing with grey.
    if bytes[0] == 0xFF && !is_whole_jpeg(&bytes) {
        return Err(Refusal::broken("image", "it is truncated"));
    }
    let decode = || {
        let mut decoder =
            ImageReader::new(Cursor::new(&bytes)).with_guessed_format()?.into_decoder()?;
        Limits::default().reserve(decoder.total_bytes())?;
        let orientation = decoder.orientation()?;
        let mut image = DynamicImage::from_decoder(decoder)?;
        image.apply_orientation(orientation);
        Ok(image.into_luma_alpha8())
    };
    let image = guarded("image", || {
        decode().map_err(|error: image::ImageError| Refusal::broken("image", error))
    })?;
    // What is transparent shows white paper.
    let on_white =
        |[grey, alpha]: [u8; 2]| 255 - (u16::from(255 - grey) * u16::from(alpha) / 255) as u8;
    let grey =
        GrayImage::from_fn(image.width(), image.height(), |x, y| Luma([on_white(image[(x, y)].0)]));
    Ok(Some(
        resize(&grey, SIDE as u32, SIDE as u32, FilterType::Triangle)
            .iter()
            .map(|&grey| f32::from(grey) / 255.0)
            .collect(),
    ))
}

fn low_magnitudes(pixels: &[f32]) -> Vec<f32> {
    let transform = FftPlannerScalar::new().plan_fft_forward(SIDE);
    let mut rows: Vec<Complex<f32>> = pixels.iter().map(Complex::from).collect();
    transform.process(&mut rows);
    let mut columns: Vec<Complex<f32>> = (0..FREQUENCIES)
        .flat_map(|across| rows.iter().skip(across).step_by(SIDE).copied())
        .collect();
    transform.process(&mut columns);
    let is_low = |down: usize| down.min(SIDE - down) < FREQUENCIES;
    columns
        .iter()
        .enumerate()
        .filter(|(at, _)| is_low(at % SIDE))
        .map(|(_, wave)| wave.norm_sqr().sqrt() / SIDE as f32)
        .collect()
}

pub(super) fn read(
    listing: &Listing,
    path: &Path,
    features: Features,
    context: &Context,
) -> Result<Vectors> {
    context.observer.stage(Stage::Read, listing.total_size());
    let mut values = Vec::new();
    let mut names = Vec::new();
    let mut others = 0;
    let describe = |pixels: Vec<f32>| {
        if features == Features::Fourier { low_magnitudes(&pixels) } else { pixels }
    };
    ordered_each(
        listing.sources.iter(),
        || (),
        |(), source| Ok((source, pixels(source).map(|pixels| pixels.map(describe)))),
        |(source, outcome)| {
            match outcome {
                Ok(Some(vector)) => {
                    values.extend(vector);
                    names.push(source.name());
                }
                Ok(None) => others += 1,
                Err(refusal) => {
                    context.observer.warn(&Warning::failure(source.name(), refusal.cause()))
                }
            }
            context.advance(source.stamp.size)
        },
    )?;
    let origin = crate::support::name::path_name(path);
    if names.is_empty() {
        return Err(Error::file(path, "holds no readable PNG or JPEG image"));
    }
    if others > 0 {
        context.observer.warn(&Warning::notice(
            &origin,
            format!("passed over {others} of its files as neither PNG nor JPEG"),
        ));
    }
    let dimension = values.len() / names.len();
    let mut vectors = Vectors::checked(Values::new(values), None, true, dimension, origin)?;
    vectors.names = Some(names);
    Ok(vectors)
}
