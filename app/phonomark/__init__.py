"""Phonomark: a workbench for annotating heart sounds."""
