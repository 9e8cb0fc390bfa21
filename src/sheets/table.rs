//! A sheet with its header, and what its columns show as a whole.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;

use csv::StringRecord;
use jiff::civil::Date;

use super::header::Header;
use super::row::{Read, Row, text_of};
use super::sheet::{Sheet, fault, too_many_rows};
use super::units::Quantity;
use super::words::{KINDS, Subject, TOTALS};
use super::{Context, DateOrder, NO_HEADER, dates, numbers};
use crate::api::quoted;
use crate::api::table::plain;

/// Of each kind of guess in each column, so many are told.
const EXAMPLES: usize = 3;

pub struct Table<'a> {
    pub header: Header,
    pub context: Context<'a>,
    /// The date of the current day, if that is one night.
    pub night_shift_date: Option<Date>,
    rows: Vec<Read<(usize, StringRecord)>>,
    /// By position, once asked for.
    decimal_marks: Vec<OnceCell<Option<char>>>,
    units: Vec<OnceCell<Option<&'static str>>>,
    date_order: OnceCell<Option<DateOrder>>,
    /// By position and kind: the first few.
    guesses: RefCell<BTreeMap<(usize, &'static str), Vec<String>>>,
}

impl<'a> Table<'a> {
    pub fn new(mut sheet: Sheet, context: Context<'a>) -> Read<Self> {
        let found = sheet.find_header(context).ok_or_else(|| fault(1, NO_HEADER))?;
        let (line, headings) = sheet.rows.drain(..=found.index).next_back().expect("the header is a row")?;
        // Joined exports repeat their header.
        sheet.rows.retain(|row| !row.as_ref().is_ok_and(|(_, cells)| *cells == headings));
        let rows = sheet.rows;
        if let Some(Ok((line, _))) = rows.get(context.most_rows) {
            return Err(too_many_rows(*line, context.most_rows));
        }
        let headings: StringRecord = headings.iter().map(|cell| text_of(cell).0).collect();
        let fits = |column: &str, position: usize| {
            let mut cells = cells_at(&rows, position).take(1000);
            match column {
                "kind" => {
                    cells.all(|cell| KINDS.iter().flat_map(|words| words.split('|')).any(|word| word == plain(cell)))
                }
                "order" | "vehicle" | "name" | "notes" | "status" => true,
                _ if ["house number", "postcode", "city"].iter().any(|own| column.ends_with(own)) => {
                    context.locate.is_some()
                }
                _ if column.ends_with("address") && found.subject == Subject::Fleet => context.locate.is_some(),
                _ if ["address", "tag", "place id", "days", "new day", "vehicles", "split"]
                    .iter()
                    .any(|own| column.ends_with(own)) =>
                {
                    true
                }
                _ if column.contains("window") => true,
                // These as often head two addresses.
                "earliest" | "latest" if ["from", "to"].contains(&&*plain(&headings[position])) => {
                    cells.any(|cell| cell.contains(':')) && cells.all(|cell| cell.contains(':'))
                }
                _ => {
                    let mut filled = rows
                        .iter()
                        .flatten()
                        .take(1000)
                        .filter_map(|(_, cells)| cells.get(position))
                        .filter(|cell| !cell.is_empty())
                        .peekable();
                    filled.peek().is_none() || filled.any(|cell| cell.contains(|own: char| own.is_ascii_digit()))
                }
            }
        };
        let mut header = Header::new(found.subject, line, headings.clone(), context, fits)?;
        header.warnings.extend(rows.is_empty().then(|| format!("line {line}: there are no rows under the header")));
        let is_unheaded = |(position, cell): &(usize, &str)| {
            !cell.is_empty() && header.headings.get(*position).is_none_or(str::is_empty)
        };
        let stray =
            rows.iter().flatten().find_map(|(line, cells)| Some((line, cells.iter().enumerate().find(is_unheaded)?.1)));
        let stray = stray.map(|(line, cell)| {
            format!("line {line}: cells without a heading are not read, such as {}", quoted(text_of(cell).0))
        });
        header.warnings.extend(stray);
        let (decimal_marks, night_shift_date) =
            (vec![OnceCell::new(); header.headings.len()], dates::night_shift_date(context));
        Ok(Self {
            header,
            context,
            night_shift_date,
            rows,
            units: vec![OnceCell::new(); decimal_marks.len()],
            decimal_marks,
            date_order: OnceCell::new(),
            guesses: RefCell::default(),
        })
    }

