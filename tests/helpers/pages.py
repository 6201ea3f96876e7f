"""The figures that a page shows."""

import re
from decimal import Decimal
from html import unescape


def part(page, name):
    """A section, on one line."""
    return " ".join(re.search(f'<section id="{name}">(.*?)</section>', page, re.S)[1].split())


def table_rows(page, name):
    """Each table of a section, as its rows' texts. The first row has the headings."""

    def texts(row):
        return [unescape(re.sub("<.*?>", "", cell)) for cell in re.findall(r"<t[dh]\b.*?>(.*?)</t[dh]>", row)]

    found = re.findall("<table>(.*?)</table>", part(page, name))
    return [list(map(texts, re.findall("<tr.*?>(.*?)</tr>", table))) for table in found]


def tables(page, name):
    """Each table of a section, as its rows' texts by their first."""
    return [{row[0]: row[1:] for row in rows[1:]} for rows in table_rows(page, name)]


def cents(figure):
    return int(Decimal(figure.replace(",", "")) * 100) if isinstance(figure, str) else round(figure * 100)
