//! A sweep's curves as SVG.

use std::ops::Range;

use phyflow_runtime::Error;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;

use super::{Chart, SweepResult};
use crate::render::plot::{self, Area, Drawn, GRID, colour, font, tick};

/// Of one chart.
const SIZE: (u32, u32) = (500, 410);
/// A curve with more points, and no intervals, gets no marks.
const MOST_MARKS: usize = 12;

/// Corners of the marks, which tell curves apart in grey print too.
const MARKS: [&[(i32, i32)]; 4] = [
    &[(-4, -4), (4, -4), (4, 4), (-4, 4)],
    &[(0, -6), (5, 4), (-5, 4)],
    &[(0, -6), (5, 0), (0, 6), (-5, 0)],
    &[(0, 6), (5, -4), (-5, -4)],
];

fn decade(rate: &f64) -> String {
    let power = rate.log10().round() as i32;
    let digits = power
        .unsigned_abs()
        .to_string()
        .chars()
        .filter_map(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit.to_digit(10)? as usize))
        .collect::<String>();
    match () {
        () if (rate.log10() - f64::from(power)).abs() > 1e-6 => String::new(),
        () if power == 0 => "1".into(),
        () => format!("10⁻{digits}"),
    }
}

/// Large and small numbers with a power of ten, so that they fit beside the axis.
fn short(number: &f64) -> String {
    let plain = tick(number);
    plain
        .parse::<f64>()
        .ok()
        .filter(|_| plain.len() > 6)
        .map_or(plain, |number| format!("{number:e}"))
}

/// From the least to the most of `values`, with a `margin` that is a share of that.
fn reach(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let (from, to) =
        values.fold((f64::MAX, f64::MIN), |(from, to), own| (from.min(own), to.max(own)));
    let (from, to) = if from > to { (0.0, 1.0) } else { (from.max(-1e300), to.min(1e300)) };
    let is_wide = to - from > 1e-9 * from.abs().max(1e-100);
    let margin = if is_wide { margin * (to - from) } else { from.abs().max(1.0) };
    from - margin..to + margin
}

impl SweepResult {
    /// Frame and bit error rates side by side, and then each metric, with their 95% intervals. Points
    /// without errors are left out, since a logarithmic axis has no place for them.
    pub fn to_svg(&self) -> Result<String, Error> {
        self.svg_of(&self.charts())
    }

    /// The same with these charts alone.
    #[doc(hidden)]
    pub fn svg_of(&self, charts: &[Chart]) -> Result<String, Error> {
        let mut names: Vec<&str> = Vec::new();
        for curve in charts.iter().flat_map(|chart| &chart.curves) {
            names.extend((!names.contains(&curve.name.as_str())).then_some(curve.name.as_str()));
        }
        let lines = names.iter().filter(|name| !name.is_empty()).count().div_ceil(2) as u32;
        let (rows, columns) = (charts.len().div_ceil(2).max(1), charts.len().clamp(1, 2));
        let height = SIZE.1 * rows as u32;
        plot::svg((2 * SIZE.0, height + 30 + 22 * lines), &self.title(), &self.command, |area| {
            let (grid, legend) = area.split_vertically(height);
            for (chart, area) in charts.iter().zip(grid.split_evenly((rows, columns))) {
                self.draw(&area, chart, &names)?;
            }
            let named = names.iter().enumerate().filter(|(_, name)| !name.is_empty());
            for (place, (index, name)) in (0..).zip(named) {
                let at = EmptyElement::at((90 + 500 * (place % 2), 8 + 22 * (place / 2)));
                let line = PathElement::new([(-16, 0), (16, 0)], colour(index).stroke_width(2));
                legend.draw(
                    &(at + line
                        + Polygon::new(MARKS[index % MARKS.len()], colour(index))
                        + Text::new(name.to_string(), (24, -6), font(18))),
                )?;
            }
            Ok(())
        })
    }

    fn draw(&self, area: &Area, chart: &Chart, names: &[&str]) -> Drawn {
        let points = || chart.curves.iter().flat_map(|curve| &curve.points);
        let xs = match chart.x == self.sweep.axis_label() {
            true => reach(self.sweep.levels.iter().copied(), 0.03),
            false => reach(points().map(|[x, ..]| *x), 0.03),
        };
        if !chart.is_log {
            let ys = reach(points().flat_map(|[_, ys @ ..]| *ys), 0.05);
            return draw_within(area, chart, names, (xs, ys), f64::MIN);
        }
        let least = points().map(|[_, y, ..]| *y).filter(|y| *y > 0.0).fold(0.05, f64::min);
        // A little below a power of ten, so that it gets its label.
        let floor = 0.9 * 10f64.powf(least.max(1e-300).log10().floor());
        draw_within(area, chart, names, (xs, (floor..1.0).log_scale()), floor)
    }
}

/// Nothing is drawn below `floor`. A curve's place among the `names` gives it its look.
fn draw_within<Y>(
    area: &Area,
    chart: &Chart,
    names: &[&str],
    (xs, ys): (Range<f64>, Y),
    floor: f64,
) -> Drawn
where
    Y: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
{
    let mut axes = ChartBuilder::on(area)
        .margin(12)
        .x_label_area_size(46)
        .y_label_area_size(if chart.is_log { 66 } else { 78 })
        .build_cartesian_2d(xs, ys)?;
    let mut mesh = axes.configure_mesh();
    mesh.bold_line_style(GRID)
        .light_line_style(GRID.mix(0.4))
        .x_max_light_lines(0)
        .x_labels(10)
        .label_style(font(18));
    if !chart.is_log {
        mesh.y_max_light_lines(0);
    }
    let y_label = if chart.is_log { decade } else { short };
    mesh.x_desc(&chart.x)
        .y_desc(&chart.y)
        .x_label_formatter(&short)
        .y_label_formatter(&y_label)
        .draw()?;
    for curve in &chart.curves {
        let index = names.iter().position(|name| *name == curve.name).unwrap_or(0);
        let shown: Vec<_> = curve.points.iter().filter(|[_, y, ..]| *y >= floor).collect();
        axes.draw_series(LineSeries::new(
            shown.iter().map(|[x, y, ..]| (*x, *y)),
            colour(index).stroke_width(2),
        ))?;
        let bars = shown.iter().map(|[x, _, low, high]| [(*x, low.max(floor)), (*x, *high)]);
        // A line of no length cannot be stroked.
        let bars: Vec<_> = bars
            .filter(|[low, high]| axes.backend_coord(low) != axes.backend_coord(high))
            .collect();
        axes.draw_series(bars.into_iter().map(|bar| PathElement::new(bar, colour(index))))?;
        let is_dense = shown.len() > MOST_MARKS && shown.iter().all(|[.., low, high]| low == high);
        axes.draw_series(shown.iter().filter(|_| !is_dense).map(|[x, y, ..]| {
            EmptyElement::at((*x, *y)) + Polygon::new(MARKS[index % MARKS.len()], colour(index))
        }))?;
    }
    Ok(())
}
