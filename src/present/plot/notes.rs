//! Places the notes of a chart so that they neither cover each other nor leave the plot.

use std::ops::Range;

/// The mean width of a character and the height of a line in the font of labels, in pixels.
pub const CHARACTER_WIDTH: i32 = 7;
const LINE_HEIGHT: i32 = 16;

/// A note keeps this many pixels away from its point.
const GAP: i32 = 7;

/// The lines in which a note may stand, counted downwards from its point. The best comes first.
const LINES: [i32; 6] = [-1, 0, -2, 1, -3, 2];

/// The notes that have been placed so far.
pub struct NotePlacer {
    /// The columns of pixels that the plot covers.
    plot: Range<i32>,
    placed: Vec<PlacedNote>,
}

struct PlacedNote {
    columns: Range<i32>,
    top: i32,
}

impl NotePlacer {
    pub fn new(plot: Range<i32>) -> Self {
        Self {
            plot,
            placed: Vec::new(),
        }
    }

    /// The offset in pixels from the point at `(x, y)` to the top left corner of its note.
    pub fn place(&mut self, (x, y): (i32, i32), text: &str) -> (i32, i32) {
        let width = CHARACTER_WIDTH * text.chars().count() as i32;
        let fits_on_the_right = x + GAP + width <= self.plot.end;
        let left = if fits_on_the_right {
            x + GAP
        } else {
            x - GAP - width
        };
        let columns = left..left + width;

        let is_free = |top: &i32| {
            self.placed.iter().all(|other| {
                let is_beside =
                    other.columns.end <= columns.start || columns.end <= other.columns.start;
                is_beside || (other.top - top).abs() >= LINE_HEIGHT
            })
        };
        let tops = LINES.map(|line| y + line * LINE_HEIGHT);
        let top = tops.into_iter().find(is_free).unwrap_or(tops[0]);
        self.placed.push(PlacedNote { columns, top });
        (left - x, top - y)
    }
}
