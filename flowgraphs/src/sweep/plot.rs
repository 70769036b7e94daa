//! A sweep's curves as SVG.

use phyflow_runtime::Error;
use plotters::prelude::*;

use super::{Point, SweepResult};
use crate::render::plot::{self, Area, Drawn, GRID, colour, font, tick};

/// A rate with its interval.
type Rate = fn(&Point) -> (f64, [f64; 2]);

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

impl SweepResult {
    /// Frame and bit error rates side by side, with their 95% intervals. Points without errors are
    /// left out, since a logarithmic axis has no place for them.
    pub fn to_svg(&self) -> Result<String, Error> {
        let rows =
            self.curves().iter().filter(|(variant, _)| !variant.is_empty()).count().div_ceil(2)
                as u32;
        plot::svg((1000, 440 + 22 * rows), &self.title(), &self.command, |area| {
            let (charts, legend) = area.split_vertically(410);
            let (left, right) = charts.split_horizontally(500);
            self.draw(&left, "Frame error rate", |point| (point.per, point.per_interval))?;
            self.draw(&right, "Bit error rate", |point| (point.ber, point.ber_interval))?;
            for (index, (variant, _)) in self.curves().iter().enumerate().filter(|_| rows > 0) {
                let at =
                    EmptyElement::at((90 + 500 * (index as i32 % 2), 8 + 22 * (index as i32 / 2)));
                let line = PathElement::new([(-16, 0), (16, 0)], colour(index).stroke_width(2));
                legend.draw(
                    &(at + line
                        + Polygon::new(MARKS[index % MARKS.len()], colour(index))
                        + Text::new(variant.to_string(), (24, -6), font(18))),
                )?;
            }
            Ok(())
        })
    }

    fn draw(&self, area: &Area, label: &str, rate: Rate) -> Drawn {
        let levels = || self.sweep.levels.iter().copied();
        let (from, to) = (levels().fold(f64::MAX, f64::min), levels().fold(f64::MIN, f64::max));
        let margin = if to > from { 0.03 * (to - from) } else { from.abs().max(1.0) };
        let least = self
            .points
            .iter()
            .map(|point| rate(point).0)
            .filter(|rate| *rate > 0.0)
            .fold(0.05, f64::min);
        // A little below a power of ten, so that it gets its label.
        let floor = 0.9 * 10f64.powf(least.log10().floor());
        let mut chart = ChartBuilder::on(area)
            .margin(12)
            .x_label_area_size(46)
            .y_label_area_size(66)
            .build_cartesian_2d(from - margin..to + margin, (floor..1.0).log_scale())?;
        let mut mesh = chart.configure_mesh();
        mesh.bold_line_style(GRID)
            .light_line_style(GRID.mix(0.4))
            .x_max_light_lines(0)
            .x_labels(10)
            .label_style(font(18));
        mesh.x_desc(self.sweep.axis_label())
            .y_desc(label)
            .x_label_formatter(&tick)
            .y_label_formatter(&decade)
            .draw()?;
        for (index, (_, curve)) in self.curves().into_iter().enumerate() {
            let shown: Vec<_> = curve
                .iter()
                .map(|point| (point.level, rate(point)))
                .filter(|(_, (rate, _))| *rate > 0.0)
                .collect();
            chart.draw_series(LineSeries::new(
                shown.iter().map(|(level, (rate, _))| (*level, *rate)),
                colour(index).stroke_width(2),
            ))?;
            chart.draw_series(shown.iter().map(|(level, (_, [low, high]))| {
                PathElement::new([(*level, low.max(floor)), (*level, *high)], colour(index))
            }))?;
            chart.draw_series(shown.iter().map(|(level, (rate, _))| {
                EmptyElement::at((*level, *rate))
                    + Polygon::new(MARKS[index % MARKS.len()], colour(index))
            }))?;
        }
        Ok(())
    }
}
