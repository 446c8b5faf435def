//! The squares as a PDF to print at true size. Pages are drawn in millimetres from their lower left corner.

use geometry::Point;
use model::Square;

/// As wide as A4 and as tall as Letter, so that it fits both unscaled.
const PAGE_MM: Point = Point::new(210.0, 279.0);
const POINTS_PER_MM: f64 = 72.0 / 25.4;
const SIDE_MM: f64 = 1000.0 * Square::SIDE_M;
/// The black border that is cut out with a square. It stops short of the 6 mm that printers leave blank.
const BORDER_MM: f64 = 8.0;
const RULER_MM: u32 = 150;
/// How far the handles of a Bézier curve reach for a quarter of a unit circle.
const HANDLE: f64 = 0.5523;

/// A PDF with a page for each square.
pub fn sheet() -> Vec<u8> {
    let squares = Vec::from_iter(Square::all());
    // After the catalogue, the list of pages and the font, each page is followed by its drawing.
    let page_id = |index: usize| 4 + 2 * index;
    let pages = String::from_iter((0..squares.len()).map(|it| format!("{} 0 R ", page_id(it))));
    let size = PAGE_MM * POINTS_PER_MM;
    let mut objects = vec![
        "<< /Type /Catalog /Pages 2 0 R /ViewerPreferences << /PrintScaling /None >> >>".to_owned(),
        format!("<< /Type /Pages /Kids [{pages}] /Count {} >>", squares.len()),
        "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>".to_owned(),
    ];
    for (index, square) in squares.iter().enumerate() {
        let drawing = page(*square);
        objects.push(format!(
            "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 {}] /Resources << /Font << /F 3 0 R >> >> /Contents {} 0 R >>",
            pair(size),
            page_id(index) + 1
        ));
        objects.push(format!("<< /Length {} >>\nstream\n{drawing}\nendstream", drawing.len()));
    }
    file(&objects).into_bytes()
}

fn file(objects: &[String]) -> String {
    let (mut text, mut index) = ("%PDF-1.6\n".to_owned(), "0000000000 65535 f \n".to_owned());
    for (id, object) in (1..).zip(objects) {
        index += &format!("{:010} 00000 n \n", text.len());
        text += &format!("{id} 0 obj\n{object}\nendobj\n");
    }
    let (size, start) = (objects.len() + 1, text.len());
    format!(
        "{text}xref\n0 {size}\n{index}trailer\n<< /Size {size} /Root 1 0 R >>\nstartxref\n{start}\n%%EOF\n"
    )
}

fn page(square: Square) -> String {
    let middle = PAGE_MM / 2.0;
    let corner = middle - SIDE_MM / 2.0;
    let (left, top) = (corner.x, corner.y + SIDE_MM);
    let mut parts = vec![
        format!("{POINTS_PER_MM:.6} 0 0 {POINTS_PER_MM:.6} 0 0 cm 0 g"),
        rectangle(corner - BORDER_MM, Point::splat(SIDE_MM + 2.0 * BORDER_MM)),
        text(Point::new(left, top + 16.0), 10.0, &format!("Square {square}")),
        arrowhead(Point::new(middle.x, top + 27.0), 8.0),
        rectangle(Point::new(middle.x - 1.0, top + 11.0), Point::new(2.0, 9.0)),
        text(Point::new(middle.x + 9.0, top + 16.0), 4.0, "x: the way that its place faces"),
        text(
            Point::new(left, 34.0),
            3.5,
            "Print at 100%, and check the ruler. Cut round the outside of the black border.",
        ),
        ruler(Point::new(left, 22.0)),
        // These stay on the square once it is cut out, and are too dim for a robot to take for white.
        "0.45 g".to_owned(),
        arrowhead(Point::new(middle.x, top + BORDER_MM - 1.5), 4.0),
        text(Point::new(middle.x + 8.0, top + 2.5), 5.0, &square.to_string()),
        "1 g".to_owned(),
        rectangle(corner, Point::splat(SIDE_MM)),
        "0 g".to_owned(),
    ];
    // The square's x axis points up the page.
    parts.extend(
        square.dots().map(|dot| disc(middle + 1000.0 * dot.perp(), 1000.0 * Square::DOT_M)),
    );
    parts.join("\n")
}

fn ruler(start: Point) -> String {
    let at = |mm: u32| start + Point::X * f64::from(mm);
    let tick = |mm| {
        rectangle(at(mm) - Point::X * 0.1, Point::new(0.2, if mm % 10 == 0 { 5.0 } else { 2.5 }))
    };
    let label = |mm| text(at(mm) - Point::new(1.0, 5.0), 3.5, &format!("{mm} mm"));
    let ticks = (0..=RULER_MM).step_by(5).map(tick);
    Vec::from_iter(ticks.chain((0..=RULER_MM).step_by(50).map(label))).join("\n")
}

fn pair(point: Point) -> String {
    format!("{:.2} {:.2}", point.x, point.y)
}

fn rectangle(corner: Point, size: Point) -> String {
    format!("{} {} re f", pair(corner), pair(size))
}

fn text(at: Point, size_mm: f64, words: &str) -> String {
    format!("BT /F {size_mm} Tf {} Td ({words}) Tj ET", pair(at))
}

fn arrowhead(tip: Point, size_mm: f64) -> String {
    let [left, right] = [-0.7, 0.7].map(|side| pair(tip + Point::new(side, -1.0) * size_mm));
    format!("{} m {left} l {right} l f", pair(tip))
}

fn disc(middle: Point, radius_mm: f64) -> String {
    let quarters = [Point::X, Point::Y, -Point::X, -Point::Y].map(|from| {
        let to = from.perp();
        let points = [from + to * HANDLE, to + from * HANDLE, to];
        points.map(|point| pair(middle + point * radius_mm)).join(" ") + " c"
    });
    format!("{} m {} f", pair(middle + Point::X * radius_mm), quarters.join(" "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_index_leads_to_every_object() {
        let text = String::from_utf8(sheet()).unwrap();
        let start: usize = text.lines().nth_back(1).unwrap().parse().unwrap();
        let entries = text[start..].lines().skip(3).take_while(|line| line.ends_with("n "));
        let offsets = Vec::from_iter(entries.map(|line| line[..10].parse::<usize>().unwrap()));
        assert_eq!(offsets.len(), 3 + 2 * 15);
        assert!((1..).zip(offsets).all(|(id, at)| text[at..].starts_with(&format!("{id} 0 obj"))));
    }

    #[test]
    fn a_page_is_true_to_size_and_not_mirrored() {
        let drawing = page(Square::try_from(1).unwrap());
        assert!(drawing.contains("15.00 49.50 180.00 180.00 re"));
        // Each dot's outline starts at its right. They lie ahead, ahead and to the left, and to the left.
        let starts = drawing.lines().filter(|line| line.ends_with("c f"));
        let starts = Vec::from_iter(starts.filter_map(|line| line.split(" m ").next()));
        assert_eq!(starts, ["124.00 193.50", "70.00 193.50", "70.00 139.50"]);
    }
}
