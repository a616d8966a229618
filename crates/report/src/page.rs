use maud::{DOCTYPE, Markup, PreEscaped, html};
use tare_core::text::{clipped, grouped, printable};

use crate::{Chart, Picture};

/// A table that can be searched shows this many rows at a time.
const SHOWN: usize = 200;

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
    has_controls: bool,
}

impl Page {
    /// A page with this title and nothing else yet.
    pub fn new(title: &str) -> Self {
        Self { title: printable(title), parts: Vec::new(), has_controls: false }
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
            div style="overflow-x:auto" {
                table { thead { tr { @for cell in header { th { (printable(cell)) } } } } (body(rows)) }
            }
        });
    }

    /// Adds such a table that can be sorted, and searched by its first two columns.
    pub fn finder(&mut self, rows: &[Vec<String>]) {
        let Some((header, rows)) = rows.split_first() else { return };
        let cleaned =
            |row: &Vec<String>| row.iter().map(|cell| printable(&clipped(cell))).collect::<Vec<_>>();
        // With no `<` in it, the data cannot end its element.
        let data = serde_json::json!(rows.iter().map(cleaned).collect::<Vec<_>>())
            .to_string()
            .replace('<', "\\u003c");
        let shown = &rows[..rows.len().min(SHOWN)];
        self.has_controls = true;
        self.parts.push(html! {
            div.finder data-shown=(SHOWN) {
                input type="search" placeholder="State or action" aria-label="Find a state or an action";
                output { (shown.len()) " of " (grouped(rows.len() as u64)) }
                div.scroll {
                    table { thead { tr { @for cell in header { th { button { (printable(cell)) } } } } } (body(shown)) }
                }
                script type="application/json" { (PreEscaped(data)) }
            }
        });
    }

    /// Adds a paragraph that stands out.
    pub fn lead(&mut self, text: &str) {
        self.parts.push(html! { p.lead { (printable(text)) } });
    }

    /// Adds a list.
    pub fn list(&mut self, lines: &[String]) {
        self.parts.push(html! { ul { @for line in lines { li { (printable(line)) } } } });
    }

    /// Draws a policy, with selectors for its slices.
    pub fn picture(&mut self, picture: &Picture) {
        self.has_controls = true;
        self.parts.push(picture.all_slices());
    }

    /// Draws its first slice alone.
    pub fn still(&mut self, picture: &Picture) {
        self.parts.push(picture.first_slice());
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
        html! { div { style { (PreEscaped(include_str!("figures.css"))) } @for part in &self.parts { (part) } } }.into_string()
    }

    /// The whole file.
    pub fn html(&self) -> String {
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta name="tare-format" content="1";
                    title { (self.title) }
                    style { (PreEscaped(include_str!("style.css"))) (PreEscaped(include_str!("figures.css"))) }
                }
                body {
                    h1 { (self.title) }
                    @for part in &self.parts { (part) }
                    @if self.has_controls { script { (PreEscaped(include_str!("page.js"))) } }
                }
            }
        };
        page.into_string()
    }
}

fn body(rows: &[Vec<String>]) -> Markup {
    html! { tbody { @for row in rows { tr { @for cell in row { td { (printable(&clipped(cell))) } } } } } }
}
