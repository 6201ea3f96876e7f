"""Pension plans: a member's exits, as ordinary benefits, each with its chance."""
