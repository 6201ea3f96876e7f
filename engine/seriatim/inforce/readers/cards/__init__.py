"""Fixed-width records: card decks and mainframe extracts."""
