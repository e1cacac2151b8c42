//! Our SVG as a PNG.

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::fontdb::Database;
use resvg::usvg::{FontdbResolver, Options, Resolvers, Tree};

use crate::command::failure::Failure;

/// It brings its own font, as a server may have none, and turns to the system's for letters that this lacks.
pub(super) fn render(svg: &str) -> Result<Vec<u8>, Failure> {
    let is_ascii = svg.is_ascii();
    let fonts = FontdbResolver::new(move || {
        let mut fonts = Database::new();
        fonts.load_font_data(dejavu::sans::regular().to_vec());
        fonts.load_font_data(dejavu::sans::bold().to_vec());
        if !is_ascii {
            fonts.load_system_fonts();
        }
        fonts.set_sans_serif_family("DejaVu Sans");
        fonts
    });
    let tree = Tree::from_str(svg, &Options::default(), &Resolvers { font: &fonts, ..Resolvers::default() })?;
    let size = tree.size().to_int_size();
    let too_large = || Failure::Error("the picture is too large; pass a smaller --width or --height".to_owned());
    let mut pixels = Pixmap::new(size.width(), size.height()).ok_or_else(too_large)?;
    resvg::render(&tree, Transform::identity(), &mut pixels.as_mut());
    Ok(pixels.encode_png()?)
}
