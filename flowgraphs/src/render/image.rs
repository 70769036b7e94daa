//! A plot's SVG as PNG or PDF.

use std::collections::HashMap;
use std::path::Path;

use pdf_writer::{Content, Finish, Name, Pdf, Rect, Ref, TextStr};
use phyflow_runtime::Error;
use resvg::{tiny_skia, usvg};

/// Pixels of a PNG for each unit of the SVG; a plot then prints well across a page.
const PNG_SCALE: f32 = 2.0;

/// The kinds of file that a plot is written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImageFormat {
    /// Vector graphics, with the viewer's own font.
    Svg,
    /// Pixels.
    Png,
    /// Vector graphics, with the font embedded.
    Pdf,
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot draw the plot: {cause}"))
}

impl ImageFormat {
    /// The format that a file's extension names; SVG if it has none.
    pub fn of(path: impl AsRef<Path>) -> Result<Self, Error> {
        let extension =
            path.as_ref().extension().map(|extension| extension.to_string_lossy().to_lowercase());
        match extension.as_deref() {
            None | Some("svg") => Ok(Self::Svg),
            Some("png") => Ok(Self::Png),
            Some("pdf") => Ok(Self::Pdf),
            Some(other) => Err(Error::usage(format!("a plot cannot be written as .{other}"))
                .help("end the name in .svg, .png or .pdf")),
        }
    }

    /// The file for what a `to_svg` gave. Each format keeps the description of how it was made.
    pub fn render(self, svg: &str) -> Result<Vec<u8>, Error> {
        let description = svg.split_once("<desc>").and_then(|(_, rest)| rest.split_once("</desc>"));
        let description =
            description.map_or("", |(text, _)| text).replace("&lt;", "<").replace("&amp;", "&");
        match self {
            Self::Svg => Ok(svg.into()),
            Self::Png => png(&parse(svg)?, description),
            Self::Pdf => pdf(&parse(svg)?, &description),
        }
    }
}

/// The font is built in, so that a plot is the same on every machine.
fn parse(svg: &str) -> Result<usvg::Tree, Error> {
    let mut options = usvg::Options::default();
    options.fontdb_mut().load_font_data(dejavu::sans::regular().to_vec());
    options.fontdb_mut().set_sans_serif_family("DejaVu Sans");
    usvg::Tree::from_str(svg, &options).map_err(failed)
}

fn png(tree: &usvg::Tree, description: String) -> Result<Vec<u8>, Error> {
    let [width, height] =
        [tree.size().width(), tree.size().height()].map(|side| (side * PNG_SCALE) as u32);
    let mut pixels =
        tiny_skia::Pixmap::new(width, height).ok_or_else(|| failed("it is too large"))?;
    resvg::render(
        tree,
        tiny_skia::Transform::from_scale(PNG_SCALE, PNG_SCALE),
        &mut pixels.as_mut(),
    );
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(png::ColorType::Rgba);
    encoder.add_itxt_chunk("Description".into(), description).map_err(failed)?;
    let mut writer = encoder.write_header().map_err(failed)?;
    writer.write_image_data(pixels.data()).and_then(|()| writer.finish()).map_err(failed)?;
    Ok(file)
}

fn pdf(tree: &usvg::Tree, description: &str) -> Result<Vec<u8>, Error> {
    let (mut next, mut renumbered) = (Ref::new(1), HashMap::new());
    let [catalog, pages, page, contents, info] = [(); 5].map(|()| next.bump());
    let (drawing, old_id) = svg2pdf::to_chunk(tree, Default::default()).map_err(failed)?;
    let drawing = drawing.renumber(|old| *renumbered.entry(old).or_insert_with(|| next.bump()));
    let drawing_id = *renumbered.get(&old_id).ok_or_else(|| failed("it is empty"))?;
    let (width, height, name) = (tree.size().width(), tree.size().height(), Name(b"Plot"));

    let mut pdf = Pdf::new();
    pdf.catalog(catalog).pages(pages);
    pdf.pages(pages).kids([page]).count(1);
    let mut sheet = pdf.page(page);
    sheet.media_box(Rect::new(0.0, 0.0, width, height)).parent(pages).contents(contents);
    sheet.resources().x_objects().pair(name, drawing_id);
    sheet.finish();
    let mut content = Content::new();
    content.transform([width, 0.0, 0.0, height, 0.0, 0.0]).x_object(name);
    pdf.stream(contents, &content.finish());
    pdf.document_info(info).subject(TextStr(description)).creator(TextStr("phyflow"));
    pdf.extend(&drawing);
    Ok(pdf.finish())
}
