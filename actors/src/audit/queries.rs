//! Takes a property apart into the single queries that every PRISM-language tool can run.
//!
//! This works on the user's own text, which the scenario has already parsed, so that what is
//! exported owes nothing to our reading of it.

/// A property, with each outermost operator or filter taken out.
#[derive(Debug, PartialEq)]
pub(super) struct Split {
    /// Each asks for a number, unless it is a filter.
    pub queries: Vec<String>,
    /// The property is one operator or filter and nothing else.
    pub is_single: bool,
}

pub(super) fn split(property: &str) -> Split {
    let text = one_line(property);
    let (mut queries, mut rest, mut is_single) = (Vec::new(), text.as_str(), false);
    while let Some(first) = rest.chars().next() {
        let word = rest
            .find(|c: char| !(c.is_ascii_alphanumeric() || c == '_'))
            .unwrap_or(rest.len());
        let query = match &rest[..word] {
            "filter" => closing(rest, b'(', b')').map(|end| (rest[..end].to_owned(), end)),
            "P" | "Pmin" | "Pmax" | "R" | "Rmin" | "Rmax" | "S" => numeric(rest),
            _ => None,
        };
        let length = match query {
            Some((query, length)) => {
                is_single = length == text.len();
                queries.push(query);
                length
            }
            None if first == '"' => rest[1..].find('"').map_or(rest.len(), |end| end + 2),
            None => word.max(first.len_utf8()),
        };
        rest = &rest[length..];
    }
    Split { queries, is_single }
}

/// Without comments or line breaks, either of which would change a file of properties.
pub(super) fn one_line(property: &str) -> String {
    let code = property.lines().filter_map(|line| line.split("//").next());
    code.flat_map(str::split_whitespace)
        .collect::<Vec<_>>()
        .join(" ")
}

/// The operator at the start of `text` with `=?` for its bound, and the length that it had.
fn numeric(text: &str) -> Option<(String, usize)> {
    let (open, end) = (text.find('[')?, closing(text, b'[', b']')?);
    let name = text[..open].rfind('}').unwrap_or(0);
    let relation = name + text[name..open].find(['<', '>', '='])?;
    Some((
        format!("{}=? {}", text[..relation].trim_end(), &text[open..end]),
        end,
    ))
}

/// The offset just past the bracket that closes the first one opened.
fn closing(text: &str, open: u8, close: u8) -> Option<usize> {
    let mut depth = 0_usize;
    let position = text.bytes().position(|byte| {
        depth = (depth + usize::from(byte == open)).saturating_sub(usize::from(byte == close));
        byte == close && depth == 0
    });
    position.map(|position| position + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn check(property: &str, is_single: bool, queries: &[&str]) {
        let queries = queries.iter().map(ToString::to_string).collect();
        assert_eq!(split(property), Split { queries, is_single });
    }

    #[test]
    fn outermost_operators_become_queries() {
        check(
            r#"R{"S"}>=2*k [ C<=10/sp ] // R"#,
            true,
            &[r#"R{"S"}=? [ C<=10/sp ]"#],
        );
        check(
            "Pmax<0.1 [ F[1,2] P>0.5 [ X a ] ]",
            true,
            &["Pmax=? [ F[1,2] P>0.5 [ X a ] ]"],
        );
        check(
            "Rate * R=? [ S ] +\n S=?[up] <= 3",
            false,
            &["R=? [ S ]", "S=? [up]"],
        );
        check(
            r#"filter(min, P=? [ F (a) ], "P") > 0"#,
            false,
            &[r#"filter(min, P=? [ F (a) ], "P")"#],
        );
        check("price + 2", false, &[]);
    }
}
