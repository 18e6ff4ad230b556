//! The report's plots, as SVG.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::measure::{Comparison, Estimate, Results, Row};
use crate::{Error, Rules};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

const WIDTH: u32 = 1000;
const NAMES_WIDTH: u32 = 140;
const ROW_HEIGHT: u32 = 20;
const TITLE_HEIGHT: u32 = 26;
const AXIS_HEIGHT: u32 = 42;

// Okabe and Ito's colours, which colour-blind readers can tell apart.
const BELOW: RGBColor = RGBColor(0, 114, 178);
const ABOVE: RGBColor = RGBColor(213, 94, 0);
const GAINERS: [RGBColor; 3] = [ABOVE, RGBColor(0, 158, 115), RGBColor(204, 121, 167)];
const GREY: RGBColor = RGBColor(123, 135, 148);
const FAINT: RGBColor = RGBColor(228, 231, 235);

pub(super) fn payoffs(results: &Results) -> Result<String, Error> {
    let rows = Vec::from_iter(0..results.main.strategies.len());
    let axis = "stake vs honest: blue loses, grey ties, orange beats";
    dots(&Vec::from_iter(results.all()), &rows, axis, Some(1.0), |row| Some(row.payoff()))
}

pub(super) fn waits(results: &Results) -> Result<Option<String>, Error> {
    // Rules that share their runs share these times too.
    let mut panels: Vec<&Comparison> = results.all().collect();
    panels.sort_by_key(|panel| (panel.rules.rule_set(), panel.rules != Rules::Paper));
    panels.dedup_by_key(|panel| panel.rules.rule_set());
    let slashed =
        |&row: &usize| panels.iter().any(|p| p.strategies[row].seconds_to_slash.is_some());
    let rows = Vec::from_iter((0..results.main.strategies.len()).filter(slashed));
    let plot = || dots(&panels, &rows, "simulated seconds", None, |row| row.seconds_to_slash);
    (!rows.is_empty()).then(plot).transpose()
}

pub(super) fn shares(results: &Results) -> Result<String, Error> {
    let panels = Vec::from_iter(results.all());
    let (down, across) = (panels.len().div_ceil(3), panels.len().min(3));
    let every = panels.iter().flat_map(|panel| &panel.strategies).flat_map(|row| &row.share);
    let top = every.map(|share| share.high() * 100.0).fold(0.0, f64::max) * 1.15;
    let seconds = Vec::from_iter(results.share_times_ms.iter().map(|&ms| ms as f64 / 1000.0));
    svg(300 * down as u32, |root| {
        let areas = root.split_evenly((down, across));
        areas
            .iter()
            .zip(&panels)
            .try_for_each(|(area, panel)| share_panel(area, panel, &seconds, top))
    })
}

fn share_panel(area: &Area<'_>, panel: &Comparison, seconds: &[f64], top: f64) -> Drawn {
    let mut chart = ChartBuilder::on(area)
        .caption(panel.rules.to_string(), font(18))
        .margin(10)
        .x_label_area_size(34)
        .y_label_area_size(42)
        .build_cartesian_2d(0.0..seconds[seconds.len() - 1], 0.0..top)?;
    (chart.configure_mesh().x_labels(5).y_labels(6).max_light_lines(0))
        .bold_line_style(FAINT)
        .axis_style(GREY)
        .label_style(font(14))
        .x_label_formatter(&|seconds| format!("{} s", short(*seconds)))
        .y_label_formatter(&|percent| format!("{}%", short(*percent)))
        .draw()?;
    let curve = |row: &Row, of: fn(&Estimate) -> f64| {
        let percents = row.share.iter().map(|share| (of(share) * 100.0).max(0.0));
        Vec::from_iter(seconds.iter().copied().zip(percents))
    };
    for row in &panel.strategies {
        chart.draw_series(LineSeries::new(curve(row, |share| share.mean), GREY.mix(0.5)))?;
    }
    let mut gainers = Vec::from_iter(panel.strategies.iter().filter(|row| row.gains_share()));
    gainers.sort_by(|a, b| b.share_gain.mean.total_cmp(&a.share_gain.mean));
    for (row, colour) in gainers.iter().zip(GAINERS) {
        let mut band = curve(row, Estimate::high);
        band.extend(curve(row, Estimate::low).into_iter().rev());
        chart.draw_series([Polygon::new(band, colour.mix(0.2))])?;
        let stroke = colour.stroke_width(2);
        chart
            .draw_series(LineSeries::new(curve(row, |share| share.mean), stroke))?
            .label(format!("{} {:+.2}", row.name, row.share_gain.mean * 100.0))
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 16, y)], stroke));
    }
    (chart.configure_series_labels().position(SeriesLabelPosition::LowerLeft))
        .background_style(WHITE.mix(if gainers.is_empty() { 0.0 } else { 0.85 }))
        .label_font(font(14))
        .draw()
}

