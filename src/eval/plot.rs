//! Line charts as SVG files.

use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::Error;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(213, 94, 0),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// The room for the legend, beside each panel (pixels).
const LEGEND_WIDTH: u32 = 230;

/// A line's name and its points.
pub type Series = (String, Vec<(f64, f64)>);

/// One panel of a figure.
#[derive(Clone, Debug, Default)]
pub struct Chart {
    /// Above the panel.
    pub title: String,
    /// The names of the x and the y axis, with units.
    pub labels: [String; 2],
    /// Whether the x and the y axis are logarithmic.
    pub logarithmic: [bool; 2],
    /// The lines. One with an empty name stays out of the legend.
    pub series: Vec<Series>,
}

impl Chart {
    /// A chart with linear axes.
    pub fn new(title: impl Into<String>, labels: [&str; 2], series: Vec<Series>) -> Self {
        Self { title: title.into(), labels: labels.map(Into::into), logarithmic: [false; 2], series }
    }

    /// The same chart with these axes logarithmic.
    pub fn logarithmic(self, x: bool, y: bool) -> Self {
        Self { logarithmic: [x, y], ..self }
    }

    fn draw(&self, area: &DrawingArea<SVGBackend, Shift>) -> Result<(), Error> {
        let place = |axis: usize, value: f64| if self.logarithmic[axis] { value.log10() } else { value };
        let placed = |points: &[(f64, f64)]| -> Vec<(f64, f64)> {
            points
                .iter()
                .map(|&(x, y)| (place(0, x), place(1, y)))
                .filter(|(x, y)| (x + y).is_finite())
                .collect()
        };
        let all: Vec<(f64, f64)> = self.series.iter().flat_map(|(_, points)| placed(points)).collect();
        let range = |axis: usize, values: Vec<f64>| {
            let [low, high] =
                [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap_or(0.0));
            let margin = 0.04 * (high - low) + 1e-9;
            if self.logarithmic[axis] {
                low.floor()..high.ceil().max(low.floor() + 1.0)
            } else {
                low - margin..high + margin
            }
        };
        let (xs, ys) = all.into_iter().unzip();
        let (x_range, y_range) = (range(0, xs), range(1, ys));
        // One label per decade.
        let count = |axis: usize, span: f64| if self.logarithmic[axis] { span as usize + 1 } else { 8 };
        let counts = [count(0, x_range.end - x_range.start), count(1, y_range.end - y_range.start)];
        let label = |axis: usize, value: f64| {
            let value = if self.logarithmic[axis] { 10f64.powf(value) } else { (value * 1e9).round() / 1e9 };
            format!("{}", value as f32 + 0.0)
        };

        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, ("sans-serif", 20))
            .margin(16)
            .margin_right(LEGEND_WIDTH)
            .x_label_area_size(44)
            .y_label_area_size(76)
            .build_cartesian_2d(x_range, y_range)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_labels(counts[0])
            .y_labels(counts[1])
            .x_label_formatter(&|x| label(0, *x))
            .y_label_formatter(&|y| label(1, *y))
            .x_desc(&self.labels[0])
            .y_desc(&self.labels[1])
            .label_style(("sans-serif", 16))
            .draw()?;
        let (left, mut top) = ((area.dim_in_pixel().0 - LEGEND_WIDTH) as i32 + 16, 56);
        for ((name, points), colour) in self.series.iter().zip(COLOURS.iter().cycle()) {
            chart.draw_series(LineSeries::new(placed(points), colour.stroke_width(2)))?;
            if points.len() < 20 {
                chart.draw_series(
                    placed(points).into_iter().map(|point| Circle::new(point, 3, colour.filled())),
                )?;
            }
            // Plotters would put its own legend on top of the lines.
            if !name.is_empty() {
                area.draw(&PathElement::new([(left, top), (left + 20, top)], colour.stroke_width(3)))?;
                area.draw(&Text::new(name.as_str(), (left + 28, top - 5), ("sans-serif", 16)))?;
                top += 22;
            }
        }
        Ok(())
    }
}

/// Writes `charts`, two to a row, as an SVG file.
///
/// # Errors
/// The file cannot be written.
pub fn plot(path: &Path, charts: &[Chart]) -> Result<(), Error> {
    let (rows, columns) = (charts.len().div_ceil(2).max(1), charts.len().clamp(1, 2));
    let mut svg = String::new();
    {
        let root =
            SVGBackend::with_string(&mut svg, (840 * columns as u32, 440 * rows as u32)).into_drawing_area();
        root.fill(&WHITE)?;
        charts
            .iter()
            .zip(root.split_evenly((rows, columns)))
            .try_for_each(|(chart, area)| chart.draw(&area))?;
        root.present()?;
    }
    Ok(std::fs::write(path, svg).map_err(|error| format!("cannot write {}: {error}", path.display()))?)
}
