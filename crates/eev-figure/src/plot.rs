use super::axes::{Axis, Scale, frame, label};
use super::{Figure, coordinates};

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
pub(super) const COLOURS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
/// Longer series are thinned to about this many points.
const MOST_POINTS: usize = 1200;

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Style {
    /// A solid line.
    Line,
    /// A line with a dot at each point.
    Dotted,
    /// Rings without a line.
    Rings,
    /// A shaded polygon.
    Band,
    /// Small dots without a line.
    Cloud,
}

/// Curves over one pair of axes.
#[derive(Clone, Debug)]
pub struct Plot {
    title: String,
    axes: [(String, Scale); 2],
    series: Vec<Series>,
}

#[derive(Clone, Debug)]
struct Series {
    name: String,
    colour: usize,
    style: Style,
    points: Vec<[f64; 2]>,
}

impl Plot {
    /// An empty plot, with the name and the scale of each axis.
    pub fn new(title: &str, x: (&str, Scale), y: (&str, Scale)) -> Self {
        Self {
            title: title.into(),
            axes: [x, y].map(|(name, scale)| (name.into(), scale)),
            series: Vec::new(),
        }
    }

    /// Adds a series in the colour with this index. One without a name stays out of the legend.
    pub fn add(
        &mut self,
        name: &str,
        colour: usize,
        style: Style,
        points: impl IntoIterator<Item = [f64; 2]>,
    ) {
        let is_visible =
            |point: &[f64; 2]| (0..2).all(|axis| self.axes[axis].1.apply(point[axis]).is_finite());
        let points = thin(points.into_iter().filter(is_visible).collect());
        self.series.push(Series { name: name.into(), colour, style, points });
    }

    /// Draws the plot.
    pub fn figure(&self) -> Figure {
        let (left, right, top, bottom) = (84.0, 476.0, 30.0, 270.0);
        let values = |axis: usize| {
            self.series.iter().flat_map(move |series| series.points.iter().map(move |point| point[axis]))
        };
        let has_dots = self
            .series
            .iter()
            .any(|series| matches!(series.style, Style::Dotted | Style::Rings | Style::Cloud));
        let x = Axis::around(self.axes[0].1, values(0), if has_dots { 0.04 } else { 0.0 }, [left, right]);
        let y = Axis::around(self.axes[1].1, values(1), 0.05, [bottom, top]);
        let mut svg = frame(&self.title, [&x, &y], [&self.axes[0].0, &self.axes[1].0], Some("#e8e8ee"));
        let mut legend = [left, bottom + 58.0];
        for series in &self.series {
            svg += &series
                .draw(series.points.iter().map(|point| [x.pixel(point[0]), y.pixel(point[1])]).collect());
            if !series.name.is_empty() {
                let width = 40.0 + 6.4 * series.name.chars().count() as f64;
                if legend[0] + width > right + 20.0 && legend[0] > left {
                    legend = [left, legend[1] + 17.0];
                }
                let [x, y] = [legend[0], legend[1] - 4.0];
                svg += &series.draw(match series.style {
                    Style::Band => vec![[x, y - 5.0], [x + 20.0, y - 5.0], [x + 20.0, y + 5.0], [x, y + 5.0]],
                    Style::Rings | Style::Cloud => vec![[x + 10.0, y]],
                    Style::Line | Style::Dotted => vec![[x, y], [x + 20.0, y]],
                });
                svg += &label([x + 26.0, legend[1]], "start", "", &series.name);
                legend[0] += width;
            }
        }
        Figure::new([right + 20.0, legend[1] + 10.0], &svg)
    }
}

impl Series {
    fn draw(&self, pixels: Vec<[f64; 2]>) -> String {
        let (colour, points) = (COLOURS[self.colour % COLOURS.len()], coordinates(pixels.iter().copied()));
        let dashes = if self.colour >= COLOURS.len() { " stroke-dasharray=\"5 3\"" } else { "" };
        let line = format!(
            "<polyline points=\"{points}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"1.6\"{dashes}/>\n"
        );
        let marks = |radius: f64, fill: &str| -> String {
            let mark = |[x, y]: &[f64; 2]| {
                format!(
                    "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius}\" fill=\"{fill}\" stroke=\"{colour}\"/>\n"
                )
            };
            pixels.iter().map(mark).collect()
        };
        match self.style {
            Style::Line if pixels.len() > 1 => line,
            Style::Line | Style::Dotted => line + &marks(2.2, colour),
            Style::Rings => marks(4.5, "none"),
            Style::Cloud => marks(1.8, colour),
            Style::Band => {
                format!("<polygon points=\"{points}\" fill=\"{colour}\" fill-opacity=\"0.22\"/>\n")
            }
        }
    }
}

/// Keeps the ends and the extremes of each stretch, so that no peak is lost.
fn thin(points: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    if points.len() <= MOST_POINTS {
        return points;
    }
    let keep = |stretch: &[[f64; 2]]| {
        let by_height = |a: &usize, b: &usize| stretch[*a][1].total_cmp(&stretch[*b][1]);
        let indices = 0..stretch.len();
        let mut kept =
            [Some(0), indices.clone().min_by(by_height), indices.clone().max_by(by_height), indices.last()];
        kept.sort_unstable();
        kept.map(|index| stretch[index.unwrap_or(0)])
    };
    points.chunks(points.len().div_ceil(MOST_POINTS / 4)).flat_map(keep).collect()
}
