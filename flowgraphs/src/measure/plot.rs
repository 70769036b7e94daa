//! A measurement's spectrum, mask and constellation as SVG.

use phyflow_runtime::Error;
use plotters::prelude::*;

use super::{Measurement, Spectrum};
use crate::render::plot::{self, Area, Drawn, GRID, colour, font, tick};

const FLOOR_DB: f64 = -80.0;

impl Measurement {
    /// The spectrum with its mask and, where there is one, the constellation.
    pub fn to_svg(&self, title: &str) -> Result<String, Error> {
        let width = if self.constellation.is_empty() { 640 } else { 1060 };
        plot::svg((width, 450), title, title, |area| {
            let (left, right) = area.split_horizontally(640);
            draw_spectrum(&left, &self.spectrum)?;
            if self.constellation.is_empty() { Ok(()) } else { self.draw_constellation(&right) }
        })
    }

    fn draw_constellation(&self, area: &Area) -> Drawn {
        let mut chart = ChartBuilder::on(area)
            .margin(12)
            .x_label_area_size(46)
            .y_label_area_size(56)
            .build_cartesian_2d(-1.6..1.6, -1.6..1.6)?;
        let label = self.evm_db.map_or("I".into(), |evm| format!("I; EVM {evm:.1} dB"));
        let mut mesh = chart.configure_mesh();
        mesh.bold_line_style(GRID)
            .max_light_lines(0)
            .label_style(font(18))
            .x_desc(label)
            .y_desc("Q");
        mesh.x_label_formatter(&tick).y_label_formatter(&tick).draw()?;
        chart.draw_series(
            self.constellation.iter().map(|point| {
                Circle::new((point.re.into(), point.im.into()), 1, colour(0).filled())
            }),
        )?;
        Ok(())
    }
}

fn draw_spectrum(area: &Area, spectrum: &Spectrum) -> Drawn {
    let (Some(low), Some(high)) = (spectrum.hz.first(), spectrum.hz.last()) else { return Ok(()) };
    let (scale, unit) = if high - low > 4e6 { (1e6, "MHz") } else { (1e3, "kHz") };
    let mut chart = ChartBuilder::on(area)
        .margin(12)
        .x_label_area_size(46)
        .y_label_area_size(60)
        .build_cartesian_2d(low / scale..high / scale, FLOOR_DB..10.0)?;
    let label = format!(
        "{unit} from the carrier; resolution bandwidth {:.1} kHz",
        spectrum.resolution / 1e3
    );
    let mut mesh = chart.configure_mesh();
    mesh.bold_line_style(GRID).max_light_lines(0).label_style(font(18)).x_desc(label).y_desc("dBr");
    mesh.x_label_formatter(&tick).y_label_formatter(&tick).draw()?;
    for (index, levels) in [&spectrum.db, &spectrum.mask_db].into_iter().enumerate() {
        let line = spectrum.hz.iter().zip(levels).map(|(hz, db)| (hz / scale, db.max(FLOOR_DB)));
        chart.draw_series(LineSeries::new(line, colour(index).stroke_width(1 + index as u32)))?;
    }
    Ok(())
}