    /// Without totals and notes.
    pub fn rows(&self) -> impl Iterator<Item = Read<Row<'_>>> {
        let last_line = self.rows.iter().flatten().next_back().map(|(line, _)| *line);
        let rows = self
            .rows
            .iter()
            .map(|row| row.as_ref().map(|(line, cells)| Row::new(self, *line, cells)).map_err(Clone::clone));
        rows.filter(move |row| {
            let Some((row, what)) =
                row.as_ref().ok().and_then(|row| Some((row, self.aside(row, Some(row.line) == last_line)?)))
            else {
                return true;
            };
            self.guess(usize::MAX, what, || format!("line {}: the row is taken as {what}, and is not read", row.line));
            false
        })
    }

    /// What a row is, if it is no order, visit or vehicle.
    fn aside(&self, row: &Row, is_last: bool) -> Option<&'static str> {
        let label_column = if self.header.subject == Subject::Fleet { "vehicle" } else { "order" };
        let label = row.text(label_column).or(row.text("label"));
        if label.is_some()
            && (row.has_place() || ["action", "status", "completed at"].iter().any(|own| row.text(own).is_some()))
        {
            return None;
        }
        let cells: Vec<&str> = row.cells.iter().map(|cell| text_of(cell).0).filter(|cell| !cell.is_empty()).collect();
        let is_total = |cell: &&str| {
            [*cell]
                .into_iter()
                .chain(cell.split(' ').next())
                .chain(cell.rsplit(' ').next())
                .any(|own| TOTALS.split('|').any(|word| word == plain(own)))
        };
        let is_sum = is_last
            && label.is_none()
            && !row.has_place()
            && cells.iter().all(|cell| numbers::amount(cell, Some('.')).is_ok())
            && self.adds_up(row);
        let is_read = |position| {
            self.header.columns.values().chain(self.header.loads.values()).any(|own| own.position == position)
        };
        let is_note = match cells[..] {
            [only] => only.contains(' ') && !row.has_place() && row.loads().map_or(true, |loads| loads.is_empty()),
            _ => false,
        } || row.cells.iter().enumerate().all(|(position, cell)| cell.is_empty() || !is_read(position));
        if is_sum || (!row.has_place() && label.or(cells.first().copied()).iter().any(is_total)) {
            Some("a total")
        } else {
            is_note.then_some("a note")
        }
    }

    /// Whether each load of the last row is the sum of those above it.
    fn adds_up(&self, last: &Row) -> bool {
        let mut sums = BTreeMap::new();
        let rows = self.rows.iter().flatten().map(|(line, cells)| Row::new(self, *line, cells));
        for row in rows.filter(|row| row.line < last.line && self.aside(row, false).is_none()) {
            row.loads().into_iter().flatten().for_each(|(name, amount)| *sums.entry(name).or_insert(0.0) += amount);
        }
        last.loads()
            .into_iter()
            .flatten()
            .all(|(name, amount)| sums.get(name).is_some_and(|sum| (sum - amount).abs() < 1e-3 * amount.max(1.0)))
    }

    /// The decimal mark of a column, if some of its cells show it and none shows another.
    pub fn decimal_mark(&self, position: usize) -> Option<char> {
        *self.decimal_marks[position]
            .get_or_init(|| sole(cells_at(&self.rows, position).filter_map(numbers::decimal_mark)))
    }

    /// The unit that the first cell of a column to name one names.
    pub fn first_unit(&self, position: usize) -> Option<&'static str> {
        let unit = |cell| Some(Quantity::parse(numbers::split_unit(cell).1, true)?.unit?.0);
        *self.units[position].get_or_init(|| cells_at(&self.rows, position).find_map(unit))
    }

    /// Whether days or months lead, if some date of the table shows it and none shows otherwise.
    pub fn date_order(&self) -> Option<DateOrder> {
        *self.date_order.get_or_init(|| {
            let is_timed = |name: &str| {
                ["date", "earliest", "latest", "window", "shift", " at", "after"].iter().any(|own| name.contains(own))
            };
            let columns = self.header.columns.iter().filter(|(name, _)| is_timed(name));
            sole(columns.flat_map(|(_, column)| cells_at(&self.rows, column.position)).filter_map(dates::shown_order))
        })
    }

    pub fn guess(&self, position: usize, kind: &'static str, text: impl FnOnce() -> String) {
        let mut guesses = self.guesses.borrow_mut();
        let examples = guesses.entry((position, kind)).or_default();
        let text = (examples.len() <= EXAMPLES).then(text).filter(|text| !examples.contains(text));
        examples.extend(text);
    }

    pub fn into_warnings(self) -> Vec<String> {
        let guesses = self.guesses.into_inner().into_values().flat_map(|mut examples| {
            examples.iter_mut().skip(EXAMPLES).for_each(|last| last.push_str("; later rows like it are not listed"));
            examples
        });
        self.header.warnings.into_iter().chain(guesses).collect()
    }
}

/// The cells of a column that hold text.
fn cells_at(rows: &[Read<(usize, StringRecord)>], position: usize) -> impl Iterator<Item = &str> {
    let cells = rows.iter().flatten().filter_map(move |(_, cells)| cells.get(position)).map(text_of);
    cells.filter(|&(text, is_number)| !text.is_empty() && !is_number).map(|(text, _)| text)
}

fn sole<T: Copy + PartialEq>(mut values: impl Iterator<Item = T>) -> Option<T> {
    values.next().filter(|&first| values.all(|other| other == first))
}
