/// How the unknowns of a system couple: the matrix is a sum of small dense blocks, the cliques.
///
/// An unknown in no clique is *isolated*: only its diagonal entry counts, and any other entry that the
/// pattern stores in its row or column must be zero.
#[derive(Clone, Debug)]
pub struct Structure {
    starts: Vec<usize>,
    members: Vec<u32>,
    centres: Vec<[f64; 3]>,
    multiplier: Vec<bool>,
    coupled: Vec<bool>,
}

impl Structure {
    /// A structure in which every unknown is isolated.
    pub fn new(unknowns: usize) -> Self {
        Self {
            starts: vec![0],
            members: Vec::new(),
            centres: Vec::new(),
            multiplier: vec![false; unknowns],
            coupled: vec![false; unknowns],
        }
    }

    /// Couples `unknowns` with one another. `centre` places the clique in space, to guide the ordering.
    ///
    /// # Panics
    /// If an unknown is out of range.
    pub fn add_clique(&mut self, unknowns: impl IntoIterator<Item = usize>, centre: [f64; 3]) {
        let start = self.members.len();
        for unknown in unknowns {
            self.coupled[unknown] = true;
            self.members.push(unknown as u32);
        }
        let mut clique = self.members.split_off(start);
        clique.sort_unstable();
        clique.dedup();
        self.members.extend(clique);
        self.starts.push(self.members.len());
        self.centres.push(centre);
    }

    /// Declares an unknown a Lagrange multiplier, such as a pressure: its diagonal entry is zero.
    pub fn mark_multiplier(&mut self, unknown: usize) {
        self.multiplier[unknown] = true;
    }

    /// The number of unknowns.
    pub fn unknowns(&self) -> usize {
        self.coupled.len()
    }

    /// The number of cliques.
    pub fn clique_count(&self) -> usize {
        self.centres.len()
    }

    /// The unknowns of a clique, ascending.
    pub fn clique(&self, index: usize) -> &[u32] {
        &self.members[self.starts[index]..self.starts[index + 1]]
    }

    /// Where a clique lies.
    pub fn centre(&self, index: usize) -> [f64; 3] {
        self.centres[index]
    }

    /// Whether an unknown is a Lagrange multiplier.
    pub fn is_multiplier(&self, unknown: usize) -> bool {
        self.multiplier[unknown]
    }

    /// Whether an unknown is in no clique.
    pub fn is_isolated(&self, unknown: usize) -> bool {
        !self.coupled[unknown]
    }
}
