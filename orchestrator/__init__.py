"""Campaigns: the file, the plan and its execution."""
