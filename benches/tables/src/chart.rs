//! Draws panels of horizontal bars, two to a row, as SVG.

const COLUMNS: usize = 2;
const PANEL_WIDTH: f64 = 420.0;
const LONGEST_BAR: f64 = 315.0;
const MARGIN: f64 = 20.0;
const LEGEND_HEIGHT: f64 = 40.0;
const FIRST_PAIR: f64 = 72.0;
const PAIR_HEIGHT: f64 = 70.0;
const BAR_HEIGHT: f64 = 17.0;
const INK: &str = "#1f2328";
const FAINT_INK: &str = "#59636e";
const COLOURS: [&str; 2] = ["#d9480f", "#9aa5b1"];

/// A bar for each of the two series, with the text at its end.
#[derive(Debug)]
pub struct Pair {
    pub label: String,
    pub bars: [(f64, String); 2],
}

/// Its bars share a scale that starts at zero.
#[derive(Debug)]
pub struct Panel {
    pub title: &'static str,
    pub unit: &'static str,
    pub pairs: Vec<Pair>,
}

pub fn draw(series: [&str; 2], panels: &[Panel]) -> String {
    let pairs: usize = panels
        .iter()
        .map(|panel| panel.pairs.len())
        .fold(0, usize::max);
    let width: f64 = MARGIN + PANEL_WIDTH * COLUMNS as f64;
    let panel_height: f64 = FIRST_PAIR + PAIR_HEIGHT * pairs as f64 - 6.0;
    let height: f64 = LEGEND_HEIGHT + panel_height * panels.len().div_ceil(COLUMNS) as f64;
    let mut svg: String = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' \
         viewBox='0 0 {width} {height}' font-family='Helvetica, Arial, sans-serif'>\n"
    );
    // A background of its own keeps the text readable on a dark page.
    svg += &rectangle((0.0, 0.0), (width, height), "#ffffff");
    for (index, (name, colour)) in series.into_iter().zip(COLOURS).enumerate() {
        let left: f64 = MARGIN + 150.0 * index as f64;
        svg += &rectangle((left, 16.0), (14.0, 14.0), colour);
        svg += &text((left + 20.0, 28.0), 15, INK, name);
    }
    for (index, panel) in panels.iter().enumerate() {
        svg += &panel.draw(
            MARGIN + PANEL_WIDTH * (index % COLUMNS) as f64,
            LEGEND_HEIGHT + panel_height * (index / COLUMNS) as f64,
        );
    }
    svg + "</svg>\n"
}

impl Panel {
    fn draw(&self, left: f64, top: f64) -> String {
        let bars = self.pairs.iter().flat_map(|pair| &pair.bars);
        let largest: f64 = bars.map(|bar| bar.0).fold(f64::MIN_POSITIVE, f64::max);
        let mut svg: String = text((left, top + 24.0), 19, INK, self.title);
        svg += &text((left, top + 43.0), 13, FAINT_INK, self.unit);
        for (index, pair) in self.pairs.iter().enumerate() {
            let baseline: f64 = top + FIRST_PAIR + PAIR_HEIGHT * index as f64;
            svg += &text((left, baseline), 13, INK, &pair.label);
            let mut top: f64 = baseline + 7.0;
            for ((value, caption), colour) in pair.bars.iter().zip(COLOURS) {
                let length: f64 = (LONGEST_BAR * value / largest).max(1.0);
                svg += &rectangle((left, top), (length, BAR_HEIGHT), colour);
                svg += &text((left + length + 6.0, top + 13.0), 13, INK, caption);
                top += BAR_HEIGHT + 2.0;
            }
        }
        svg
    }
}

fn rectangle((x, y): (f64, f64), (width, height): (f64, f64), colour: &str) -> String {
    format!(
        "<rect x='{x:.0}' y='{y:.0}' width='{width:.0}' height='{height:.0}' fill='{colour}'/>\n"
    )
}

fn text((x, y): (f64, f64), size: u32, colour: &str, words: &str) -> String {
    format!("<text x='{x:.0}' y='{y:.0}' font-size='{size}' fill='{colour}'>{words}</text>\n")
}
