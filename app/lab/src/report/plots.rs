//! The report's plots, as SVG.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::measure::{Estimate, Measured, Row, Study, Table};
use crate::{Error, Rules};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

const WIDE: u32 = 1000;
const NARROW: u32 = 340;
const LABEL_BYTES: usize = 22;
const NAMES_WIDTH: u32 = 160;
const ROW_HEIGHT: u32 = 20;
const TITLE_HEIGHT: u32 = 26;
const AXIS_HEIGHT: u32 = 42;

// Okabe and Ito's colours, which colour-blind readers can tell apart.
const BELOW: RGBColor = RGBColor(0, 114, 178);
const ABOVE: RGBColor = RGBColor(213, 94, 0);
const GAINERS: [RGBColor; 3] = [ABOVE, RGBColor(0, 158, 115), RGBColor(204, 121, 167)];
const GREY: RGBColor = RGBColor(123, 135, 148);
const FAINT: RGBColor = RGBColor(228, 231, 235);

/// A panel for each set of rules, to fit a phone.
pub(super) struct Figure {
    pub panels: Vec<String>,
    /// The same side by side, where that helps to compare them.
    pub wide: Option<String>,
}

/// A plot of one estimate for each strategy.
struct Dots {
    /// The strategies, by their place in a table.
    rows: Vec<usize>,
    axis: &'static str,
    /// The value that marks a tie.
    par: Option<f64>,
    of: fn(&Row) -> Option<Estimate>,
}

pub(super) fn payoffs(study: &Study) -> Result<Figure, Error> {
    let rows = Vec::from_iter(0..study.main.strategies.len());
    let axis = "stake vs honest: blue loses, grey ties, orange beats";
    let dots = Dots { rows, axis, par: Some(1.0), of: |row| Some(row.payoff()) };
    dots.figure(&Vec::from_iter(study.tables()))
}

pub(super) fn waits(study: &Study) -> Result<Option<Figure>, Error> {
    // Rules that share their runs share these times too.
    let mut panels = Vec::from_iter(study.tables());
    panels.sort_by_key(|panel| (panel.rules.rule_set(), panel.rules != Rules::Paper));
    panels.dedup_by_key(|panel| panel.rules.rule_set());
    let slashed =
        |&row: &usize| panels.iter().any(|p| p.strategies[row].row.seconds_to_slash.is_some());
    let rows = Vec::from_iter((0..study.main.strategies.len()).filter(slashed));
    let dots = Dots { rows, axis: "simulated seconds", par: None, of: |row| row.seconds_to_slash };
    (!dots.rows.is_empty()).then(|| dots.figure(&panels)).transpose()
}

pub(super) fn shares(study: &Study) -> Result<Figure, Error> {
    let every = study.tables().flat_map(|table| &table.strategies).flat_map(|it| &it.row.share);
    let top = every.map(|share| share.high() * 100.0).fold(0.0, f64::max) * 1.3;
    let seconds = Vec::from_iter(study.share_times_ms.iter().map(|&ms| ms as f64 / 1000.0));
    let panel = |table| svg((NARROW, 260), |root| share_panel(root, table, &seconds, top));
    Ok(Figure { panels: study.tables().map(panel).collect::<Result<_, _>>()?, wide: None })
}

fn share_panel(area: &Area<'_>, panel: &Table, seconds: &[f64], top: f64) -> Drawn {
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
    for Measured { row, .. } in &panel.strategies {
        chart.draw_series(LineSeries::new(curve(row, |share| share.mean), GREY.mix(0.5)))?;
    }
    let mut gainers = Vec::from_iter(panel.strategies.iter().filter(|it| it.row.gains_share()));
    gainers.sort_by(|a, b| b.row.share_gain.mean.total_cmp(&a.row.share_gain.mean));
    for (gainer, colour) in gainers.iter().zip(GAINERS) {
        let row = &gainer.row;
        let mut band = curve(row, Estimate::high);
        band.extend(curve(row, Estimate::low).into_iter().rev());
        chart.draw_series([Polygon::new(band, colour.mix(0.2))])?;
        let stroke = colour.stroke_width(2);
        chart
            .draw_series(LineSeries::new(curve(row, |share| share.mean), stroke))?
            .label(format!("{} {:+.2}", label(gainer), row.share_gain.mean * 100.0))
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 16, y)], stroke));
    }
    (chart.configure_series_labels().position(SeriesLabelPosition::UpperLeft))
        .background_style(WHITE.mix(if gainers.is_empty() { 0.0 } else { 0.85 }))
        .label_font(font(14))
        .draw()
}

impl Dots {
    fn figure(&self, tables: &[&Table]) -> Result<Figure, Error> {
        let rows = tables.iter().flat_map(|table| &table.strategies);
        let values = rows.filter_map(|it| (self.of)(&it.row)).map(|value| value.high());
        let right = values.chain(self.par).fold(0.1, f64::max) * 1.1;
        let panels = tables.chunks(1).map(|table| self.plot(table, NARROW, right));
        Ok(Figure {
            panels: panels.collect::<Result<_, _>>()?,
            wide: (tables.len() > 1).then(|| self.plot(tables, WIDE, right)).transpose()?,
        })
    }

    /// The strategies' names, and then a panel for each table.
    fn plot(&self, tables: &[&Table], width: u32, right: f64) -> Result<String, Error> {
        let height = TITLE_HEIGHT + ROW_HEIGHT * self.rows.len() as u32 + AXIS_HEIGHT;
        let text = |size, across| TextStyle::from(font(size)).pos(Pos::new(across, VPos::Center));
        let middle = |area: &Area<'_>| area.dim_in_pixel().0 as i32 / 2;
        svg((width, height), |root| {
            let (names, plots) = root.split_horizontally(NAMES_WIDTH);
            for (place, &row) in (0..).zip(&self.rows) {
                let down = TITLE_HEIGHT + place * ROW_HEIGHT + ROW_HEIGHT / 2;
                let (name, at) =
                    (label(&tables[0].strategies[row]), (NAMES_WIDTH as i32, down as i32));
                names.draw_text(&name, &text(16, HPos::Right), at)?;
            }
            root.draw_text(self.axis, &text(15, HPos::Center), (middle(root), height as i32 - 10))?;
            for (area, table) in plots.split_evenly((1, tables.len())).iter().zip(tables) {
                area.draw_text(
                    &table.rules.to_string(),
                    &text(19, HPos::Center),
                    (middle(area), 12),
                )?;
                let values = self.rows.iter().map(|&row| (self.of)(&table.strategies[row].row));
                let area = area.margin(TITLE_HEIGHT, 0, 12, 8);
                dot_panel(&area, &Vec::from_iter(values), right, self.par)?;
            }
            Ok(())
        })
    }
}

/// A list of choices can be longer than the room for it.
fn label(measured: &Measured) -> String {
    let name = measured.play.to_string();
    if name.len() > LABEL_BYTES { format!("{}…", &name[..LABEL_BYTES - 1]) } else { name }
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
        let bar = [(value.low().max(0.0), y), (value.high().max(0.0), y)];
        chart.draw_series([PathElement::new(bar, colour.stroke_width(2))])?;
        chart.draw_series([Circle::new((value.mean.max(left), y), 4, colour.filled())])?;
    }
    Ok(())
}

fn svg(size: (u32, u32), draw: impl FnOnce(&Area<'_>) -> Drawn) -> Result<String, Error> {
    let mut text = String::new();
    {
        let root = SVGBackend::with_string(&mut text, size).into_drawing_area();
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
