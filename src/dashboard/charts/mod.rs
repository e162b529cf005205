//! The pictures. Each is an SVG with no style sheet, script or id, so that it looks the same in a
//! page, in a file and in a word processor. What is finer than a pixel is merged before it is drawn.

mod canvas;
mod lanes;
pub mod map;
mod scale;
pub mod timeline;
pub mod values;

const WIDTH: f64 = 1120.0;

const INK: &str = "#1f2933";
const MUTED: &str = "#5f6c7b";
const RULE: &str = "#dde3e9";
const PANEL: &str = "#f7f9fb";
const BLUE: &str = "#1f5fa8";
const PALE_BLUE: &str = "#a9c8ea";
const GREY: &str = "#a7b1bc";
const AMBER: &str = "#b87400";
const VIOLET: &str = "#7b3fc4";
const RED: &str = "#b3261e";
const PALE_RED: &str = "#fbe5e2";
