//! Google's encoded polylines.

use crate::travel::Point;

/// Latitude and longitude in hundred-thousandths of a degree.
pub type Vertex = [i32; 2];

pub fn vertex(point: Point) -> Vertex {
    [point.latitude, point.longitude].map(|degrees| (degrees * 1e5).round() as i32)
}

pub fn encode(vertices: &[Vertex]) -> String {
    let mut text = String::new();
    let mut previous = [0; 2];
    for &vertex in vertices {
        for axis in 0..2 {
            let step = i64::from(vertex[axis]) - i64::from(previous[axis]);
            let mut bits = (step << 1) ^ (step >> 63);
            while bits >= 32 {
                text.push(char::from((bits & 31 | 32) as u8 + 63));
                bits >>= 5;
            }
            text.push(char::from(bits as u8 + 63));
        }
        previous = vertex;
    }
    text
}

/// Nothing if the text is not a polyline.
pub fn decode(text: &str) -> Option<Vec<Vertex>> {
    let mut groups = text.bytes().map(|byte| byte.checked_sub(63).filter(|&group| group < 64)).peekable();
    let mut vertices = Vec::new();
    let mut vertex = [0_i32; 2];
    while groups.peek().is_some() {
        for coordinate in &mut vertex {
            let (mut bits, mut shift, mut continues) = (0_i64, 0, true);
            while continues {
                let group = groups.next().flatten().filter(|_| shift < 35)?;
                bits |= i64::from(group & 31) << shift;
                (shift, continues) = (shift + 5, group >= 32);
            }
            *coordinate = coordinate.checked_add(i32::try_from((bits >> 1) ^ -(bits & 1)).ok()?)?;
        }
        vertices.push(vertex);
    }
    Some(vertices)
}
