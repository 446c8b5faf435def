"""Devices as their documentation describes them, on a body in Cicerone's simulator.

They share no code with the drivers. Each does as the real one would when its host falls silent.
"""
