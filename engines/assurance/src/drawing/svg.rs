//! The standard's shapes, as SVG.
//!
//! There is no style sheet, script or `id`, so several drawings can stand in one page under a strict
//! content policy. Each element is a group with `data-id`, `data-status` and `data-evidence`.

use std::collections::HashSet;
use std::fmt::{self, Write};

use super::figure::{self, Figure, MARK, MODULE_STRIP, SLANT};
use super::layout::{self, Link, Panel};
use super::text::{self, FONT_SIZE, LINE_HEIGHT};
use crate::argument::{Argument, Element, Kind};
use crate::status::Status;
use crate::validation::Relation;

const MARGIN: f64 = 24.0;
const FRAME_PADDING: f64 = 20.0;
const TAB_HEIGHT: f64 = 22.0;
const LEAST_WIDTH: f64 = 760.0;
const INK: &str = "#1f2933";
const LINE: &str = "#52606d";

/// Fill and outline. Marks, dashes and crosses say the same in black and white.
fn colours(status: Status) -> (&'static str, &'static str) {
    match status {
        Status::Supported => ("#e6f4ea", "#2f7d4a"),
        Status::Conditional => ("#e9f1fb", "#34659b"),
        Status::Undeveloped => ("#ffffff", LINE),
        Status::Challenged => ("#fff3d1", "#a86a00"),
        Status::Defeated => ("#fde7e5", "#b3261e"),
    }
}

fn paint(status: Status) -> String {
    let (fill, stroke) = colours(status);
    let dashes = if status == Status::Challenged {
        r#" stroke-dasharray="6 3""#
    } else {
        ""
    };
    format!(r#"fill="{fill}" stroke="{stroke}" stroke-width="1.3"{dashes}"#)
}

/// Text that stays text in XML content and attributes.
struct Escaped<'a>(&'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\'' => f.write_str("&#39;"),
            '\n' | '\t' => f.write_char(c),
            _ if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') => f.write_char('\u{fffd}'),
            _ => f.write_char(c),
        })
    }
}

impl Argument {
    /// Draws every module, each in its frame, under a heading that gives the root's status.
    pub fn to_svg(&self) -> String {
        Drawing(self, self.modules()).to_string()
    }

    /// Draws one module, if there is one of this name.
    pub fn module_to_svg(&self, name: &str) -> Option<String> {
        let module = self.modules().into_iter().find(|module| *module == name)?;
        Some(Drawing(self, vec![module]).to_string())
    }
}

struct Drawing<'a>(&'a Argument, Vec<&'a str>);

impl fmt::Display for Drawing<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(argument, modules) = self;
        let panels: Vec<Panel> = modules
            .iter()
            .map(|name| layout::lay_out(argument, name))
            .collect();
        let frame_width = |index: usize| {
            let tab = tab_width(&text::shorten(modules[index], 60)) + FRAME_PADDING;
            tab.max(panels[index].width + 2.0 * FRAME_PADDING)
        };
        let width = (0..panels.len())
            .map(frame_width)
            .fold(LEAST_WIDTH, f64::max);

        let mut body = String::new();
        let mut y = heading(&mut body, argument, width)?;
        let (mut x, mut shelf) = (0.0, 0.0_f64);
        let public = public_elements(argument);
        for (index, panel) in panels.iter().enumerate() {
            if x > 0.0 && x + frame_width(index) > width {
                (x, y, shelf) = (0.0, y + shelf + MARGIN, 0.0);
            }
            let fills_shelf = x == 0.0
                && (index + 1 == panels.len()
                    || frame_width(index) + MARGIN + frame_width(index + 1) > width)
                && frame_width(index) > width / 2.0;
            let frame = if fills_shelf {
                width
            } else {
                frame_width(index)
            };
            module(&mut body, modules[index], panel, (x, y), frame, &public)?;
            x += frame + MARGIN;
            shelf = shelf.max(TAB_HEIGHT + panel.height + 2.0 * FRAME_PADDING);
        }
        y += shelf + MARGIN;
        legend(&mut body, y)?;

        let (width, height) = (
            (width + 2.0 * MARGIN).ceil(),
            (y + 14.0 + 2.0 * MARGIN).ceil(),
        );
        writeln!(
            out,
            r##"<svg xmlns="http://www.w3.org/2000/svg" class="gsn" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="Helvetica, Arial, 'Liberation Sans', sans-serif" font-size="{FONT_SIZE}" fill="{INK}">
<title>{}</title>
<rect width="{width}" height="{height}" fill="#fff"/>
<g transform="translate({MARGIN} {MARGIN})">
{body}</g>
</svg>"##,
            Escaped(argument.title())
        )
    }
}

