"""Adjacency lists in memory."""
