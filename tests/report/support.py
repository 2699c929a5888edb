import re
from html.parser import HTMLParser

from skmonitor import CDFChangeMonitor

from ..streams import normal, rng


class Page(HTMLParser):
    """A report as a browser would read it. Its tags must nest and its drawings be finite."""

    def __init__(self, result):
        super().__init__()
        self.source, self.open, self.elements, self.texts = result.to_html(), [], [], []
        self.feed(self.source)
        assert self.open == []

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        assert re.fullmatch(r"[-\d. MLHVhvz]*", attributes.get("d", ""))
        assert not re.search("nan|inf", attributes.get("style", ""))
        self.elements.append((tag, attributes))
        if tag != "meta":
            self.open.append(tag)

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, data):
        self.texts.append(data.strip())

    def paths(self, style):
        return [a["d"] for tag, a in self.elements if tag == "path" and a["class"] == style]


def scan(X, m=500, **params):
    return CDFChangeMonitor(**params).fit(X[:m]).scan(X[m:])


def broken_join():
    """From row 1,500 on, the last of three related features comes from other rows."""
    X = normal((2200, 3)) + 2 * normal((2200, 1), 1)
    X[1500:, 2] = rng(2).permutation(X[1500:, 2])
    return X