/// The elements that another module refers to.
fn public_elements(argument: &Argument) -> HashSet<&str> {
    let elements = argument.elements();
    let mut public = HashSet::new();
    for (element, links) in elements.iter().zip(argument.links()) {
        let away = links
            .all()
            .map(|at| &elements[at])
            .filter(|other| other.module != element.module);
        public.extend(away.map(|other| other.id.as_str()));
    }
    public
}

/// Writes the title and what the root rests on, and gives the height taken.
fn heading(out: &mut String, argument: &Argument, width: f64) -> Result<f64, fmt::Error> {
    let mut y = -6.0;
    for line in text::wrap(&text::shorten(argument.title(), 300), width / 1.7) {
        y += 22.0;
        writeln!(
            out,
            r#"<text y="{y}" font-size="17" font-weight="bold">{}</text>"#,
            Escaped(&line)
        )?;
    }
    let root = argument.root();
    let (_, colour) = colours(root.status);
    y += 21.0;
    let verdict = format!("{} is {}", text::shorten(&root.id, 50), root.status);
    writeln!(
        out,
        r#"<text y="{y}" font-weight="bold" fill="{colour}">{}</text>"#,
        Escaped(&verdict)
    )?;
    let open: Vec<&Element> = root
        .rests_on
        .iter()
        .filter_map(|id| argument.element(id))
        .collect();
    let open_where =
        |test: fn(&Element) -> bool| open.iter().copied().filter(|e| test(e)).collect();
    let lists: [(&str, Vec<&Element>); 4] = [
        ("Challenged by", argument.open_challenges().collect()),
        (
            "Assumptions",
            open_where(|element| element.kind == Kind::Assumption),
        ),
        ("Undeveloped", open_where(Element::is_undeveloped)),
        (
            "Uninstantiated",
            open_where(|element| element.uninstantiated),
        ),
    ];
    for (label, elements) in lists.iter().filter(|(_, elements)| !elements.is_empty()) {
        let ids: Vec<&str> = elements.iter().map(|element| element.id.as_str()).collect();
        for line in text::wrap(&format!("{label}: {}", ids.join(", ")), width) {
            y += LINE_HEIGHT + 1.0;
            writeln!(
                out,
                r#"<text y="{y}" fill="{LINE}">{}</text>"#,
                Escaped(&line)
            )?;
        }
    }
    Ok(y + 18.0)
}

fn legend(out: &mut String, y: f64) -> fmt::Result {
    let entries = [
        (Status::Supported, "supported"),
        (
            Status::Conditional,
            "conditional: assumed, or resting on what is assumed or undeveloped",
        ),
        (Status::Undeveloped, "undeveloped"),
        (Status::Challenged, "challenged"),
        (Status::Defeated, "defeated"),
    ];
    let mut x = 0.0;
    for (status, label) in entries {
        writeln!(
            out,
            r#"<rect x="{x}" y="{y}" width="18" height="12" {}/><text x="{}" y="{}" font-size="11" fill="{LINE}">{label}</text>"#,
            paint(status),
            x + 23.0,
            y + 10.0
        )?;
        x += (text::width(label) * 11.0 / FONT_SIZE + 38.0).round();
    }
    Ok(())
}

fn tab_width(name: &str) -> f64 {
    (text::bold_width(name) + 24.0).ceil()
}

