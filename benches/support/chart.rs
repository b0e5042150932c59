//! SVG charts for the docs, written to `docs/charts/NAME.svg`.
#![allow(dead_code, reason = "each benchmark uses its own part")]

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// A name, and a value for each group; `None` where the contender cannot take part.
pub type Series = (String, Vec<Option<f64>>);

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Plot<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Drawn<T = ()> = Result<T, Box<dyn Error>>;

const WIDTH: i32 = 1000;
const PLOT_HEIGHT: i32 = 380;
const MARGIN: i32 = 16;
const VALUE_AXIS_WIDTH: i32 = 72;
const LINE_HEIGHT: i32 = 20;
/// The viewer picks the font, so text is laid out by this generous estimate.
const LETTER_WIDTH: i32 = 8;
const INK: RGBColor = RGBColor(40, 40, 40);

const OWN_COLOURS: [RGBColor; 4] = [
    RGBColor(214, 30, 40),
    RGBColor(255, 140, 0),
    RGBColor(150, 0, 140),
    RGBColor(90, 20, 20),
];

/// Matched against the start of a series' name. The channels and the queues never
/// share a chart, so they can share colours.
const PEER_COLOURS: [(&str, RGBColor); 16] = [
    ("tokio", RGBColor(88, 124, 172)),
    ("async-channel", RGBColor(168, 204, 228)),
    ("flume", RGBColor(112, 168, 128)),
    ("kanal", RGBColor(96, 96, 104)),
    ("crossfire", RGBColor(176, 156, 204)),
    ("crossbeam", RGBColor(212, 196, 136)),
    ("tachyonix", RGBColor(132, 204, 196)),
    ("rtrb", RGBColor(160, 132, 112)),
    ("std", RGBColor(192, 192, 192)),
    ("cmp-linked", RGBColor(88, 124, 172)),
    ("ms-hazard", RGBColor(168, 204, 228)),
    ("ms-epoch", RGBColor(112, 168, 128)),
    ("loo", RGBColor(96, 96, 104)),
    ("mutex", RGBColor(176, 156, 204)),
    ("array-ring", RGBColor(212, 196, 136)),
    ("spsc", RGBColor(132, 204, 196)),
];

/// Grouped bars on an axis that starts at zero.
pub fn bars(name: &str, title: &str, value_label: &str, groups: &[String], series: &[Series]) {
    write(name, title, series, |canvas, colours| {
        let top: f64 = values(series).fold(f64::MIN_POSITIVE, f64::max) * 1.05;
        let mut plot: Plot = axes(canvas, value_label, groups, (0.0, top), 8, &|tick| tick)?;
        let bar_width: f64 = 0.84 / series.len() as f64;
        for (position, ((_, values), colour)) in series.iter().zip(colours).enumerate() {
            plot.draw_series(points(values).map(|(centre, value)| {
                let left: f64 = centre - 0.42 + position as f64 * bar_width;
                Rectangle::new([(left, 0.0), (left + bar_width, value)], colour.filled())
            }))?;
        }
        Ok(())
    });
}

/// One line for each series on a logarithmic axis, for positive values that span
/// orders of magnitude. The steps are evenly spaced.
pub fn lines(name: &str, title: &str, value_label: &str, steps: &[String], series: &[Series]) {
    write(name, title, series, |canvas, colours| {
        let exponents = || values(series).filter(|&value| value > 0.0).map(f64::log10);
        let bottom: f64 = exponents().reduce(f64::min).unwrap_or(0.0).floor();
        let top: f64 = exponents().fold(bottom, f64::max).floor() + 1.0;
        let decades: usize = (top - bottom) as usize;
        let range: (f64, f64) = (bottom, top);
        let mut plot: Plot = axes(canvas, value_label, steps, range, decades + 1, &|tick| {
            10f64.powf(tick)
        })?;
        // Backwards, so that the first series lies on top.
        for ((_, values), colour) in series.iter().zip(colours).rev() {
            let line = || {
                points(values)
                    .filter(|&(_, value)| value > 0.0)
                    .map(|(centre, value)| (centre, value.log10()))
            };
            plot.draw_series(LineSeries::new(line(), colour.stroke_width(3)))?;
            plot.draw_series(line().map(|point| Circle::new(point, 4, colour.filled())))?;
        }
        Ok(())
    });
}

fn values(series: &[Series]) -> impl Iterator<Item = f64> {
    series
        .iter()
        .flat_map(|(_, values)| points(values).map(|(_, value)| value))
}

/// Group `n` spans `n..n + 1` on the horizontal axis.
fn points(values: &[Option<f64>]) -> impl Iterator<Item = (f64, f64)> {
    values.iter().enumerate().filter_map(|(group, value)| {
        Some((group as f64 + 0.5, value.filter(|value| value.is_finite())?))
    })
}

