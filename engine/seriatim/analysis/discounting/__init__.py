"""A result's stored cash flows, valued on other curves."""
