"""A report as one HTML page that needs no other file."""

import base64
import hashlib
from importlib.resources import files

import jinja2
from markupsafe import Markup

from testbed.model.text import printable
from testbed.report import csv
from testbed.report.model import Report


def _asset(name: str) -> str:
    return (files(__package__) / "templates" / name).read_text(encoding="utf-8")


def _finalize(value: object) -> object:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def to_html(report: Report) -> str:
    """Return the page. Its policy lets the browser run our one script, and load nothing."""
    environment = jinja2.Environment(
        autoescape=True,
        finalize=_finalize,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    script = _asset("page.js")
    return environment.from_string(_asset("page.html")).render(
        report=report,
        csv=csv,
        style=Markup(_asset("page.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
