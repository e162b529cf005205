//! SVG's shapes. All text passes through [`escaped`]; a `paint` is attributes of our own.

use super::{INK, MUTED, WIDTH};
use crate::dashboard::words;

/// A generous mean for the 11-pixel type of the labels.
pub const LETTER: f64 = 6.1;

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

#[derive(Clone, Copy)]
pub enum Face {
    Title,
    Bold,
    Plain,
    Muted,
    /// Readable on top of lines.
    Over(&'static str),
}

#[derive(Default)]
pub struct Canvas(String);

impl Canvas {
    pub fn rectangle(&mut self, (x, y): (f64, f64), (width, height): (f64, f64), paint: &str) {
        let (width, height) = (width.max(0.0), height.max(0.0));
        self.0 += &format!(
            "<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" {paint}/>\n"
        );
    }

    pub fn circle(&mut self, (x, y): (f64, f64), radius: f64, paint: &str) {
        self.0 += &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius}\" {paint}/>\n");
    }

    pub fn line(&mut self, from: (f64, f64), to: (f64, f64), paint: &str) {
        self.path(
            &format!("M{:.1} {:.1}L{:.1} {:.1}", from.0, from.1, to.0, to.1),
            paint,
        );
    }

    pub fn path(&mut self, outline: &str, paint: &str) {
        if !outline.is_empty() {
            self.0 += &format!("<path d=\"{outline}\" {paint}/>\n");
        }
    }

    pub fn text(&mut self, (x, y): (f64, f64), anchor: Anchor, face: Face, text: &str) {
        let anchor = match anchor {
            Anchor::Start => "",
            Anchor::Middle => " text-anchor=\"middle\"",
            Anchor::End => " text-anchor=\"end\"",
        };
        let face = match face {
            Face::Title => "font-size=\"15\" font-weight=\"bold\"".into(),
            Face::Bold => "font-size=\"12\" font-weight=\"bold\"".into(),
            Face::Plain => fill(INK),
            Face::Muted => fill(MUTED),
            Face::Over(colour) => format!(
                "{} stroke=\"#fff\" stroke-width=\"2.5\" stroke-linejoin=\"round\" paint-order=\"stroke\"",
                fill(colour)
            ),
        };
        self.0 += &format!(
            "<text x=\"{x:.1}\" y=\"{y:.1}\"{anchor} {face}>{}</text>\n",
            escaped(text)
        );
    }

    /// Gives what `draw` draws a tooltip.
    pub fn described(&mut self, description: &str, draw: impl FnOnce(&mut Self)) {
        self.0 += &format!(
            "<g><title>{}</title>",
            escaped(&words::shorten(description, 300))
        );
        draw(self);
        self.0 += "</g>\n";
    }

    /// Makes what `draw` draws a link, if there is a target.
    pub fn linked(&mut self, target: Option<&str>, attributes: &str, draw: impl FnOnce(&mut Self)) {
        let Some(target) = target else {
            return draw(self);
        };
        self.0 += &format!("<a href=\"{}\" {attributes}>", escaped(target));
        draw(self);
        self.0 += "</a>\n";
    }

    /// Lays out keys and their labels in lines, and gives the baseline of the last.
    pub fn legend(&mut self, (left, mut y): (f64, f64), entries: &[(Key, String)]) -> f64 {
        let mut x = left;
        for (key, label) in entries {
            let label = words::shorten(label, 90);
            let width = 38.0 + breadth(&label);
            if x > left && x + width > WIDTH {
                (x, y) = (left, y + 18.0);
            }
            match key {
                Key::Box(paint) => self.rectangle((x, y - 10.0), (15.0, 12.0), paint),
                Key::Dot(radius, paint) => self.circle((x + 8.0, y - 4.0), *radius, paint),
                Key::Line(paint) => self.line((x, y - 4.0), (x + 15.0, y - 4.0), paint),
            }
            self.text((x + 20.0, y), Anchor::Start, Face::Plain, &label);
            x += width;
        }
        y
    }

    pub fn finish(self, class: &'static str, title: &str, height: f64) -> String {
        let height = height.ceil();
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"{class}\" width=\"{WIDTH}\" height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\" \
             font-family=\"Helvetica, Arial, 'Liberation Sans', sans-serif\" font-size=\"11\" fill=\"{INK}\">\n\
             <desc>{}</desc>\n<rect width=\"{WIDTH}\" height=\"{height}\" fill=\"#fff\"/>\n{}</svg>\n",
            escaped(title),
            self.0
        )
    }
}

/// The sample beside a legend's label, with its paint.
pub enum Key {
    Box(String),
    Dot(f64, String),
    Line(String),
}

pub fn fill(colour: &str) -> String {
    format!("fill=\"{colour}\"")
}

pub fn stroke(colour: &str, width: f64) -> String {
    format!("fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\"")
}

pub fn dashed(colour: &str, width: f64) -> String {
    stroke(colour, width) + " stroke-dasharray=\"5 3\""
}

/// About how many pixels a label takes. The reader's font decides, so this errs on the wide side.
pub fn breadth(text: &str) -> f64 {
    let letter = |letter| match letter {
        ' ' | '.' | ',' | 'f' | 'i' | 'j' | 'l' | 'r' | 't' => 3.4,
        'M' | 'W' | 'm' | 'w' => 10.0,
        'A'..='Z' => 7.8,
        ..='~' => 6.2,
        _ => 11.0,
    };
    text.chars().map(letter).sum()
}

/// As much of `text` as fits `width` pixels.
pub fn fitted(text: &str, width: f64) -> String {
    words::shorten(text, (width / LETTER) as usize)
}

/// XML has no way at all to write most control characters.
fn escaped(text: &str) -> String {
    let is_unwritable = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    minijinja::HtmlEscape(&text.replace(is_unwritable, " ")).to_string()
}