/// A panel for each set of rules, with a dot and its interval for each strategy.
fn dots(
    panels: &[&Comparison],
    rows: &[usize],
    axis: &str,
    par: Option<f64>,
    of: fn(&Row) -> Option<Estimate>,
) -> Result<String, Error> {
    let values = panels.iter().flat_map(|panel| &panel.strategies).filter_map(of);
    let right = values.map(|value| value.high()).chain(par).fold(0.1, f64::max) * 1.1;
    let height = TITLE_HEIGHT + ROW_HEIGHT * rows.len() as u32 + AXIS_HEIGHT;
    let text = |size, across| TextStyle::from(font(size)).pos(Pos::new(across, VPos::Center));
    svg(height, |root| {
        let (names, plots) = root.split_horizontally(NAMES_WIDTH);
        for (place, &row) in (0..).zip(rows) {
            let at =
                (NAMES_WIDTH as i32, (TITLE_HEIGHT + place * ROW_HEIGHT + ROW_HEIGHT / 2) as i32);
            names.draw_text(
                &panels[0].strategies[row].name.to_string(),
                &text(15, HPos::Right),
                at,
            )?;
        }
        let middle = |area: &Area<'_>| area.dim_in_pixel().0 as i32 / 2;
        plots.draw_text(axis, &text(15, HPos::Center), (middle(&plots), height as i32 - 10))?;
        for (area, panel) in plots.split_evenly((1, panels.len())).iter().zip(panels) {
            area.draw_text(&panel.rules.to_string(), &text(18, HPos::Center), (middle(area), 12))?;
            let values = Vec::from_iter(rows.iter().map(|&row| of(&panel.strategies[row])));
            dot_panel(&area.margin(TITLE_HEIGHT, 0, 12, 8), &values, right, par)?;
        }
        Ok(())
    })
}

fn dot_panel(area: &Area<'_>, values: &[Option<Estimate>], right: f64, par: Option<f64>) -> Drawn {
    let (left, count) = (-0.04 * right, values.len() as f64);
    let mut chart = ChartBuilder::on(area)
        .x_label_area_size(AXIS_HEIGHT)
        .build_cartesian_2d(left..right, 0.0..count)?;
    (chart.configure_mesh().disable_y_mesh().x_labels(5).max_light_lines(0))
        .bold_line_style(FAINT)
        .axis_style(GREY)
        .label_style(font(14))
        .x_label_formatter(&|value| short(*value))
        .draw()?;
    chart
        .draw_series(par.map(|par| PathElement::new([(par, 0.0), (par, count)], BLACK.mix(0.6))))?;
    for (place, value) in values.iter().enumerate() {
        let y = count - place as f64 - 0.5;
        chart.draw_series([PathElement::new([(left, y), (right, y)], FAINT)])?;
        let Some(value) = value else { continue };
        let colour = match par {
            Some(par) if value.is_above(par) => ABOVE,
            Some(par) if value.high() >= par => GREY,
            _ => BELOW,
        };
        let bar = [(value.low().max(0.0), y), (value.high(), y)];
        chart.draw_series([PathElement::new(bar, colour.stroke_width(2))])?;
        chart.draw_series([Circle::new((value.mean, y), 4, colour.filled())])?;
    }
    Ok(())
}

fn svg(height: u32, draw: impl FnOnce(&Area<'_>) -> Drawn) -> Result<String, Error> {
    let mut text = String::new();
    {
        let root = SVGBackend::with_string(&mut text, (WIDTH, height)).into_drawing_area();
        let drawn = root.fill(&WHITE).and_then(|()| draw(&root)).and_then(|()| root.present());
        drawn.map_err(|error| Error::Plot(error.to_string()))?;
    }
    Ok(text)
}

fn font(size: u32) -> (&'static str, u32) {
    ("sans-serif", size)
}

/// A tick's value without trailing zeros or rounding error.
fn short(value: f64) -> String {
    ((value * 1e6).round() / 1e6 + 0.0).to_string()
}
