//! The look that all SVG plots share.

use phyflow_runtime::Error;
use plotters::coord::Shift;
use plotters::prelude::*;

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

pub const GRID: RGBColor = RGBColor(224, 224, 224);

pub fn font(size: u32) -> TextStyle<'static> {
    ("sans-serif", size).into()
}

/// Okabe and Ito's colours, which the colour-blind can tell apart.
pub fn colour(index: usize) -> RGBColor {
    const COLOURS: [u32; 7] =
        [0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x000000];
    let [_, red, green, blue] = COLOURS[index % COLOURS.len()].to_be_bytes();
    RGBColor(red, green, blue)
}

/// A tick's number without the digits that rounding leaves.
pub fn tick(number: &f64) -> String {
    format!("{number:.9e}")
        .parse::<f64>()
        .map_or(String::new(), |number| if number.abs() < 1e-12 { 0.0 } else { number }.to_string())
}

/// `text` in lines of about so many letters, broken at spaces where it has them.
fn wrapped(text: &str, letters: usize) -> Vec<String> {
    const MOST_LINES: usize = 12;
    let mut lines = vec![String::new()];
    for word in text.split_inclusive([' ', ',']) {
        match lines.last_mut().filter(|line| line.is_empty() || line.len() + word.len() <= letters)
        {
            Some(line) => line.push_str(word),
            None => lines.push(word.into()),
        }
    }
    if lines.len() > MOST_LINES {
        lines.splice(MOST_LINES - 1.., ["…".into()]);
    }
    lines
}

/// An SVG picture that holds `description` for whoever wonders how it was made. It grows for a
/// `title` of several lines.
pub fn svg(
    (width, height): (u32, u32),
    title: &str,
    description: &str,
    draw: impl FnOnce(&Area) -> Drawn,
) -> Result<String, Error> {
    const LETTER: u32 = 10;
    const LINE: u32 = 26;
    let (mut text, lines) = (String::new(), wrapped(title, (width / LETTER) as usize));
    let size = (width, height + LINE * (lines.len() as u32 - 1));
    let area = SVGBackend::with_string(&mut text, size).into_drawing_area();
    let below_title =
        || lines.iter().try_fold(area.clone(), |rest, line| rest.titled(line.trim(), font(19)));
    let drawn =
        area.fill(&WHITE).and_then(|()| draw(&below_title()?)).and_then(|()| area.present());
    drawn.map_err(|cause| Error::new(format!("cannot draw the plot: {cause}")))?;
    drop(area);
    let escaped = crate::render::text::in_xml(description);
    Ok(crate::render::text::valid_xml(&text.replacen(
        '>',
        &format!(">\n<desc>{escaped}</desc>"),
        1,
    )))
}
