//! One shape, sized so that its text fits inside it.

use super::text::{self, LINE_HEIGHT};
use crate::argument::{Element, Kind};

const PADDING: f64 = 9.0;
/// How far a strategy leans.
pub(super) const SLANT: f64 = 14.0;
/// The strip in which an away element names its module.
pub(super) const MODULE_STRIP: f64 = 20.0;
/// The height of the diamond and the triangle under a shape.
pub(super) const MARK: f64 = 16.0;
/// The rounded top of an away solution, assumption or justification.
pub(super) const DOME: f64 = 16.0;
/// Longer text is whole in the shape's tooltip and in the JSON.
const DRAWN_CHARS: usize = 420;

#[derive(Clone, Debug)]
pub(super) struct Figure<'a> {
    pub(super) element: &'a Element,
    /// Drawn as a reference to the place where the element is developed.
    pub(super) is_away: bool,
    pub(super) lines: Vec<String>,
    pub(super) width: f64,
    pub(super) height: f64,
    /// The centre, once it is laid out.
    pub(super) x: f64,
    pub(super) y: f64,
}

impl<'a> Figure<'a> {
    pub(super) fn new(element: &'a Element, is_away: bool) -> Self {
        let statement = text::shorten(&element.text, DRAWN_CHARS);
        let heading = text::bold_width(&element.id);
        let narrowest = text::widest_word(&statement).clamp(70.0, 240.0) + 0.01;
        let square = (text::width(&statement) * LINE_HEIGHT)
            .sqrt()
            .max(heading * 0.8);
        let candidates = [1.0, 1.2, 1.4, 1.6, 1.9].into_iter().map(|stretch| {
            let lines = text::wrap(&statement, narrowest.max(square * stretch));
            let mut widths = vec![heading];
            widths.extend(lines.iter().map(|line| text::width(line)));
            let (width, height) = if is_away {
                away_size(element, &widths)
            } else {
                size(element.kind, &widths)
            };
            Self {
                element,
                is_away,
                lines,
                width: (width / 2.0).ceil() * 2.0,
                height: (height / 2.0).ceil() * 2.0,
                x: 0.0,
                y: 0.0,
            }
        });
        let best = candidates.min_by(|a, b| a.bulk().total_cmp(&b.bulk()));
        best.unwrap_or_else(|| unreachable!("the range of widths is not empty"))
    }

    /// Least for a shape about twice as wide as it is high.
    fn bulk(&self) -> f64 {
        self.width + 2.0 * self.height
    }

    pub(super) fn left(&self) -> f64 {
        self.x - self.width / 2.0
    }

    pub(super) fn right(&self) -> f64 {
        self.x + self.width / 2.0
    }

    pub(super) fn top(&self) -> f64 {
        self.y - self.height / 2.0
    }

    pub(super) fn bottom(&self) -> f64 {
        self.y + self.height / 2.0
    }

    pub(super) fn shows_undeveloped(&self) -> bool {
        !self.is_away && self.element.is_undeveloped()
    }

    /// The room taken under the shape by its marks.
    pub(super) fn overhang(&self) -> f64 {
        if self.shows_undeveloped() || self.element.uninstantiated {
            MARK
        } else {
            0.0
        }
    }

    /// The middle of the block of text.
    pub(super) fn text_centre(&self) -> f64 {
        match (self.is_away, self.element.kind) {
            (false, _) => self.y,
            (true, kind) => self.y + (dome(kind) - MODULE_STRIP) / 2.0,
        }
    }

    /// How far the outline is from the centre, at half height.
    pub(super) fn reach(&self) -> f64 {
        let leans = self.element.kind == Kind::Strategy && !self.is_away;
        (self.width - if leans { SLANT } else { 0.0 }) / 2.0
    }

    /// Where the outline's underside is, at `offset` from the centre.
    pub(super) fn underside(&self, offset: f64) -> f64 {
        match self.element.kind {
            Kind::Solution | Kind::Assumption | Kind::Justification if !self.is_away => {
                let across = 2.0 * offset / self.width;
                self.y + self.height / 2.0 * (1.0 - across * across).max(0.0).sqrt()
            }
            _ => self.bottom(),
        }
    }
}

pub(super) fn dome(kind: Kind) -> f64 {
    match kind {
        Kind::Solution => 2.0 * DOME,
        Kind::Assumption | Kind::Justification => DOME,
        _ => 0.0,
    }
}

fn block(widths: &[f64]) -> (f64, f64) {
    let widest = widths.iter().copied().fold(60.0, f64::max);
    (widest, widths.len() as f64 * LINE_HEIGHT)
}

fn away_size(element: &Element, widths: &[f64]) -> (f64, f64) {
    let (width, height) = block(widths);
    let strip = text::width(&module_label(element)) + 22.0;
    let above = dome(element.kind);
    (
        width.max(strip) + 2.0 * PADDING,
        above + height + 2.0 * PADDING + MODULE_STRIP,
    )
}

pub(super) fn module_label(element: &Element) -> String {
    text::shorten(&element.module, 60)
}

fn size(kind: Kind, widths: &[f64]) -> (f64, f64) {
    let (width, height) = block(widths);
    // The least ellipse of this aspect that holds the outer corners of every line.
    let ellipse = |aspect: f64| {
        let corners = widths.iter().enumerate().map(|(index, width)| {
            let middle = (index as f64 + 0.5) * LINE_HEIGHT - height / 2.0;
            ((width / 2.0 + 3.0) / aspect).hypot(middle.abs() + LINE_HEIGHT / 2.0)
        });
        let radius = corners.fold(30.0, f64::max) + 2.0;
        (2.0 * radius * aspect, 2.0 * radius)
    };
    match kind {
        Kind::Goal => (width + 2.0 * PADDING, height + 2.0 * PADDING),
        Kind::Strategy => (width + 2.0 * (PADDING + SLANT), height + 2.0 * PADDING),
        Kind::Context => (width + 4.0 * PADDING, height + 2.0 * PADDING),
        Kind::Solution => ellipse(1.0),
        Kind::Assumption | Kind::Justification => ellipse(1.9),
    }
}
