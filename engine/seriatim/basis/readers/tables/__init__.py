"""Mortality tables and improvement scales, as they are published."""
