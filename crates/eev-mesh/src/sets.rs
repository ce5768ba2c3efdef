/// Disjoint sets of indices, each named by its lowest member.
pub struct Sets(Vec<usize>);

impl Sets {
    /// Each index in a set of its own.
    pub fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    /// The name of the set that holds an index.
    pub fn find(&mut self, mut node: usize) -> usize {
        while self.0[node] != node {
            self.0[node] = self.0[self.0[node]];
            node = self.0[node];
        }
        node
    }

    /// Makes one set of the two that hold these indices.
    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b)] = a.min(b);
    }

    /// For each index, the name of its set.
    pub fn into_names(mut self) -> Vec<usize> {
        (0..self.0.len()).map(|node| self.find(node)).collect()
    }
}
