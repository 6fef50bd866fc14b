"""Offline evaluation, statistics and figures."""
