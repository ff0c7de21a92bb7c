//! Puts a few keys in order without a branch that depends on them.
//!
//! An update orders some tens of keys, twice. A sort would mispredict half of its comparisons, and
//! making all of them, a vector at a time, is quicker.

const LANES: usize = 16;

/// Gives `take` each key's index and rank. The keys must differ, and the cost is their number squared.
#[inline(always)]
pub(crate) fn for_each_rank(keys: &[u64], mut take: impl FnMut(usize, usize)) {
    for first in (0..keys.len()).step_by(LANES) {
        let mut own = [0; LANES];
        let count = LANES.min(keys.len() - first);
        own[..count].copy_from_slice(&keys[first..first + count]);
        let mut ranks = [0_u64; LANES];
        for &other in keys {
            for lane in 0..LANES {
                ranks[lane] += u64::from(other < own[lane]);
            }
        }
        for (lane, &rank) in ranks[..count].iter().enumerate() {
            take(first + lane, rank as usize);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_are_the_places_that_a_sort_gives() {
        let mut rng = fastrand::Rng::with_seed(1);
        for count in 0..100 {
            let mut keys: Vec<_> = (0..count).map(|index| rng.u64(..) << 8 | index).collect();
            let mut placed = vec![0; keys.len()];
            for_each_rank(&keys, |index, rank| placed[rank] = keys[index]);
            keys.sort_unstable();
            assert_eq!(placed, keys);
        }
    }
}
