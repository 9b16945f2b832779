"""Turns a results file into a report: one HTML page, and its tables as CSV."""

from testbed.report.csv import write_tables
from testbed.report.load import load_report
from testbed.report.page import to_html

__all__ = ["load_report", "to_html", "write_tables"]
