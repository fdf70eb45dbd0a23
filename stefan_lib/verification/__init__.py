"""Checking another solver: reading its tables, measuring its errors, and diagnosing them."""
