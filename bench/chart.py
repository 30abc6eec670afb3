"""Draws docs/performance.svg from the results of `make bench-search`."""
import argparse
import csv
import math
import sys
from dataclasses import dataclass
from html import escape
from pathlib import Path

# The benchmark's name for a measure, and the chart's.
MEASURES = {
    "Query, length 32": "Query, 32 characters",
    "Query, length 16": "Query, 16 characters",
    "Query, length 16, in use": "… after many writes",
    "Query, length 8": "Query, 8 characters",
    "Query, length 5": "Query, 5 characters",
    "Query, length 3": "Query, 3 characters",
    "New connection and one query": "Connect and query",
    "Build": "Build",
    "Insert, each committed": "Insert and commit",
    "Edit, each committed": "Update and commit",
    "Delete, each committed": "Delete and commit",
    "Index size": "Index size",
}

WIDTH, LABEL_WIDTH, TOP, ROW_HEIGHT, PANEL_GAP = 880, 160, 84, 24, 14
VALUE_WIDTH = 54

# The chart brings its own background: the page's theme need not be the one that the browser names.
STYLE = """
text { font: 13px system-ui, Helvetica, Arial, sans-serif; fill: #1f2328 }
.title { font-size: 16px } .title, .corpus { font-weight: 600 }
.value { font-size: 12px } .note { font-size: 12px; fill: #59636e }
.paper { fill: #ffffff; stroke: #d1d9e0 } .stripe { fill: #f3f5f7 } .axis { stroke: #59636e }
.win { fill: #0b6fc2 } .loss { fill: #d1600a }
@media (prefers-color-scheme: dark) {
  text { fill: #e6edf3 } .note { fill: #9fa8b2 }
  .paper { fill: #0d1117; stroke: #3d444d } .stripe { fill: #171d26 } .axis { stroke: #9fa8b2 }
  .win { fill: #4ea3f1 } .loss { fill: #f0913e }
}
"""

# FTS5's figure divided by dynsa's, by measure and corpus.
Ratios = dict[tuple[str, str], float]


@dataclass
class Scale:
    """Logarithmic, and the same in every panel."""

    least: float
    most: float
    width: float

    def offset(self, ratio: float) -> float:
        return self.width * math.log(ratio / self.least) / math.log(self.most / self.least)


def read_ratios(path: Path) -> Ratios:
    with path.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    return {(row["measure"], row["corpus"]): float(row["other"]) / float(row["dynsa"])
            for row in rows if row["measure"] in MEASURES and float(row["other"]) > 0}


def text(x: float, y: float, content: str, style: str = "", anchor: str = "start") -> str:
    return (f'<text x="{x:.1f}" y="{y:.1f}" class="{style}" text-anchor="{anchor}">'
            f"{escape(content)}</text>")


def box(x: float, y: float, width: float, height: float, style: str) -> str:
    return (f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" rx="2" '
            f'class="{style}"/>')


def times(ratio: float) -> str:
    return f"{ratio:,.{0 if ratio >= 9.95 else 1 if ratio >= 1.5 else 2}f}×"


def panel(left: float, corpus: str, ratios: list[float | None], scale: Scale) -> list[str]:
    even = left + scale.offset(1)
    shapes = [text(even, TOP - 8, corpus, "corpus")]
    for row, ratio in enumerate(ratios):
        if ratio is None:
            continue
        top, end = TOP + row * ROW_HEIGHT, left + scale.offset(ratio)
        shapes.append(box(min(even, end), top + 5, abs(end - even), ROW_HEIGHT - 10,
                          "win" if ratio >= 1 else "loss"))
        shapes.append(text(max(even, end) + 4, top + 16, times(ratio), "value"))
    shapes.append(f'<path d="M{even:.1f} {TOP}v{len(ratios) * ROW_HEIGHT}" class="axis"/>')
    return shapes


def draw(ratios: Ratios) -> str:
    corpora = list(dict.fromkeys(corpus for _, corpus in ratios))
    measures = [name for name in MEASURES if any((name, corpus) in ratios for corpus in corpora)]
    panel_width = max((WIDTH - LABEL_WIDTH) / len(corpora), 120)
    width = LABEL_WIDTH + panel_width * len(corpora)
    height = TOP + len(measures) * ROW_HEIGHT + 16
    scale = Scale(min(1, *ratios.values()), max(10, *ratios.values()),
                  panel_width - VALUE_WIDTH - PANEL_GAP)
    title = "How many times faster, or smaller, dynsa is than FTS5 trigram"
    shapes = [box(0.5, 0.5, width - 1, height - 1, "paper"), text(16, 28, title, "title"),
              text(16, 48, "By corpus, on a logarithmic scale. "
                           "Where a bar points left, below 1×, FTS5 is ahead.", "note")]
    for row, measure in enumerate(measures):
        top = TOP + row * ROW_HEIGHT
        if row % 2 == 0:
            shapes.append(box(8, top, width - 16, ROW_HEIGHT, "stripe"))
        shapes.append(text(16, top + 16, MEASURES[measure]))
    for column, corpus in enumerate(corpora):
        shapes += panel(LABEL_WIDTH + column * panel_width + PANEL_GAP / 2, corpus,
                        [ratios.get((measure, corpus)) for measure in measures], scale)
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height}" '
        f'viewBox="0 0 {width:.0f} {height}" role="img">',
        f"<title>{title}</title>", f"<style>{STYLE}</style>", *shapes, "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="the TSV file that the benchmark wrote")
    parser.add_argument("chart", type=Path, help="the SVG file to write")
    arguments = parser.parse_args()
    ratios = read_ratios(arguments.results) if arguments.results.exists() else {}
    if not ratios:
        sys.exit(f"{arguments.results} has no figures beside FTS5: run `make bench-search`")
    arguments.chart.write_text(draw(ratios), encoding="utf-8")


if __name__ == "__main__":
    main()
