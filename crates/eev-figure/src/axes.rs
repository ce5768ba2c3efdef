use eev_text::escape;
use eev_text::short_number;

/// How an axis is divided.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    /// Evenly.
    Linear,
    /// By powers of ten. Values that are not positive are left out.
    Logarithmic,
}

impl Scale {
    pub(super) fn apply(self, value: f64) -> f64 {
        if self == Self::Linear { value } else { value.log10() }
    }
}

pub(super) struct Axis {
    pub scale: Scale,
    /// After scaling.
    pub range: [f64; 2],
    pub pixels: [f64; 2],
}

impl Axis {
    /// An axis that shows all the values, with a margin of this share of their range.
    pub fn around(scale: Scale, values: impl Iterator<Item = f64>, margin: f64, pixels: [f64; 2]) -> Self {
        let scaled = values.map(|value| scale.apply(value)).filter(|value| value.abs() < 1e300);
        let [low, high] =
            scaled.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)]);
        let range = match high - low {
            _ if high < low => [0.0, 1.0],
            span if span > 1e-11 * high.abs().max(1e-200) => [low - margin * span, high + margin * span],
            _ if high.abs() > 1e-200 => [low - 0.01 * high.abs(), high + 0.01 * high.abs()],
            _ => [-margin, 1.0],
        };
        Self { scale, range, pixels }
    }

    pub fn share(&self, value: f64) -> f64 {
        (self.scale.apply(value) - self.range[0]) / (self.range[1] - self.range[0])
    }

    pub fn pixel(&self, value: f64) -> f64 {
        self.pixels[0] + self.share(value) * (self.pixels[1] - self.pixels[0])
    }

    /// The pixels and labels of round values, at least about `spacing` pixels apart.
    pub fn ticks(&self, spacing: f64) -> Vec<(f64, String)> {
        let [low, high] = self.range;
        let least = (high - low) / ((self.pixels[1] - self.pixels[0]).abs() / spacing).max(2.0);
        let multiples = |step: f64| {
            ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64)
                .map(move |n| n as f64 * step)
        };
        let values: Vec<f64> = match self.scale {
            Scale::Logarithmic if least < 0.3 => {
                let decades = (low.floor() as i32..=high.ceil() as i32)
                    .flat_map(|power| [1.0, 2.0, 5.0].map(|m| m * 10f64.powi(power)));
                decades.filter(|&value| (0.0..=1.0).contains(&self.share(value))).collect()
            }
            Scale::Logarithmic => multiples(least.ceil()).map(|power| 10f64.powf(power)).collect(),
            Scale::Linear => {
                let decade = 10f64.powf(least.log10().floor());
                multiples(
                    [1.0, 2.0, 5.0]
                        .map(|m| m * decade)
                        .into_iter()
                        .find(|&step| step >= least)
                        .unwrap_or(10.0 * decade),
                )
                .collect()
            }
        };
        values.into_iter().take(50).map(|value| (self.pixel(value), short_number(value, 12))).collect()
    }
}

pub(super) fn label([x, y]: [f64; 2], anchor: &str, attributes: &str, text: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\"{attributes}>{}</text>\n", escape(text))
}

pub(super) fn upright_label([x, y]: [f64; 2], text: &str) -> String {
    label([x, y], "middle", &format!(" transform=\"rotate(-90 {x:.1} {y:.1})\""), text)
}

pub(super) fn line([x1, y1]: [f64; 2], [x2, y2]: [f64; 2], colour: &str) -> String {
    format!("<path d=\"M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}\" stroke=\"{colour}\"/>\n")
}

/// The title, the box, the ticks and the names of both axes.
pub(super) fn frame(title: &str, [x, y]: [&Axis; 2], names: [&str; 2], grid: Option<&str>) -> String {
    let ([left, right], [bottom, top]) = (x.pixels, y.pixels);
    let mut svg = label([left, top - 10.0], "start", " font-size=\"14\" font-weight=\"bold\"", title);
    for (pixel, text) in x.ticks(60.0) {
        svg.extend(grid.map(|colour| line([pixel, bottom], [pixel, top], colour)));
        svg += &(line([pixel, bottom], [pixel, bottom + 4.0], "#333")
            + &label([pixel, bottom + 17.0], "middle", "", &text));
    }
    for (pixel, text) in y.ticks(36.0) {
        svg.extend(grid.map(|colour| line([left, pixel], [right, pixel], colour)));
        svg += &(line([left - 4.0, pixel], [left, pixel], "#333")
            + &label([left - 7.0, pixel + 4.0], "end", "", &text));
    }
    svg += &format!(
        "<path d=\"M{left:.1} {top:.1}H{right:.1}V{bottom:.1}H{left:.1}Z\" fill=\"none\" stroke=\"#333\"/>\n"
    );
    svg + &label([(left + right) / 2.0, bottom + 36.0], "middle", "", names[0])
        + &upright_label([14.0, (top + bottom) / 2.0], names[1])
}
