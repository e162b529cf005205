//! Arguments as SVG: text is measured, shapes are fitted to it, and each module is laid out as
//! trees whose links cross no shape.

mod figure;
mod layout;
mod svg;
mod text;

#[cfg(test)]
mod tests;
