//! The grids and tasks of the MovingAI path-finding benchmarks (Stern et al., 2019).

use std::path::{Path, PathBuf};

use crate::text::{self, TextError};

const MAX_CELLS: usize = 4_000_000;

/// A column and a row, from the top left.
pub type Cell = [usize; 2];

/// Why a grid or its tasks cannot be read.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum Error {
    #[error(transparent)]
    Text(#[from] TextError),
    #[error("{}, line {line}: {problem}", path.display())]
    Line { path: PathBuf, line: usize, problem: String },
}

/// Which cells can be driven on.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Grid {
    /// Row by row, all of one length.
    pub free: Vec<Vec<bool>>,
}

type Parsed<T> = Result<T, (usize, String)>;

impl Grid {
    /// Reads a `.map` file.
    pub fn read(path: &Path) -> Result<Self, Error> {
        read_with(path, Self::parse)
    }

    /// Reads the start and goal of each task in a `.scen` file for this grid.
    pub fn read_tasks(&self, path: &Path) -> Result<Vec<[Cell; 2]>, Error> {
        read_with(path, |text| self.parse_tasks(text))
    }

    /// Reads a `.agents` or `.tasks` file for this grid: a count, and then that many cells, each as `y × width + x`.
    pub fn read_cells(&self, path: &Path) -> Result<Vec<Cell>, Error> {
        read_with(path, |text| self.parse_cells(text))
    }

    /// Whether a cell is on the grid, and can be driven on.
    pub fn is_free(&self, [x, y]: Cell) -> bool {
        self.free.get(y).and_then(|row| row.get(x)) == Some(&true)
    }

    fn parse(text: &str) -> Parsed<Self> {
        let mut lines = filled_lines(text);
        let header: Vec<_> =
            lines.by_ref().take_while(|(_, line)| !line.eq_ignore_ascii_case("map")).collect();
        let size = |key: &str| {
            let value = |(_, line): &(usize, &str)| {
                line.to_lowercase().strip_prefix(key)?.trim().parse::<usize>().ok()
            };
            header.iter().find_map(value).ok_or((1, format!("the header gives no {key}")))
        };
        let (width, height) = (size("width")?, size("height")?);
        if width.saturating_mul(height) > MAX_CELLS {
            return Err((1, format!("a grid has at most {MAX_CELLS} cells")));
        }
        let row = |(number, line): (usize, &str)| {
            let is_free = |mark: char| match mark.to_ascii_uppercase() {
                // Maps of warehouses also mark the cells where goods come in, and where robots rest.
                '.' | 'G' | 'S' | 'E' | 'R' => Ok(true),
                '@' | 'O' | 'T' | 'W' => Ok(false),
                _ => Err((number, format!("{mark:?} is no kind of cell"))),
            };
            let row = line.chars().map(is_free).collect::<Parsed<Vec<bool>>>()?;
            let cells = row.len();
            (cells == width)
                .then_some(row)
                .ok_or((number, format!("the row has {cells} cells, not {width}")))
        };
        let free = lines.map(row).collect::<Parsed<Vec<_>>>()?;
        let problem = format!("the grid has {} rows, not {height}", free.len());
        (free.len() == height).then_some(Self { free }).ok_or((text.lines().count(), problem))
    }

    fn parse_cells(&self, text: &str) -> Parsed<Vec<Cell>> {
        let width = self.free.first().map_or(1, |row| row.len().max(1));
        let whole = |(number, line): (usize, &str)| {
            let value = line.parse::<usize>();
            Ok((number, value.map_err(|_| (number, format!("{line:?} is not a whole number")))?))
        };
        let numbers = filled_lines(text).map(whole).collect::<Parsed<Vec<_>>>()?;
        let [(first, count), indices @ ..] = &numbers[..] else {
            return Err((1, "the file is empty".to_owned()));
        };
        if *count != indices.len() || *count == 0 {
            let problem = format!(
                "the count is {count}, and {} cells follow; both must be the same, and not 0",
                indices.len()
            );
            return Err((*first, problem));
        }
        let cell = |&(number, index): &(usize, usize)| {
            let cell = [index % width, index / width];
            let problem =
                || (number, format!("{index}, which is {cell:?}, is not a free cell of the grid"));
            self.is_free(cell).then_some(cell).ok_or_else(problem)
        };
        indices.iter().map(cell).collect()
    }

    fn parse_tasks(&self, text: &str) -> Parsed<Vec<[Cell; 2]>> {
        let task = |(number, line): (usize, &str)| {
            // The name of the map, near the start, may hold spaces.
            let fields: Vec<_> =
                line.split_whitespace().rev().skip(1).take(4).map(str::parse).collect();
            let [Ok(goal_y), Ok(goal_x), Ok(y), Ok(x)] = fields[..] else {
                return Err((
                    number,
                    "a task ends with the start's x and y, the goal's x and y, and a length"
                        .to_owned(),
                ));
            };
            match [[x, y], [goal_x, goal_y]].into_iter().find(|cell| !self.is_free(*cell)) {
                Some(cell) => Err((number, format!("{cell:?} is not a free cell of the grid"))),
                None => Ok([[x, y], [goal_x, goal_y]]),
            }
        };
        filled_lines(text)
            .filter(|(_, line)| !line.to_lowercase().starts_with("version"))
            .map(task)
            .collect()
    }
}

fn filled_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty())
}

fn read_with<T>(path: &Path, parse: impl FnOnce(&str) -> Parsed<T>) -> Result<T, Error> {
    parse(&text::read(path)?).map_err(|(line, problem)| Error::Line {
        path: path.to_owned(),
        line,
        problem,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const GRID: &str = "type octile\nheight 2\nwidth 3\nmap\n.@.\n...\n";

    #[test]
    fn tasks_are_read_and_checked_against_their_grid() {
        let grid = Grid::parse(GRID).unwrap();
        assert_eq!(
            grid.parse_tasks("version 1\n0\tmy map\t3\t2\t0\t0\t2\t1\t3.5\n\n"),
            Ok(vec![[[0, 0], [2, 1]]])
        );
        assert_eq!(grid.parse_tasks("version 1\n0 m 3 2 1 0 2 1 3").unwrap_err().0, 2);
    }

    #[test]
    fn cells_are_read_and_checked_against_their_count_and_grid() {
        let grid = Grid::parse(GRID).unwrap();
        assert_eq!(grid.parse_cells("2\n0\n\n 5 \r\n"), Ok(vec![[0, 0], [2, 1]]));
        for (text, line) in
            [("", 1), ("0", 1), ("2\n0", 1), ("1\n0\n2", 1), ("1\n1", 2), ("1\n6", 2), ("1\n-2", 2)]
        {
            assert_eq!(grid.parse_cells(text).unwrap_err().0, line, "{text:?}");
        }
    }

    #[test]
    fn the_marked_cells_of_a_warehouse_are_free() {
        assert_eq!(Grid::parse(&GRID.replace("...", "ESr")), Grid::parse(GRID));
    }

    #[test]
    fn a_broken_grid_is_refused_with_the_line() {
        for (good, bad, line) in
            [(".@.", ".@", 5), ("...", ".?.", 6), ("...\n", "", 5), ("width", "girth", 1)]
        {
            assert_eq!(Grid::parse(&GRID.replace(good, bad)).unwrap_err().0, line, "{bad}");
        }
    }
}
