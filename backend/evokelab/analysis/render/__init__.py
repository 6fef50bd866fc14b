"""Drawing a Report: as HTML with inline SVG, as CSV, or in a terminal."""

from evokelab.analysis.render.page import report_html, sections_html
from evokelab.analysis.render.plain import print_report, table_csv

__all__ = ["print_report", "report_html", "sections_html", "table_csv"]
