"""A page as a reader sees it."""

import json
from html.parser import HTMLParser

PAGES = ("this_week", "trace", "history", "performance", "data", "glossary", "brief_page")
HOSTILE_NAME = """=cmd|"O'Neil" <b id=injected>Zoë</b>"""
HOSTILE_NOTE = "@SUM(1) **bold** [x](y) <img id=injected src=x.png> '); DROP TABLE reviews; -- {0} {{ 7*7 }} :red[a]"


class Document(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self._words = [], []
        self.feed(html)
        self.text = " ".join("".join(self._words).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append({"tag": tag} | dict(attrs))
        self._words.append(" " * (tag in ("td", "th", "div", "p", "dd")))

    def handle_data(self, data):
        self._words.append(data)

    def with_class(self, name):
        return [tag for tag in self.tags if name in tag.get("class", "").split()]


def document(app):
    return Document(" ".join(one.proto.body for one in app.get("html") if 'class="bsli"' in one.proto.body))


def text(app):
    native = [one.value for kind in (app.title, app.subheader, app.info, app.warning, app.success) for one in kind]
    return " ".join([*native, document(app).text])


def chart_data(app):
    """For each chart, the rows of all its layers."""
    import pyarrow as pa

    def rows(chart):
        inline = [row for values in json.loads(chart.spec).get("datasets", {}).values() for row in values]
        return inline + [
            row for one in chart.datasets for row in pa.ipc.open_stream(one.data.data).read_all().to_pylist()
        ]

    return [rows(one.proto) for one in app.get("vega_lite_chart")]
