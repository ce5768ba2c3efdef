use crate::Figure;
use eev_text::escape;

const STYLE: &str = "body{font:15px/1.5 system-ui,sans-serif;color:#1d2330;background:#fff;max-width:1000px;margin:2em auto;\
padding:0 1em;overflow-wrap:anywhere}h2{margin-top:1.6em;border-bottom:1px solid #ccd}svg{max-width:100%;height:auto}\
table{border-collapse:collapse;margin:.8em 0;font-variant-numeric:tabular-nums}\
th,td{padding:.2em 1.4em .2em 0;text-align:left;vertical-align:top;border-bottom:1px solid #e4e6ee}\
td:first-child,th{overflow-wrap:normal}.warning{background:#fff4dc;border-left:4px solid #e69f00;padding:.4em .8em}\
pre{background:#f4f5f9;padding:1em;overflow-x:auto}h3{margin:1.2em 0 .2em}\
svg{vertical-align:top;margin:.3em 0}.note{color:#555d70;font-size:.92em}\
@page{margin:15mm}@media print{body{font-size:10pt;margin:0;max-width:none}svg{zoom:.75}svg[width=\"496\"]{width:32.5%}svg,tr,.warning{break-inside:avoid}\
h2,h3{break-after:avoid}pre{white-space:pre-wrap}.warning{border:1px solid #e69f00}}";

/// One self-contained HTML page. All text that goes into it stays text.
#[derive(Clone, Debug)]
pub struct Page(String);

impl Page {
    /// A page with this title.
    pub fn new(title: &str) -> Self {
        let title = escape(title);
        Self(format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n"
        ))
    }

    /// Starts a section.
    pub fn heading(&mut self, text: &str) {
        self.0 += &format!("<h2>{}</h2>\n", escape(text));
    }

    /// Starts a part of a section.
    pub fn subheading(&mut self, text: &str) {
        self.0 += &format!("<h3>{}</h3>\n", escape(text));
    }

    /// Adds a paragraph in small print.
    pub fn note(&mut self, text: &str) {
        self.0 += &format!("<p class=\"note\">{}</p>\n", escape(text));
    }

    /// Adds a paragraph.
    pub fn paragraph(&mut self, text: &str) {
        self.0 += &format!("<p>{}</p>\n", escape(text));
    }

    /// Adds a paragraph that stands out.
    pub fn warning(&mut self, text: &str) {
        self.0 += &format!("<p class=\"warning\">{}</p>\n", escape(text));
    }

    /// Adds text with its line breaks and indentation.
    pub fn listing(&mut self, text: &str) {
        self.0 += &format!("<pre>{}</pre>\n", escape(text));
    }

    /// Adds a table, whose first row is the header.
    pub fn table(&mut self, rows: &[Vec<String>]) {
        self.0 += "<table>\n";
        for (index, row) in rows.iter().enumerate() {
            let tag = if index == 0 { "th" } else { "td" };
            let cells: String = row.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect();
            self.0 += &format!("<tr>{cells}</tr>\n");
        }
        self.0 += "</table>\n";
    }

    /// Adds a picture.
    pub fn figure(&mut self, figure: &Figure) {
        self.0 += figure.svg();
    }

    /// The finished page.
    pub fn html(self) -> String {
        self.0 + "</body>\n</html>\n"
    }
}
