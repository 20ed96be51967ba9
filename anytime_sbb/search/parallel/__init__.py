"""Shares one search among workers."""
