"""Fit on damaged data, and play in the true world.

``faults`` damages, ``campaigns`` plays, ``trials`` joins the two, and ``tables`` reports.
"""