/// A module's elements inside the standard's module symbol.
fn module(
    out: &mut String,
    name: &str,
    panel: &Panel,
    (x, y): (f64, f64),
    width: f64,
    public: &HashSet<&str>,
) -> fmt::Result {
    let label = text::shorten(name, 60);
    writeln!(
        out,
        r##"<g class="module" data-module="{}" transform="translate({x} {y})">
<g stroke="#b8c2cc"><rect width="{}" height="{TAB_HEIGHT}" fill="#eef1f4"/><rect y="{TAB_HEIGHT}" width="{width}" height="{}" fill="none"/></g>
<text x="12" y="15" font-weight="bold">{}</text>
<g transform="translate({} {})" text-anchor="middle">"##,
        Escaped(name),
        tab_width(&label),
        panel.height + 2.0 * FRAME_PADDING,
        Escaped(&label),
        (width - panel.width) / 2.0,
        TAB_HEIGHT + FRAME_PADDING,
    )?;
    panel.links.iter().try_for_each(|link| arrow(out, link))?;
    for figure in &panel.figures {
        element(out, figure, public.contains(figure.element.id.as_str()))?;
    }
    writeln!(out, "</g>\n</g>")
}

/// A solid head for support, a hollow one for context, and an open one on dashes for a challenge.
fn arrow(out: &mut String, link: &Link) -> fmt::Result {
    let [.., (from_x, from_y), (x, y)] = link.points[..] else {
        return Ok(());
    };
    let length = (x - from_x).hypot(y - from_y);
    let (dx, dy) = ((x - from_x) / length, (y - from_y) / length);
    let barb = |side: f64| {
        format!(
            "{:.1} {:.1}",
            x - 10.0 * dx + side * dy,
            y - 10.0 * dy - side * dx
        )
    };
    let (colour, dashes, fill, close) = match link.relation {
        Relation::SupportedBy => (LINE, "", LINE, "Z"),
        Relation::InContextOf => (LINE, "", "#fff", "Z"),
        Relation::Challenges => (
            colours(Status::Defeated).1,
            r#" stroke-dasharray="5 3""#,
            "none",
            "",
        ),
    };
    let points: Vec<String> = link
        .points
        .iter()
        .map(|(x, y)| format!("{x:.1} {y:.1}"))
        .collect();
    writeln!(
        out,
        r#"<g stroke="{colour}" stroke-width="1.2"><path d="M{}" fill="none"{dashes}/><path d="M{}L{x:.1} {y:.1}L{}{close}" fill="{fill}"/></g>"#,
        points.join("L"),
        barb(4.0),
        barb(-4.0),
    )
}

