//! Lines as an SVG: a title, a legend, and a panel for each column over one axis of time.

use arrow::datatypes::DataType;
use plotters::coord::Shift;
use plotters::prelude::*;
use unicode_width::UnicodeWidthStr;

use super::axis::Axis;
use super::lines::Lines;
use super::time_axis::time_axis;
use crate::command::failure::Failure;
use crate::command::human;
use crate::formats::escaped;

const LEFT: u32 = 84;
const RIGHT: u32 = 36;
/// The height of a line of text, and about the width of a letter.
const ROW: u32 = 22;
const LETTER: u32 = 8;
const BOTTOM: u32 = 52;
const LONGEST_NAME: usize = 60;

const INK: RGBColor = RGBColor(0x33, 0x33, 0x33);
const GRID: RGBColor = RGBColor(0xe6, 0xe6, 0xe6);
/// Okabe and Ito's colours, which most colour-blind people tell apart, less their yellow.
const COLOURS: [u32; 7] = [0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x000000];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

pub(super) struct Picture<'a> {
    pub lines: &'a Lines,
    pub title: Option<&'a str>,
    pub width: u32,
    pub panel_height: u32,
}

/// The pixels that time has in a picture of `width`.
pub(super) fn plot_width(width: u32) -> u32 {
    width - LEFT - RIGHT
}

impl Picture<'_> {
    pub(super) fn svg(&self) -> Result<String, Failure> {
        let (lines, legend) = (self.lines, self.legend());
        let title_height = self.title.map_or(8, |_| 8 + ROW + 8);
        let top = title_height + legend.last().map_or(0, |(_, (_, y), _)| y + ROW);
        let size = (self.width, top + self.panel_height * lines.columns.len() as u32 + BOTTOM + 8);
        let mut svg = String::new();
        let root = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        if let Some(title) = self.title {
            root.draw(&Text::new(printable(title), (LEFT as i32, 12), font(22, FontStyle::Bold)))?;
        }
        for (name, (x, y), colour) in legend {
            let (x, y) = (x as i32, (title_height + y) as i32);
            let x = match colour {
                Some(colour) => root
                    .draw(&PathElement::new([(x, y + 7), (x + 18, y + 7)], colour.stroke_width(3)))
                    .map(|()| x + 24)?,
                None => x,
            };
            root.draw(&Text::new(name, (x, y + 2), font(16, FontStyle::Normal)))?;
        }
        let time = time_axis(lines.span, lines.time.data_type(), plot_width(self.width) / 70);
        for column in 0..lines.columns.len() {
            let bottom = if column + 1 == lines.columns.len() { BOTTOM } else { 0 };
            let corner = (0, top + self.panel_height * column as u32);
            self.panel(&root.clone().shrink(corner, (self.width, self.panel_height + bottom)), column, &time, bottom)?;
        }
        root.present()?;
        drop(root);
        Ok(svg)
    }

    /// The names of the tags and then of each tag set, with their places and colours.
    fn legend(&self) -> Vec<(String, (u32, u32), Option<RGBColor>)> {
        let Lines { tags, sets, .. } = self.lines;
        let name = |set: &Vec<Option<String>>| {
            set.iter().map(|value| value.as_deref().unwrap_or("(null)")).collect::<Vec<_>>().join(", ")
        };
        let entries = sets.keys().zip(0..).map(|(set, index)| (name(set), Some(colour(index, sets.len()))));
        let (mut x, mut y, mut legend) = (LEFT, 0, Vec::new());
        for (name, colour) in
            [(format!("{}:", tags.join(", ")), None)].into_iter().chain(entries).filter(|_| !tags.is_empty())
        {
            let name = printable(&name);
            let width = name.width() as u32 * LETTER + colour.map_or(8, |_| 44);
            if x > LEFT && x + width > self.width {
                (x, y) = (LEFT, y + ROW);
            }
            legend.push((name, (x, y), colour));
            x += width;
        }
        legend
    }

    fn panel(&self, area: &Area, column: usize, time: &Axis, bottom: u32) -> Result<(), Failure> {
        let (lines, field) = (self.lines, &self.lines.columns[column]);
        let values = || {
            lines
                .sets
                .values()
                .flat_map(|set| &set[column].0)
                .flat_map(|(_, values)| values)
                .copied()
                .filter(|value| value.is_finite())
        };
        let (min, max) = values().reduce(f64::min).zip(values().reduce(f64::max)).unwrap_or_default();
        let mut values = Axis::of_values(min, max, (self.panel_height / 30).max(3));
        let unit = match field.data_type() {
            DataType::Duration(unit) => Some(unit.to_string()),
            _ => field.metadata().get("unit").cloned(),
        };
        let extras = unit
            .map(|unit| format!(" ({unit})"))
            .into_iter()
            .chain(values.shorten().map(|base| format!(", from {base}")));
        let name = printable(&format!("{}{}", field.name(), extras.collect::<String>()));
        area.draw(&Text::new(name, (LEFT as i32, 12), font(16, FontStyle::Bold)))?;
        // An infinity is drawn at the edge.
        let (lowest, highest) = (values.range.start, values.range.end);
        let mut chart = ChartBuilder::on(area)
            .margin_top(ROW + 8)
            .margin_right(RIGHT)
            .y_label_area_size(LEFT)
            .x_label_area_size(bottom)
            .build_cartesian_2d(time.clone(), values)?;
        let [start, end] = [lines.span.min, lines.span.max].map(|end| human::time(end, lines.time.data_type()));
        chart
            .configure_mesh()
            .bold_line_style(GRID)
            .axis_style(INK.mix(0.5))
            .label_style(font(15, FontStyle::Normal))
            .x_desc(format!("{}, from {start} to {end}", printable(lines.time.name())))
            .draw()?;

        for (index, set) in lines.sets.values().enumerate() {
            let colour = colour(index, lines.sets.len()).mix(if lines.sets.len() > 1 { 0.8 } else { 1.0 });
            for piece in set[column].pieces(lines.step) {
                let x = |time: i64| time.abs_diff(lines.span.min) as f64;
                let points: Vec<_> = piece
                    .iter()
                    .flat_map(|(time, values)| values.iter().map(|&value| (x(*time), value.clamp(lowest, highest))))
                    .collect();
                if piece.len() == 1 {
                    chart.plotting_area().draw(&Circle::new(points[0], 2, colour.filled()))?;
                }
                chart.plotting_area().draw(&PathElement::new(points, colour))?;
            }
        }
        Ok(())
    }
}

fn font(size: u32, style: FontStyle) -> TextStyle<'static> {
    FontDesc::new(FontFamily::SansSerif, size.into(), style).color(&INK)
}

fn colour(index: usize, count: usize) -> RGBColor {
    if count <= COLOURS.len() {
        let [_, red, green, blue] = COLOURS[index].to_be_bytes();
        return RGBColor(red, green, blue);
    }
    // Steps of the golden angle keep neighbours apart, however many there are.
    let (red, green, blue) = HSLColor((0.58 + index as f64 * 0.381_966).fract(), 0.7, [0.38, 0.55][index % 2]).rgb();
    RGBColor(red, green, blue)
}

/// Text that XML can hold and that fits the picture. The backend escapes the markup.
fn printable(text: &str) -> String {
    let mut text = escaped(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    if let Some((end, _)) = text.char_indices().nth(LONGEST_NAME) {
        text.replace_range(end.., "…");
    }
    text
}
