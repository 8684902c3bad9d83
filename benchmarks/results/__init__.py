"""Kept results: how their cost grows, and how soon monitoring warns."""
