use maud::{DOCTYPE, Markup, PreEscaped, html};
use tare_core::text::{clipped, printable};

use crate::Chart;

/// One square of a drawn map.
#[derive(Clone, Copy, Debug)]
pub enum Square {
    /// Cannot be entered.
    Wall,
    /// Ends the episode well.
    Goal,
    /// Ends it badly.
    Hole,
    /// The policy's arrow, and the value as a share of the range of values.
    Floor(char, f64),
}

/// A page, built from the top down.
#[derive(Debug)]
pub struct Page {
    title: String,
    parts: Vec<Markup>,
}

impl Page {
    /// A page with this title and nothing else yet.
    pub fn new(title: &str) -> Self {
        Self { title: printable(title), parts: Vec::new() }
    }

    /// Starts a section.
    pub fn heading(&mut self, text: &str) {
        self.parts.push(html! { h2 { (printable(text)) } });
    }

    /// Adds a paragraph.
    pub fn text(&mut self, text: &str) {
        self.parts.push(html! { p { (printable(text)) } });
    }

    /// Adds a table whose first row is its header.
    pub fn table(&mut self, rows: &[Vec<String>]) {
        let Some((header, rows)) = rows.split_first() else { return };
        self.parts.push(html! {
            table {
                thead { tr { @for cell in header { th { (printable(cell)) } } } }
                tbody { @for row in rows { tr { @for cell in row { td { (printable(&clipped(cell))) } } } } }
            }
        });
    }

    /// Adds charts side by side. One with nothing to show is left out.
    pub fn charts(&mut self, charts: &[Chart]) {
        self.parts.push(html! {
            div.charts {
                @for chart in charts {
                    @if let Some(svg) = chart.svg() {
                        figure { figcaption { (printable(&chart.title)) } (PreEscaped(svg)) }
                    }
                }
            }
        });
    }

    /// Draws a map.
    pub fn grid(&mut self, rows: &[Vec<Square>]) {
        let width = rows.first().map_or(0, Vec::len);
        let look = |square: Square| match square {
            Square::Wall => ("#4a5260".to_owned(), ' '),
            Square::Goal => ("#7fd3a3".to_owned(), 'G'),
            Square::Hole => ("#f0a08c".to_owned(), 'H'),
            Square::Floor(arrow, share) => (format!("hsl(207,70%,{:.0}%)", 97.0 - 32.0 * share), arrow),
        };
        self.parts.push(html! {
            svg.grid viewBox=(format!("0 0 {width} {}", rows.len())) style=(format!("max-width:{}px", 44 * width))
                font-size="0.6" text-anchor="middle" {
                @for (y, row) in rows.iter().enumerate() {
                    @for (x, (fill, symbol)) in row.iter().copied().map(look).enumerate() {
                        rect x=(x) y=(y) width="0.97" height="0.97" fill=(fill) {}
                        text x={ (x) ".49" } y={ (y) ".7" } { (symbol) }
                    }
                }
            }
        });
    }

    /// The parts alone, to stand in another page.
    pub fn fragment(&self) -> String {
        html! { div { @for part in &self.parts { (part) } } }.into_string()
    }

    /// The whole file.
    pub fn html(&self) -> String {
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta name="tare-format" content="1";
                    title { (self.title) }
                    style { (PreEscaped(include_str!("style.css"))) }
                }
                body { h1 { (self.title) } @for part in &self.parts { (part) } }
            }
        };
        page.into_string()
    }
}
