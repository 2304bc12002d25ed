//! The sizes at which the shapes of a slide or a sheet show their pictures.

use super::ooxml::Relationships;
use super::pictures::{MOST_OF_A_PAGE, Picture, UNKNOWN_SHARE};
use super::xml::{Element, Node};

pub(super) const UNITS_PER_POINT: f64 = 12_700.0;
/// The usual size of a sheet's cell, in points.
pub(super) const CELL: (f64, f64) = (48.0, 15.0);

/// The area that the attributes `cx` and `cy` give, in square points.
pub(super) fn area(element: &Element) -> Option<f64> {
    let units = element.number::<f64>("cx")? * element.number::<f64>("cy")?;
    Some(units.abs() / UNITS_PER_POINT.powi(2)).filter(|&area| area > 0.0)
}

/// A picture's second form, such as the SVG beside a PNG, counts when the first does.
pub(super) fn share_of_twin(share: f64) -> f64 {
    if share >= MOST_OF_A_PAGE { share } else { 0.0 }
}

struct Placed {
    id: String,
    /// In square points.
    area: Option<f64>,
    is_twin: bool,
}

#[derive(Default)]
pub(super) struct Shapes {
    placed: Vec<Placed>,
    /// How many of those lie in shapes that have ended.
    sized: usize,
    area: Option<f64>,
    /// By how much each open group scales the area of its shapes.
    scales: Vec<f64>,
    /// The first column and row of a sheet's shape, and the last.
    anchor: Vec<f64>,
    in_anchor: bool,
}

impl Shapes {
    pub(super) fn note(&mut self, node: Node) {
        match node {
            Node::Open(element) => self.open(element),
            Node::Text(number) if self.in_anchor => self.anchor.extend(number.parse::<f64>()),
            Node::Close("bg") => self.end_shape(Some(f64::INFINITY)),
            Node::Close("pic" | "sp" | "cxnSp" | "graphicFrame") => {
                let scale = self.scales.last().unwrap_or(&1.0);
                let by_cells = match self.anchor[..] {
                    [left, top, right, bottom] => {
                        Some((right - left + 1.0) * CELL.0 * (bottom - top + 1.0) * CELL.1)
                    }
                    _ => None,
                };
                self.end_shape(self.area.map(|area| area * scale).or(by_cells));
            }
            Node::Close("grpSp") => drop(self.scales.pop()),
            Node::Close(_) => self.in_anchor = false,
            Node::Text(_) => {}
        }
    }

    fn open(&mut self, element: &Element) {
        match element.name() {
            "from" => self.anchor.clear(),
            "col" | "row" => self.in_anchor = true,
            "grpSp" => self.scales.push(self.scales.last().copied().unwrap_or(1.0)),
            "ext" => self.area = area(element).or(self.area),
            "chExt" => {
                if let Some(outer) = self.area.take()
                    && let Some(inner) = area(element)
                    && let Some(scale) = self.scales.last_mut()
                {
                    *scale *= outer / inner;
                }
            }
            name @ ("blip" | "svgBlip" | "imgLayer") => {
                let id = element.attribute("embed").or_else(|| element.attribute("link"));
                self.placed.extend(id.map(|id| Placed { id, area: None, is_twin: name != "blip" }));
            }
            _ => {}
        }
    }

    fn end_shape(&mut self, area: Option<f64>) {
        for placed in &mut self.placed[self.sized..] {
            placed.area = area;
        }
        self.sized = self.placed.len();
        self.area = None;
    }

    /// The pictures by their parts, on a page of this area.
    pub(super) fn pictures(&self, links: &Relationships, page_area: f64) -> Vec<Picture<String>> {
        let picture = |placed: &Placed| {
            let share = placed.area.map_or(UNKNOWN_SHARE, |area| (area / page_area).min(1.0));
            let share = if placed.is_twin { share_of_twin(share) } else { share };
            Picture { source: links.target(&placed.id), share }
        };
        self.placed.iter().map(picture).collect()
    }

    /// The pictures as the former rule saw them, all of one size.
    pub(super) fn unsized_pictures(&self, links: &Relationships) -> Vec<Picture<String>> {
        let firsts = self.placed.iter().filter(|placed| !placed.is_twin);
        firsts
            .map(|placed| Picture { source: links.target(&placed.id), share: UNKNOWN_SHARE })
            .collect()
    }
}
