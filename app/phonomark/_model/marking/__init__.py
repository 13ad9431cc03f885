"""Marks and proposals, and the rules for editing them."""