/// Writes the file: the title, the legend, and below them whatever `draw` plots.
fn write(
    name: &str,
    title: &str,
    series: &[Series],
    draw: impl FnOnce(&Canvas, &[RGBColor]) -> Drawn,
) {
    let folder: PathBuf = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/charts");
    let path: PathBuf = folder.join(format!("{name}.svg"));
    let colours: Vec<RGBColor> = colours_of(series);
    let legend: Vec<(i32, i32)> = legend_positions(series);
    let heading_height: i32 = legend.last().map_or(MARGIN, |&(_, y)| y) + MARGIN;
    let size: (u32, u32) = (WIDTH as u32, (heading_height + PLOT_HEIGHT) as u32);
    let render = || -> Drawn {
        fs::create_dir_all(&folder)?;
        let canvas: Canvas = SVGBackend::new(&path, size).into_drawing_area();
        canvas.fill(&WHITE)?;
        canvas.draw_text(title, &text(22, HPos::Left), (MARGIN, 24))?;
        for (((label, _), colour), &(x, y)) in series.iter().zip(&colours).zip(&legend) {
            let swatch: [(i32, i32); 2] = [(x, y - 7), (x + 14, y + 7)];
            canvas.draw(&Rectangle::new(swatch, colour.filled()))?;
            canvas.draw_text(label, &text(16, HPos::Left), (x + 20, y))?;
        }
        draw(&canvas.split_vertically(heading_height).1, &colours)?;
        Ok(canvas.present()?)
    };
    render().unwrap_or_else(|error| panic!("cannot write {}: {error}", path.display()));
}

/// Draws the grid and both axes. `value_at` turns a height into the number shown there.
fn axes<'a, 'b>(
    canvas: &'a Canvas<'b>,
    value_label: &str,
    groups: &[String],
    (bottom, top): (f64, f64),
    ticks: usize,
    value_at: &dyn Fn(f64) -> f64,
) -> Drawn<Plot<'a, 'b>> {
    let group_width: i32 = (WIDTH - 2 * MARGIN - VALUE_AXIS_WIDTH) / groups.len().max(1) as i32;
    let labels: Vec<Vec<String>> = groups
        .iter()
        .map(|group| wrap(group, (group_width / LETTER_WIDTH) as usize))
        .collect();
    let label_lines: i32 = labels.iter().map(Vec::len).fold(1, usize::max) as i32;
    let mut plot: Plot = ChartBuilder::on(canvas)
        .margin(MARGIN)
        .x_label_area_size(label_lines * LINE_HEIGHT)
        .y_label_area_size(VALUE_AXIS_WIDTH)
        .build_cartesian_2d(0.0..groups.len() as f64, bottom..top)?;
    plot.configure_mesh()
        .disable_x_mesh()
        .x_labels(0)
        .y_labels(ticks)
        .max_light_lines(0)
        .bold_line_style(RGBColor(226, 226, 226))
        .y_label_formatter(&|&tick| ((value_at(tick) * 1e6).round() / 1e6).to_string())
        .label_style(("sans-serif", 15, &INK))
        .y_desc(value_label)
        .draw()?;
    let (_, canvas_top): (i32, i32) = canvas.get_base_pixel();
    for (group, label) in labels.iter().enumerate() {
        let (x, y): (i32, i32) = plot.backend_coord(&(group as f64 + 0.5, bottom));
        for (number, line) in (1..).zip(label) {
            let place: (i32, i32) = (x, y - canvas_top + number * LINE_HEIGHT - 4);
            canvas.draw_text(line, &text(15, HPos::Center), place)?;
        }
    }
    Ok(plot)
}

fn text(size: i32, alignment: HPos) -> TextStyle<'static> {
    TextStyle::from(("sans-serif", size))
        .color(&INK)
        .pos(Pos::new(alignment, VPos::Center))
}

/// Breaks a label after its hyphens and spaces into lines of about `letters`.
fn wrap(label: &str, letters: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in label.split_inclusive(['-', ' ']) {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() <= letters => line.push_str(word),
            _ => lines.push(word.to_string()),
        }
    }
    lines
}

/// The legend has rows of its own above the plot, so it never covers data.
fn legend_positions(series: &[Series]) -> Vec<(i32, i32)> {
    let (mut x, mut y): (i32, i32) = (MARGIN, 56);
    let mut positions: Vec<(i32, i32)> = Vec::new();
    for (label, _) in series {
        let width: i32 = label.len() as i32 * LETTER_WIDTH + 40;
        if x + width > WIDTH {
            (x, y) = (MARGIN, y + LINE_HEIGHT);
        }
        positions.push((x, y));
        x += width;
    }
    positions
}

fn colours_of(series: &[Series]) -> Vec<RGBColor> {
    let mut own = OWN_COLOURS.into_iter().cycle();
    let mut colours: Vec<RGBColor> = Vec::new();
    for (name, _) in series {
        let mut colour: RGBColor = if name.starts_with("cordless") {
            own.next().expect("the cycle has no end")
        } else {
            peer_colour(name)
        };
        // Two variants of one peer get two shades of its colour.
        while colours.contains(&colour) && colour != BLACK {
            let darker = |channel: u8| channel / 3 * 2;
            colour = RGBColor(darker(colour.0), darker(colour.1), darker(colour.2));
        }
        colours.push(colour);
    }
    colours
}

/// Depends on the name alone, so that a peer looks the same in every chart.
fn peer_colour(name: &str) -> RGBColor {
    let listed: Option<usize> = PEER_COLOURS
        .iter()
        .position(|(peer, _)| name.starts_with(peer));
    let by_spelling = || name.bytes().map(usize::from).sum::<usize>() % PEER_COLOURS.len();
    PEER_COLOURS[listed.unwrap_or_else(by_spelling)].1
}