fn element(out: &mut String, figure: &Figure, is_public: bool) -> fmt::Result {
    let Element {
        id, kind, status, ..
    } = figure.element;
    let away = if figure.is_away { " away" } else { "" };
    write!(
        out,
        r#"<g class="element {kind}{away}" data-id="{}" data-status="{status}""#,
        Escaped(id)
    )?;
    if let Some(evidence) = &figure.element.evidence {
        write!(out, r#" data-evidence="{}""#, Escaped(&evidence.reference))?;
    }
    writeln!(
        out,
        "><title>{} ({status}): {}</title>",
        Escaped(id),
        Escaped(&figure.element.text)
    )?;
    // Counter-evidence that stands is no good news, so it is not drawn in green.
    let is_counter = figure.element.challenges.is_some() && *status == Status::Supported;
    let (fill, stroke) = colours(if is_counter {
        Status::Challenged
    } else {
        *status
    });
    let paint = match is_counter {
        true => format!(r#"fill="{fill}" stroke="{stroke}" stroke-width="1.3""#),
        false => paint(*status),
    };
    writeln!(
        out,
        r#"<path class="shape" d="{}" {paint}/>"#,
        outline(figure)
    )?;
    marks(out, figure, stroke)?;
    if figure.is_away {
        let (left, top) = (figure.left(), figure.bottom() - MODULE_STRIP);
        let label = figure::module_label(figure.element);
        write!(
            out,
            r#"<path d="M{left} {top}h{}" stroke="{stroke}"/>"#,
            figure.width
        )?;
        module_icon(
            out,
            (figure.x - text::width(&label) / 2.0 - 10.0).round(),
            top + 5.0,
            stroke,
        )?;
        writeln!(
            out,
            r#"<text x="{}" y="{}" font-size="11">{}</text>"#,
            figure.x + 9.0,
            top + 14.0,
            Escaped(&label)
        )?;
    } else if is_public {
        module_icon(out, figure.right() - 14.0, figure.top() - 12.0, stroke)?;
    }
    let (x, mut y) = (
        figure.x,
        figure.text_centre() - figure.lines.len() as f64 * LINE_HEIGHT / 2.0 + 4.0,
    );
    writeln!(
        out,
        r#"<text x="{x}" y="{y}" font-weight="bold">{}</text>"#,
        Escaped(id)
    )?;
    for line in &figure.lines {
        y += LINE_HEIGHT;
        writeln!(out, r#"<text x="{x}" y="{y}">{}</text>"#, Escaped(line))?;
    }
    writeln!(out, "</g>")
}

fn module_icon(out: &mut String, x: f64, y: f64, stroke: &str) -> fmt::Result {
    writeln!(
        out,
        r#"<path d="M{x} {}v-3h6v3M{x} {0}h14v7h-14Z" fill="none" stroke="{stroke}"/>"#,
        y + 3.0
    )
}

fn outline(figure: &Figure) -> String {
    let (left, right, top, bottom) = (figure.left(), figure.right(), figure.top(), figure.bottom());
    let (half_width, half_height, y) = (figure.width / 2.0, figure.height / 2.0, figure.y);
    let dome = figure::dome(figure.element.kind);
    match (figure.element.kind, figure.is_away) {
        (Kind::Goal, _) | (Kind::Strategy, true) => {
            format!("M{left} {top}H{right}V{bottom}H{left}Z")
        }
        (Kind::Strategy, false) => format!(
            "M{} {top}H{right}L{} {bottom}H{left}Z",
            left + SLANT,
            right - SLANT
        ),
        (Kind::Context, is_away) => {
            let foot = if is_away {
                bottom - MODULE_STRIP
            } else {
                bottom
            };
            let side = format!("a18 {} 0 0 1 0", (foot - top) / 2.0);
            let (inner_left, inner_right, height) = (left + 18.0, right - 18.0, foot - top);
            let strip = if is_away {
                format!("H{right}V{bottom}H{left}V{foot}")
            } else {
                String::new()
            };
            format!(
                "M{inner_left} {top}H{inner_right}{side} {height}{strip}H{inner_left}{side} -{height}Z"
            )
        }
        (_, true) => format!(
            "M{left} {bottom}V{}A{half_width} {dome} 0 0 1 {right} {0}V{bottom}Z",
            top + dome
        ),
        (_, false) => {
            let half = format!("A{half_width} {half_height} 0 0 1");
            format!("M{left} {y}{half} {right} {y}{half} {left} {y}Z")
        }
    }
}

/// The letter of an assumption or justification, the undeveloped diamond, the uninstantiated
/// triangle (which the diamond holds when both apply), and the cross of defeat.
fn marks(out: &mut String, figure: &Figure, stroke: &str) -> fmt::Result {
    let (x, bottom, half) = (figure.x, figure.bottom(), MARK / 2.0);
    let letter = match figure.element.kind {
        Kind::Assumption => Some('A'),
        Kind::Justification => Some('J'),
        _ => None,
    };
    if let Some(letter) = letter {
        let y = if figure.is_away {
            figure.top() + 6.0
        } else {
            bottom - 1.0
        };
        writeln!(
            out,
            r#"<text x="{}" y="{y}" font-weight="bold" fill="{stroke}">{letter}</text>"#,
            figure.right() - 8.0
        )?;
    }
    let mut mark = |class: &str, path: String| {
        writeln!(
            out,
            r##"<path class="{class}" d="M{x} {bottom}{path}Z" fill="#fff" stroke="{stroke}" stroke-width="1.2"/>"##
        )
    };
    if figure.shows_undeveloped() {
        mark("undeveloped", format!("l10 {half}l-10 {half}l-10 -{half}"))?;
    }
    if figure.element.uninstantiated {
        let height = if figure.shows_undeveloped() {
            half
        } else {
            MARK
        };
        mark("uninstantiated", format!("l10 {height}h-20"))?;
    }
    if figure.element.status == Status::Defeated {
        let (left, right, top) = (figure.left(), figure.right(), figure.top());
        writeln!(
            out,
            r#"<path class="defeated" d="M{left} {top}L{right} {bottom}M{right} {top}L{left} {bottom}" stroke="{stroke}" stroke-width="2" stroke-opacity="0.4"/>"#
        )?;
    }
    Ok(())
}
