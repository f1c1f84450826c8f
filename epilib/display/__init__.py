"""Plots, flow diagrams and the explorer."""
