"""Declaring, solving and analysing models. Knows nothing of figures or widgets."""
