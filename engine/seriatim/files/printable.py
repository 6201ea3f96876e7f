"""Users' text, made fit to show. Every command imports this, so it must import nothing."""


def printable(text: str) -> str:
    """Blank the characters that would break a line, steer a terminal or not be seen."""
    return text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)
