//! `habstore plot`.

use resvg::tiny_skia::Pixmap;
use resvg::usvg::roxmltree::Document;

use crate::common::Scratch;

/// The points of each line that has the first colour.
fn first_lines(svg: &str) -> Vec<Vec<(i32, i32)>> {
    let document = Document::parse(svg).unwrap();
    let is_first = |node: &resvg::usvg::roxmltree::Node| {
        node.attribute("stroke") == Some("#0072B2") && node.attribute("stroke-width") == Some("1")
    };
    let point = |pair: &str| pair.split_once(',').map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap())).unwrap();
    let lines = document.descendants().filter(is_first).filter_map(|node| node.attribute("points"));
    lines.map(|points| points.split_whitespace().map(point).collect()).collect()
}

fn stored(rows: impl Iterator<Item = (i64, i64)>) -> Scratch {
    let scratch = Scratch::new();
    let rows: String = rows.map(|(time, value)| format!("{},{value}\n", 1_700_000_000 + time)).collect();
    scratch.write("rows.csv", &format!("time,value\n{rows}"));
    scratch.run("ingest store rows.csv");
    scratch
}

#[test]
fn one_spike_among_many_rows_shows() {
    let scratch = stored((0..200_000).map(|time| (time, if time == 150_001 { 900 } else { 5 })));
    let lines = first_lines(&scratch.run("plot store -o -"));
    assert!(lines.len() == 1 && lines[0].len() < 1000, "the picture should not grow with the rows");
    let (start, end) = (lines[0][0], lines[0][lines[0].len() - 1]);
    let spikes: Vec<_> = lines[0].iter().filter(|point| point.1 != start.1).collect();
    assert!(spikes.len() == 1 && spikes[0].1 < start.1 - 300);
    assert!((spikes[0].0 - (start.0 + (end.0 - start.0) * 3 / 4)).abs() <= 2);
}

#[test]
fn gaps_are_gaps_and_a_steady_clock_has_none() {
    let pieces = |times: &mut dyn Iterator<Item = i64>| {
        first_lines(&stored(times.map(|time| (time, time % 7))).run("plot store -o -")).len()
    };
    assert_eq!(pieces(&mut (0..48).map(|hour| hour * 3600)), 1);
    assert_eq!(pieces(&mut (0..600).map(|minute| minute * 60)), 1);
    assert_eq!(pieces(&mut (0..48).filter(|&hour| hour != 20).map(|hour| hour * 3600)), 2);
    assert_eq!(pieces(&mut (0..50_000).filter(|time| time % 20_000 < 19_500)), 3);
    assert_eq!(pieces(&mut (0..1)), 1);
}

#[test]
fn a_line_starts_at_the_left_edge_from_the_value_before() {
    let scratch = stored([(0, 9), (100, 1), (200, 1), (300, 1)].into_iter());
    let edge = first_lines(&scratch.run("plot store -o -"))[0][0].0;

    let lines = first_lines(&scratch.run("plot store --from 1700000050 -o -"));
    let [start, next, ..] = lines[0][..] else { panic!("{lines:?}") };
    assert!(start.0 == edge && start.1 < next.1 - 300, "{lines:?}");
}

#[test]
fn names_stay_text() {
    let (scratch, name) = (Scratch::new(), "</text><script>a&b</script>");
    scratch.write(
        "rows.csv",
        &format!("time,site,<x>\n2024-01-01,{name},1\n2024-01-02,{name},2\n2024-01-01,bell\u{7},3\n"),
    );
    scratch.run("ingest store rows.csv --tags site");
    let svg = scratch.run("plot store --title 온도<b> -o -");
    let document = Document::parse(&svg).unwrap();
    let texts: Vec<_> = document
        .descendants()
        .filter(|node| node.has_tag_name("text"))
        .filter_map(|node| node.text())
        .map(str::trim)
        .collect();
    assert!([name, "<x>", "온도<b>", "bell\\u{7}", "site:"].iter().all(|text| texts.contains(text)), "{texts:?}");
}

#[test]
fn a_png_has_its_lines_and_its_letters() {
    let scratch = Scratch::new();
    scratch.run("ingest store FIXTURE --tags origin");
    scratch.run("plot store --columns temp --from 2013-07-01 --to 2013-07-08 --width 400 --height 150 -o week.png");
    let picture = Pixmap::load_png(scratch.path("week.png")).unwrap();
    assert_eq!(picture.width(), 400);
    assert!(picture.pixels().iter().filter(|pixel| pixel.blue() > pixel.red().saturating_add(60)).count() > 200);
    let below_the_axis = &picture.pixels()[picture.pixels().len() - 400 * 40..];
    assert!(below_the_axis.iter().filter(|pixel| pixel.red() < 128).count() > 200);

    scratch.fails(2, "plot store -o week.jpg", &[".svg or .png"]);
    scratch.fails(1, "plot store --from 2020 -o none.svg", &["no rows"]);
    scratch.fails(1, "plot store --columns tmp -o none.svg", &["\"tmp\"", "\"temp\""]);
    assert!(!scratch.path("none.svg").exists());
}
