//! Splits members into few groups that each satisfy the viscosity bound at some sample points.
//!
//! The members are sorted by their typical viscosity and cut into the fewest runs. Runs suit scalars; for
//! fields, whose members differ in shape too, small groups are then dissolved into the others.

use eev_fem::Block;

/// How many of the farthest cuts are tried as the start of the next run.
const STARTS: usize = 256;

/// `values` has a row for each member and a column for each point.
pub(crate) fn cluster(values: &Block, bound: f64) -> Vec<Vec<usize>> {
    let totals: Vec<f64> = (0..values.rows()).map(|member| values.row(member).iter().sum()).collect();
    let mut order: Vec<usize> = (0..values.rows()).collect();
    order.sort_by(|&a, &b| totals[a].total_cmp(&totals[b]));
    let candidates = [fewest_runs(values, &order, bound), first_fit(values, &order, bound)];
    let best = candidates.map(|groups| dissolve(values, groups, bound)).into_iter().min_by_key(Vec::len);
    best.into_iter().flatten().map(|cluster| cluster.members).collect()
}

#[derive(Clone, Default)]
struct Cluster {
    members: Vec<usize>,
    /// The sum, the least and the greatest value at each point.
    summaries: Vec<[f64; 3]>,
}

impl Cluster {
    fn of(values: &Block, members: &[usize]) -> Self {
        let mut cluster = Self::default();
        members.iter().for_each(|&member| cluster.add(values, member));
        cluster
    }

    fn joined<'a>(&'a self, values: &'a Block, member: usize) -> impl Iterator<Item = [f64; 3]> + 'a {
        let summaries = self.summaries.iter().chain(std::iter::repeat(&[0.0, f64::MAX, f64::MIN]));
        summaries
            .zip(values.row(member))
            .map(|(&[sum, low, high], &value)| [sum + value, low.min(value), high.max(value)])
    }

    fn add(&mut self, values: &Block, member: usize) {
        self.summaries = self.joined(values, member).collect();
        self.members.push(member);
    }

    /// The spread that the cluster would have with one more member.
    fn spread_with(&self, values: &Block, member: usize) -> f64 {
        let (farthest, lowest) =
            self.joined(values, member).fold((0.0, f64::MAX), |(far, lowest), [sum, low, high]| {
                let mean = sum / (self.members.len() + 1) as f64;
                ((high - mean).max(mean - low).max(far), mean.min(lowest))
            });
        farthest / lowest
    }

    /// Whether no further members could bring it under the bound.
    fn is_hopeless(&self, bound: f64) -> bool {
        self.summaries.iter().any(|&[_, low, high]| high * (1.0 - bound) > low * (1.0 + bound))
    }
}

/// A breadth-first search over the cuts. A longer run may pass where a shorter one fails, as its mean moves.
fn fewest_runs(values: &Block, order: &[usize], bound: f64) -> Vec<Cluster> {
    let mut previous_cut = vec![None; order.len() + 1];
    let mut starts = vec![0];
    while previous_cut[order.len()].is_none() {
        let mut reached = Vec::new();
        for &start in starts.iter().rev().take(STARTS) {
            let mut run = Cluster::default();
            for end in start + 1..=order.len() {
                if previous_cut[end].is_none() && run.spread_with(values, order[end - 1]) < bound {
                    previous_cut[end] = Some(start);
                    reached.push(end);
                }
                run.add(values, order[end - 1]);
                if run.is_hopeless(bound) {
                    break;
                }
            }
        }
        reached.sort_unstable();
        starts = reached;
    }
    let cuts: Vec<usize> = std::iter::successors(Some(order.len()), |&cut| previous_cut[cut]).collect();
    cuts.windows(2).rev().map(|pair| Cluster::of(values, &order[pair[1]..pair[0]])).collect()
}

/// The cluster that would take `member` with the least spread, if any would.
fn best_host(values: &Block, clusters: &[Cluster], member: usize, bound: f64) -> Option<usize> {
    let spreads = clusters.iter().map(|cluster| cluster.spread_with(values, member)).enumerate();
    spreads.filter(|&(_, spread)| spread < bound).min_by(|a, b| a.1.total_cmp(&b.1)).map(|(index, _)| index)
}

fn first_fit(values: &Block, order: &[usize], bound: f64) -> Vec<Cluster> {
    let mut clusters: Vec<Cluster> = Vec::new();
    for &member in order {
        match best_host(values, &clusters, member, bound) {
            Some(host) => clusters[host].add(values, member),
            None => clusters.push(Cluster::of(values, &[member])),
        }
    }
    clusters
}

fn dissolve(values: &Block, mut clusters: Vec<Cluster>, bound: f64) -> Vec<Cluster> {
    clusters.sort_by_key(|cluster| std::cmp::Reverse(cluster.members.len()));
    for index in (0..clusters.len()).rev() {
        let (cluster, mut changed) = (clusters.remove(index), Vec::new());
        let placed = cluster.members.iter().all(|&member| {
            let Some(host) = best_host(values, &clusters, member, bound) else { return false };
            changed.push((host, clusters[host].summaries.clone()));
            clusters[host].add(values, member);
            true
        });
        if !placed {
            for (host, summaries) in changed.into_iter().rev() {
                clusters[host].members.pop();
                clusters[host].summaries = summaries;
            }
            clusters.insert(index, cluster);
        }
    }
    clusters
}
