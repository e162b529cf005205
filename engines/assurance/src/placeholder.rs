//! `{names}` in a pattern's text.

#[derive(Debug, PartialEq)]
pub(crate) enum Piece<'a> {
    Text(&'a str),
    Placeholder(&'a str),
}

/// Splits text at its placeholders. Braces around anything but a name are plain text, so that a
/// PRISM property such as `R{"energy"}` can be quoted as it is; `{{name}}` gives `{name}`.
pub(crate) fn pieces(mut text: &str) -> impl Iterator<Item = Piece<'_>> {
    std::iter::from_fn(move || {
        let (piece, length) = if let Some(name) = name_in(text, "{{", "}}") {
            (Piece::Text(&text[1..name.len() + 3]), name.len() + 4)
        } else if let Some(name) = name_in(text, "{", "}") {
            (Piece::Placeholder(name), name.len() + 2)
        } else {
            let first = text.chars().next()?.len_utf8();
            let length = text[first..].find('{').map_or(text.len(), |at| first + at);
            (Piece::Text(&text[..length]), length)
        };
        text = &text[length..];
        Some(piece)
    })
}

fn name_in<'a>(text: &'a str, open: &str, close: &str) -> Option<&'a str> {
    let inside = text.strip_prefix(open)?;
    let end = inside.find(|c: char| !(c.is_ascii_alphanumeric() || c == '_' || c == '.'))?;
    let is_name = inside.starts_with(|c: char| c.is_ascii_alphabetic());
    (is_name && inside[end..].starts_with(close)).then(|| &inside[..end])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_names_in_braces_are_placeholders() {
        let shown: String = pieces(r#"é{a.b} R{"e"} {{c}} {1} {} {d"#)
            .map(|piece| match piece {
                Piece::Text(text) => text.to_owned(),
                Piece::Placeholder(name) => format!("<{name}>"),
            })
            .collect();
        assert_eq!(shown, r#"é<a.b> R{"e"} {c} {1} {} {d"#);
    }
}
