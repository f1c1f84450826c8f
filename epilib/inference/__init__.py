"""Estimates made from case counts."""
