//! Measuring and wrapping text without a font at hand.

pub(super) const FONT_SIZE: f64 = 12.0;
pub(super) const LINE_HEIGHT: f64 = 15.0;

/// Advance widths of printable ASCII in thousandths of an em. Helvetica, Arial and Liberation Sans
/// share them, so one of the three is on nearly every machine.
#[rustfmt::skip]
const WIDTHS: [u16; 95] = [
    278, 278, 355, 556, 556, 889, 667, 191, 333, 333, 389, 584, 278, 333, 278, 278,
    556, 556, 556, 556, 556, 556, 556, 556, 556, 556, 278, 278, 584, 584, 584, 556,
    1015, 667, 667, 722, 722, 667, 611, 778, 722, 278, 500, 667, 556, 833, 722, 778,
    667, 778, 722, 667, 611, 722, 667, 944, 667, 667, 611, 278, 278, 278, 469, 556,
    333, 556, 556, 500, 556, 556, 278, 556, 556, 222, 222, 500, 222, 833, 556, 556,
    556, 556, 333, 500, 278, 556, 500, 722, 500, 500, 500, 334, 260, 334, 584,
];

pub(super) fn width(text: &str) -> f64 {
    text.chars().map(advance).sum()
}

/// A bound on the width in bold, which adds at most 0.056 em to nearly every glyph.
pub(super) fn bold_width(text: &str) -> f64 {
    text.chars().map(|c| advance(c) + 0.056 * FONT_SIZE).sum()
}

fn advance(c: char) -> f64 {
    let thousandths = match c {
        ' '..='~' => WIDTHS[c as usize - 32],
        '\u{a0}' => 278,
        '\u{a1}'..='\u{52f}' => 760,
        '≤' | '≥' => 584,
        _ => 1100,
    };
    f64::from(thousandths) * FONT_SIZE / 1000.0
}

/// Breaks text at spaces, and inside a word only where it alone is too wide.
pub(super) fn wrap(text: &str, limit: f64) -> Vec<String> {
    let mut lines = Vec::new();
    for paragraph in text.trim().lines() {
        let (mut line, mut used) = (String::new(), 0.0);
        for word in words(paragraph) {
            if used > 0.0 && used + advance(' ') + width(&word) > limit {
                lines.push(std::mem::take(&mut line));
                used = 0.0;
            }
            for c in (used > 0.0).then_some(' ').into_iter().chain(word.chars()) {
                if used > 0.0 && used + advance(c) > limit {
                    lines.push(std::mem::take(&mut line));
                    used = 0.0;
                }
                line.push(c);
                used += advance(c);
            }
        }
        lines.push(line);
    }
    lines
}

/// The width of the widest part that should not be broken.
pub(super) fn widest_word(text: &str) -> f64 {
    words(text)
        .iter()
        .map(|word| width(word))
        .fold(0.0, f64::max)
}

/// `speed = 2.8` counts as one word.
fn words(text: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    let mut joins = false;
    for word in text.split_ascii_whitespace() {
        let is_operator = matches!(word, "=" | "≤" | "≥" | "<" | ">" | "[");
        match words.last_mut() {
            Some(last) if joins || word == "=" || word == "]" => last.extend([" ", word]),
            _ => words.push(word.into()),
        }
        joins = is_operator;
    }
    words
}

/// At most `limit` characters, with an ellipsis in place of the rest.
pub(super) fn shorten(text: &str, limit: usize) -> String {
    match text.char_indices().nth(limit) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}
