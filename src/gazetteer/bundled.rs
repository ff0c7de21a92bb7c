//! The ports that are compiled into the program.

use std::path::Path;

use super::countries::rows;
use super::file::GazetteerError;
use super::list::List;

const WORLD_PORT_INDEX: &[u8] = include_bytes!("../../assets/ports/world-port-index.csv");
/// `UN/LOCODE;name in the World Port Index;other names...`: the index itself has few codes.
const CODES: &str = include_str!("../../assets/ports/codes.txt");

impl List {
    pub fn bundled() -> Result<Self, GazetteerError> {
        let mut list = Self::parse(WORLD_PORT_INDEX, Path::new("world-port-index.csv"), false)?;
        rows(CODES).for_each(|row| list.add_code(row[0], row[1], &row[2..]));
        Ok(list)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_added_code_is_that_of_a_listed_port() {
        let list = List::bundled().unwrap();
        let unknown: Vec<_> = rows(CODES).filter(|row| list.coded(row[0]).is_empty()).collect();
        assert_eq!(unknown, Vec::<Vec<&str>>::new());
    }
}
