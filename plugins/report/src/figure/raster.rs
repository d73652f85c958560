//! Values on a rectangle of equal cells, and their picture as a PNG.

use super::{Colour, Xy};
use base64::Engine;
use tomoflow_sdk::Result;

/// Cells between two corners, in rows from the highest y to the lowest.
#[derive(Clone, Debug)]
pub struct Raster<T = f64> {
    pub low: Xy,
    pub high: Xy,
    pub columns: usize,
    pub rows: usize,
    pub cells: Vec<T>,
}

impl<T> Raster<T> {
    /// Samples a function at the centre of each cell.
    pub fn sample(
        low: Xy,
        high: Xy,
        [columns, rows]: [usize; 2],
        value_at: impl Fn(Xy) -> T,
    ) -> Self {
        let mut raster =
            Self { low, high, columns, rows, cells: Vec::with_capacity(columns * rows) };
        let xs: Vec<f64> = (0..columns).map(|column| raster.centre(column, 0)[0]).collect();
        for row in 0..rows {
            let y = raster.centre(0, row)[1];
            raster.cells.extend(xs.iter().map(|&x| value_at([x, y])));
        }
        raster
    }

    /// The centre of a cell.
    pub fn centre(&self, column: usize, row: usize) -> Xy {
        let across = (column as f64 + 0.5) / self.columns as f64;
        let down = (row as f64 + 0.5) / self.rows as f64;
        [
            self.low[0] + across * (self.high[0] - self.low[0]),
            self.high[1] - down * (self.high[1] - self.low[1]),
        ]
    }

    /// A function of each cell's index and value, on the same rectangle.
    pub fn map<U>(&self, change: impl Fn(usize, &T) -> U) -> Raster<U> {
        let cells = self.cells.iter().enumerate().map(|(at, cell)| change(at, cell)).collect();
        Raster { low: self.low, high: self.high, columns: self.columns, rows: self.rows, cells }
    }
}

/// Rows of pixels as a PNG in base 64.
pub(super) fn png<'a>(columns: usize, rows: impl Iterator<Item = &'a [Colour]>) -> Result<String> {
    let pixels: Vec<[u8; 3]> = rows.flatten().map(|colour| colour.0).collect();
    let mut file = Vec::new();
    let mut encoder =
        png::Encoder::new(&mut file, columns as u32, (pixels.len() / columns.max(1)) as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fastest);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels.as_flattened())?;
    writer.finish()?;
    Ok(base64::engine::general_purpose::STANDARD.encode(file))
}
