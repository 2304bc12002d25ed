//! One page of a PDF as a grey image for OCR. Only its pictures are drawn. Runs only in isolation.

use hayro_interpret::font::GlyphRun;
use hayro_interpret::hayro_syntax::page::Page;
use hayro_interpret::kurbo::{Affine, BezPath, Point, Rect};
use hayro_interpret::{
    BlendMode, ClipPath, Context, Device, DrawMode, DrawProps, Image, ImageData, ImageDrawProps,
    InterpreterCache, InterpreterSettings, LumaData, SoftMask, TransformExt, interpret_page,
};

/// Pixels for each point: from 150 to 600 to the inch.
const SCALES: (f64, f64) = (150.0 / 72.0, 600.0 / 72.0);
const MOST_PIXELS: f64 = 40e6;

/// A picture as it lies on the page.
struct Layer {
    /// From the unit square to the page's points.
    placement: Affine,
    /// `None` for black.
    grey: Option<LumaData>,
    /// `None` for a picture that hides what is under it.
    opacity: Option<LumaData>,
}

fn sample(data: &LumaData, at: Point) -> u32 {
    let x = (at.x * f64::from(data.width)) as usize;
    let y = (at.y * f64::from(data.height)) as usize;
    data.data.get(y * data.width as usize + x).copied().unwrap_or(0).into()
}

impl Layer {
    /// The scale at which its pixels are drawn one for one.
    fn scale(&self) -> f64 {
        let pixels = [&self.grey, &self.opacity]
            .into_iter()
            .flatten()
            .map(|data| data.data.len())
            .max()
            .unwrap_or(0);
        (pixels as f64 / self.placement.determinant().abs()).sqrt()
    }

    fn draw(&self, scale: f64, width: usize, canvas: &mut [u8]) {
        let onto_canvas = Affine::scale(scale) * self.placement;
        let area = onto_canvas.transform_rect_bbox(Rect::new(0.0, 0.0, 1.0, 1.0));
        let back = onto_canvas.inverse();
        for (y, row) in canvas
            .chunks_mut(width)
            .enumerate()
            .take(area.y1.ceil() as usize)
            .skip(area.y0 as usize)
        {
            for (x, pixel) in
                row.iter_mut().enumerate().take(area.x1.ceil() as usize).skip(area.x0 as usize)
            {
                let at = back * Point::new(x as f64 + 0.5, y as f64 + 0.5);
                if (0.0..1.0).contains(&at.x) && (0.0..1.0).contains(&at.y) {
                    let grey = self.grey.as_ref().map_or(0, |grey| sample(grey, at));
                    let opacity = self.opacity.as_ref().map_or(255, |opacity| sample(opacity, at));
                    *pixel = ((grey * opacity + u32::from(*pixel) * (255 - opacity)) / 255) as u8;
                }
            }
        }
    }
}

fn to_grey(image: ImageData) -> LumaData {
    match image {
        ImageData::Luma(grey) => grey,
        ImageData::Rgb(rgb) => {
            let grey = |&[red, green, blue]: &[u8; 3]| {
                ((3 * u32::from(red) + 6 * u32::from(green) + u32::from(blue)) / 10) as u8
            };
            let data = rgb.data.as_chunks().0.iter().map(grey).collect();
            LumaData {
                data,
                width: rgb.width,
                height: rgb.height,
                interpolate: false,
                scale_factors: rgb.scale_factors,
            }
        }
    }
}

#[derive(Default)]
struct Layers {
    layers: Vec<Layer>,
    has_failed: bool,
}

impl Device<'_> for Layers {
    fn draw_image(&mut self, image: Image<'_, '_>, props: ImageDrawProps<'_>) {
        let placement = props.transform
            * Affine::scale_non_uniform(image.width().into(), image.height().into());
        let mut layer = None;
        match image {
            Image::Stencil(image) => image.with_stencil(
                |mask, _| layer = Some(Layer { placement, grey: None, opacity: Some(mask) }),
                None,
            ),
            Image::Raster(image) => image.with_rgba(
                |colours, opacity| {
                    layer = Some(Layer { placement, grey: Some(to_grey(colours)), opacity })
                },
                None,
            ),
        }
        self.has_failed |= layer.is_none();
        self.layers.extend(layer);
    }

    fn draw_glyph_run(&mut self, _: &GlyphRun<'_, '_>, _: DrawProps<'_>, _: &DrawMode) {}
    fn draw_path(&mut self, _: &BezPath, _: DrawProps<'_>, _: &DrawMode) {}
    fn push_clip_path(&mut self, _: &ClipPath) {}
    fn pop_clip(&mut self) {}
    fn push_transparency_group(&mut self, _: f32, _: Option<SoftMask<'_>>, _: BlendMode) {}
    fn pop_transparency_group(&mut self) {}
}

/// The page, turned as a viewer turns it, as a PGM file. `None` if a picture on it cannot be
/// decoded.
pub(super) fn render(page: &Page) -> Option<Vec<u8>> {
    let (width, height) = page.render_dimensions();
    let bounds = Rect::new(0.0, 0.0, width.into(), height.into());
    let cache = InterpreterCache::new();
    let turn = page.initial_transform(true).to_kurbo();
    let mut drawn = Layers::default();
    interpret_page(
        page,
        &mut Context::new(turn, bounds, &cache, page.xref(), InterpreterSettings::default()),
        &mut drawn,
    );
    if drawn.has_failed {
        return None;
    }
    let finest = drawn.layers.iter().map(Layer::scale).fold(SCALES.0, f64::max);
    let scale = finest.min(SCALES.1).min((MOST_PIXELS / bounds.area()).sqrt());
    let [width, height] =
        [bounds.x1, bounds.y1].map(|points| ((points * scale).round() as usize).clamp(1, 30_000));
    let mut canvas = vec![255; width * height];
    for layer in &drawn.layers {
        layer.draw(scale, width, &mut canvas);
    }
    Some([format!("P5\n{width} {height}\n255\n").as_bytes(), &canvas].concat())
}
